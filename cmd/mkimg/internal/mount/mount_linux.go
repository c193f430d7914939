package mount

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/lookup"
)

// A Mount is an image that is being served.
type Mount struct {
	dir    string // "" if someone else mounted it
	files  *fileSystem
	served chan error // gets a value once the kernel has let go
}

// Start mounts an image at dir, and serves it until it is unmounted. A dir such as /dev/fd/3 is a
// descriptor of /dev/fuse that the caller has already mounted.
func Start(img *lookup.Image, dir string, options Options) (*Mount, error) {
	options.Type, options.Workers = cmp.Or(options.Type, "mkimg"), max(options.Workers, 1)
	files, err := newFileSystem(img, options)
	if err != nil {
		return nil, err
	}
	m := &Mount{files: files, served: make(chan error, 1)}
	fd, err := m.connect(dir)
	if err != nil {
		return nil, &fs.PathError{Op: "mount", Path: dir, Err: err}
	}
	c := &connection{fd: fd, files: files, protocol: fuse.NewProtocolServer(files, protocolOptions(img, options))}
	go func() { m.served <- c.serve(options.Workers) }()
	return m, nil
}

func protocolOptions(img *lookup.Image, o Options) *fuse.MountOptions {
	const readsAheadPerWorker = 8 // requests that may wait, before the kernel stops reading ahead
	return &fuse.MountOptions{
		EnableAcl: o.CheckPermissions && hasACLs(img), EnableSymlinkCaching: true, ExplicitDataCacheControl: true,
		MaxWrite: largestRead, MaxBackground: readsAheadPerWorker * o.Workers,
		DisabledCapabilities: fuse.CAP_PASSTHROUGH, // it would keep overlayfs from stacking on the mount twice
		Debug:                o.Trace != nil, Logger: log.New(cmp.Or(o.Trace, io.Discard), "", log.Lmicroseconds),
	}
}

func (m *Mount) connect(dir string) (fd int, err error) {
	info, err := os.Stat(dir)
	number, isDescriptor := strings.CutPrefix(dir, "/dev/fd/")
	switch {
	case errors.Is(err, unix.ENOTCONN):
		return -1, errors.New("an earlier mount is there, whose server has died; remove it with fusermount3 -u")
	case err != nil:
		return -1, errors.Unwrap(err)
	case isDescriptor && info.Mode()&fs.ModeCharDevice != 0:
		return strconv.Atoi(number)
	case !info.IsDir():
		return -1, unix.ENOTDIR
	}
	// The path must still lead to the mount from another working directory.
	dir, err = filepath.Abs(dir)
	if err == nil {
		m.dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil {
		return -1, err
	}
	return attach(m.dir, m.files.options)
}

// Wait returns once the image is unmounted, which it does itself when ctx ends.
func (m *Mount) Wait(ctx context.Context) error {
	var idle <-chan time.Time
	if timeout := m.files.options.IdleTimeout; timeout > 0 {
		idle = time.Tick(timeout)
	}
	for {
		select {
		case err := <-m.served:
			return err
		case <-ctx.Done():
			return m.unmount(true)
		case <-idle:
			if !m.files.used.Swap(false) {
				_ = m.unmount(false) // it fails while a file is open, and is tried again
			}
		}
	}
}

func (m *Mount) unmount(evenIfBusy bool) error {
	if m.dir == "" {
		return nil
	}
	if err := detach(m.dir, evenIfBusy); err != nil {
		return &fs.PathError{Op: "unmount", Path: m.dir, Err: err}
	}
	return nil
}
