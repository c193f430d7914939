package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
)

// kernelBench holds what the trials through the kernel share. It is used on one thread.
type kernelBench struct {
	scratch string // holds the mount point and the images of the filter experiment
	devices []*loopDevice
	trials  []trial
}

func runInKernel(ctx context.Context, subjects []*subject, options Options) (release string, results []Result, err error) {
	var name unix.Utsname
	if err := unix.Uname(&name); err != nil {
		return "", nil, err
	}
	err = inOwnNamespace(func() (err error) {
		k := new(kernelBench)
		defer func() { err = errors.Join(err, k.close()) }()
		if err := k.prepare(ctx, subjects, options); err != nil {
			return err
		}
		results, err = interleave(ctx, k.trials, options)
		return err
	})
	return unix.ByteSliceToString(name.Release[:]), results, err
}

func (k *kernelBench) mountPoint() string { return filepath.Join(k.scratch, "mount") }

func (k *kernelBench) prepare(ctx context.Context, subjects []*subject, options Options) error {
	temporary, err := filepath.Abs(os.TempDir())
	if err != nil {
		return err
	}
	k.scratch, err = os.MkdirTemp(temporary, "mkimg-bench-")
	if err != nil {
		return err
	}
	if err := os.Mkdir(k.mountPoint(), 0o700); err != nil {
		return err
	}
	if options.FilterExperiment {
		for _, s := range subjects {
			if err := k.addExperiment(ctx, s); err != nil {
				return err
			}
		}
		return nil
	}
	for _, s := range subjects {
		if _, err := k.attach(s.Path, s.open.Offset); err != nil {
			return err
		}
	}
	for _, workload := range options.Workloads {
		for i, s := range subjects {
			if s.has(workload) {
				k.add(s, workload, Conditions{}, k.devices[i], s.Format)
			}
		}
	}
	return nil
}

func (k *kernelBench) attach(path string, offset int64) (*loopDevice, error) {
	device, err := attach(path, offset)
	if err == nil {
		k.devices = append(k.devices, device)
	}
	return device, err
}

func (k *kernelBench) addExperiment(ctx context.Context, s *subject) error {
	for _, filter := range []bool{true, false} {
		path := filepath.Join(k.scratch, "image")
		if err := rebuild(ctx, s, path, mkimg.Options{XattrLayout: mkimg.XattrsShared, NoXattrFilter: !filter}); err != nil {
			return fmt.Errorf("rebuilding %s: %w", s.Path, err)
		}
		device, err := k.attach(path, 0)
		if err = errors.Join(err, os.Remove(path)); err != nil {
			return err
		}
		for _, acl := range []bool{true, false} {
			k.add(s, Walk, Conditions{Filter: &filter, ACL: &acl}, device, "erofs")
		}
	}
	return nil
}

func rebuild(ctx context.Context, s *subject, path string, options mkimg.Options) error {
	img, err := mkimg.Open(s.Path, s.open)
	if err != nil {
		return err
	}
	defer img.Close()
	_, err = mkimg.Build(ctx, path, options, source.Image(s.Path, img, source.Options{MaxBytes: s.maxBytes}))
	return err
}

func (k *kernelBench) close() (err error) {
	for _, device := range k.devices {
		err = errors.Join(err, device.close())
	}
	return errors.Join(err, os.RemoveAll(k.scratch))
}

func (k *kernelBench) add(s *subject, workload Workload, conditions Conditions, device *loopDevice, format string) {
	var mountOptions string
	if acl := conditions.ACL; acl != nil {
		mountOptions = map[bool]string{true: "acl", false: "noacl"}[*acl]
	}
	run := func(ctx context.Context) (passes [2]pass, err error) {
		if err := device.evict(); err != nil {
			return passes, err
		}
		const flags = unix.MS_RDONLY | unix.MS_NODEV | unix.MS_NOSUID | unix.MS_NOEXEC
		if err := unix.Mount(device.device.Name(), k.mountPoint(), format, flags, mountOptions); err != nil {
			return passes, fmt.Errorf("this kernel does not mount it as %s (dmesg may tell why): %w", format, err)
		}
		defer func() {
			err = errors.Join(err, unix.Chdir("/"), pathError("unmount", k.mountPoint(), unix.Unmount(k.mountPoint(), 0)))
		}()
		return coldAndWarm(ctx, k.mountPoint(), s.inMount(workload), device.counters)
	}
	k.trials = append(k.trials, trial{Result{Image: s.Path, Workload: workload, Conditions: conditions}, run})
}
