package mount

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/lookup"
)

const (
	fuseDevice = "/dev/fuse"
	// largestRead is what the kernel reads ahead. Each request in hand holds two such buffers.
	largestRead = 128 << 10
	// spareRequests are in hand besides those of the workers, so that a stat need not wait for a read.
	spareRequests = 8
)

// A Mount is an image that is being served.
type Mount struct {
	dir    string
	files  *fileSystem
	served chan struct{} // closed once the kernel has let go
}

// Start mounts an image at dir, and serves it until it is unmounted. A dir such as /dev/fd/3 is a
// descriptor of /dev/fuse that the caller has already mounted.
func Start(img *lookup.Image, dir string, options Options) (*Mount, error) {
	files, err := newFileSystem(img, options)
	if err != nil {
		return nil, err
	}
	m := &Mount{dir: dir, files: files, served: make(chan struct{})}
	server, err := m.connect(serverOptions(img, options))
	if err != nil {
		return nil, &fs.PathError{Op: "mount", Path: dir, Err: err}
	}
	go func() {
		server.Serve()
		close(m.served)
	}()
	return m, nil
}

func serverOptions(img *lookup.Image, o Options) *fuse.MountOptions {
	requests := o.Workers + spareRequests
	options := &fuse.MountOptions{
		FsName: strings.NewReplacer(",", "_", `\`, "_").Replace(o.Source), Name: cmp.Or(o.Type, "mkimg"),
		Options:    slices.Concat([]string{"ro"}, o.Kernel),
		AllowOther: o.AllowOther, EnableAcl: o.CheckPermissions && hasACLs(img),
		EnableSymlinkCaching: true, ExplicitDataCacheControl: true, DisableSplice: true,
		MaxWrite: largestRead, MaxBackground: 2 * requests, CongestionThreshold: 2 * requests,
		MaxInflightRequestBytes: requests * largestRead,
		DirectMountFlags:        unix.MS_RDONLY | unix.MS_NOSUID | unix.MS_NODEV,
		Debug:                   o.Trace != nil, Logger: log.New(cmp.Or(o.Trace, io.Discard), "", log.Lmicroseconds),
	}
	if o.CheckPermissions {
		options.Options = append(options.Options, "default_permissions")
	}
	return options
}

func (m *Mount) isDescriptor() bool { return filepath.Dir(m.dir) == "/dev/fd" }

// connect mounts by the system call if it may, as root or in a user namespace, and else has the
// setuid program fusermount3 do it.
func (m *Mount) connect(options *fuse.MountOptions) (*fuse.Server, error) {
	if m.isDescriptor() {
		return fuse.NewServer(m.files, m.dir, options)
	}
	if err := cmp.Or(m.resolve(), checkDevice()); err != nil {
		return nil, err
	}
	options.DirectMountStrict = true
	server, err := fuse.NewServer(m.files, m.dir, options)
	if !errors.Is(err, fs.ErrPermission) {
		return server, err
	}
	helper, err := findHelper()
	if err != nil {
		return nil, err
	}
	options.DirectMountStrict = false
	server, err = fuse.NewServer(m.files, m.dir, options)
	if _, failed := errors.AsType[unix.Errno](err); err != nil && !failed {
		return nil, fmt.Errorf("%s refused", helper) // it has printed why
	}
	return server, err
}

// resolve makes the path one that still leads to the mount from another working directory.
func (m *Mount) resolve() error {
	info, err := os.Stat(m.dir)
	switch {
	case errors.Is(err, unix.ENOTCONN):
		return errors.New("an earlier mount is there, whose server has died; remove it with fusermount3 -u")
	case err != nil:
		return errors.Unwrap(err)
	case !info.IsDir():
		return unix.ENOTDIR
	}
	absolute, err := filepath.Abs(m.dir)
	if err != nil {
		return err
	}
	m.dir, err = filepath.EvalSymlinks(absolute)
	return err
}

func checkDevice() error {
	device, err := os.OpenFile(fuseDevice, os.O_RDWR, 0)
	switch {
	case err == nil:
		return device.Close()
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; install the package fuse3, or have root give the device its usual mode, 0666", err)
	}
	return fmt.Errorf("%w; install the package fuse3 and run modprobe fuse, or start the container with --device %s", err, fuseDevice)
}

// findHelper looks where go-fuse does.
func findHelper() (string, error) {
	for _, name := range []string{"fusermount3", "/bin/fusermount3", "fusermount", "/bin/fusermount"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("mounting without root needs the program fusermount3; install the package fuse3")
}

// Wait returns once the image is unmounted, which it does itself when ctx ends.
func (m *Mount) Wait(ctx context.Context) error {
	var idle <-chan time.Time
	if timeout := m.files.options.IdleTimeout; timeout > 0 {
		idle = time.Tick(timeout)
	}
	for {
		select {
		case <-m.served:
			return nil
		case <-ctx.Done():
			return m.unmount(true)
		case <-idle:
			if !m.files.used.Swap(false) {
				_ = m.unmount(false) // it fails while a file is open, and is tried again
			}
		}
	}
}

// unmount with evenIfBusy takes the mount out of the tree at once, though files are still open.
func (m *Mount) unmount(evenIfBusy bool) error {
	if m.isDescriptor() {
		return nil // whoever mounted it knows where
	}
	flags, flag := 0, "-u"
	if evenIfBusy {
		flags, flag = unix.MNT_DETACH, "-uz"
	}
	err := unix.Unmount(m.dir, flags)
	if errors.Is(err, fs.ErrPermission) {
		err = runHelper(flag, "--", m.dir)
	}
	if err != nil {
		return &fs.PathError{Op: "unmount", Path: m.dir, Err: err}
	}
	return nil
}

func runHelper(args ...string) error {
	helper, err := findHelper()
	if err != nil {
		return err
	}
	if output, err := exec.Command(helper, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, strings.TrimSpace(string(output)))
	}
	return nil
}
