package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// runThroughFUSE measures mkimg mount. The server is a process of its own, as it is in real use.
func runThroughFUSE(ctx context.Context, subjects []*subject, options Options) (results []Result, err error) {
	scratch, err := os.MkdirTemp("", "mkimg-bench-")
	if err != nil {
		return nil, err
	}
	defer os.Remove(scratch) //nolint:errcheck // it is empty
	dir, err := filepath.Abs(scratch)
	if err != nil {
		return nil, err
	}
	var trials []trial
	for _, workload := range options.Workloads {
		for _, s := range subjects {
			image, err := filepath.Abs(s.Path) // the trials change the working directory
			if err != nil {
				return nil, err
			}
			args := slices.Concat(options.FUSEServer, []string{"-f", "--offset", strconv.FormatInt(s.open.Offset, 10), "--", image, dir})
			if s.has(workload) {
				trials = append(trials, trial{Result{Image: s.Path, Workload: workload}, fuseTrial(args, image, dir, s.inMount(workload))})
			}
		}
	}
	err = onOwnThread(func() (err error) {
		if err := unix.Unshare(unix.CLONE_FS); err != nil { // for a working directory of its own
			return err
		}
		results, err = interleave(ctx, trials, options)
		return err
	})
	return results, err
}

func fuseTrial(args []string, image, dir string, work func(context.Context) (pass, error)) func(context.Context) ([2]pass, error) {
	return func(ctx context.Context) (passes [2]pass, err error) {
		if err := evict(image); err != nil {
			return passes, err
		}
		stop, err := startServer(args, dir)
		if err != nil {
			return passes, err
		}
		defer func() { err = errors.Join(err, unix.Chdir("/"), stop()) }()
		return coldAndWarm(ctx, dir, work, func() *DeviceCounters { return nil })
	}
}

// startServer returns once dir is mounted. The server unmounts when it is stopped, or this thread ends.
func startServer(args []string, dir string) (stop func() error, err error) {
	var said bytes.Buffer
	server := exec.Command(args[0], args[1:]...)
	server.Stderr, server.SysProcAttr = &said, &syscall.SysProcAttr{Pdeathsig: unix.SIGTERM, Setpgid: true}
	if err := server.Start(); err != nil {
		return nil, err
	}
	ended := make(chan error, 1)
	go func() { ended <- server.Wait() }()
	for stat := new(unix.Statfs_t); unix.Statfs(dir, stat) != nil || stat.Type != unix.FUSE_SUPER_MAGIC; {
		select {
		case err := <-ended:
			return nil, fmt.Errorf("%w: %s (%w)", ErrNoFUSE, bytes.TrimPrefix(bytes.TrimSpace(said.Bytes()), []byte("mkimg: ")), err)
		case <-time.After(time.Millisecond):
		}
	}
	return func() error { return errors.Join(server.Process.Signal(unix.SIGTERM), <-ended) }, nil
}
