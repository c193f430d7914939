//go:build unix

package hostdir

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// hostRoot is the top of a directory source. If it is open, everything is opened relative to it,
// which spares the kernel the way there.
type hostRoot struct {
	path     string // as given, without a final slash
	absolute string // for the calls that take no directory

	mu sync.RWMutex
	fd int // or unix.AT_FDCWD if it is not open, or -1 once it is closed
}

func newHostRoot(path string) *hostRoot {
	root := &hostRoot{path: strings.TrimRight(path, "/"), fd: unix.AT_FDCWD}
	root.absolute = root.path
	if !filepath.IsAbs(path) {
		// filepath.Abs would clean "link/..", which means something else.
		if here, err := os.Getwd(); err == nil {
			root.absolute = here + "/" + root.path
		}
	}
	return root
}

// open opens a path of the tree, in several steps if it is too long for one.
func (r *hostRoot) open(path string, flags int) (int, error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	path = cmp.Or(strings.TrimPrefix(path, "/"), ".")
	if r.fd == unix.AT_FDCWD {
		path = r.absolute + "/" + path
	}
	return openLong(r.fd, path, flags|unix.O_NOFOLLOW)
}

func openLong(dirFD int, path string, flags int) (int, error) {
	if len(path) < unix.PathMax {
		return openAt(dirFD, path, flags)
	}
	cut := strings.LastIndexByte(path[:len(path)-unix.PathMax/2], '/')
	parent, err := openLong(dirFD, path[:cut], unix.O_DIRECTORY|unix.O_NOFOLLOW)
	if err != nil {
		return 0, err
	}
	defer closeFD(parent)
	return openAt(parent, path[cut+1:], flags)
}

// openAt waits a while if descriptors have run out, because other goroutines soon close theirs.
func openAt(dirFD int, path string, flags int) (fd int, err error) {
	for pause := time.Millisecond; ; pause *= 2 {
		err = retry(func() (err error) {
			fd, err = unix.Openat(dirFD, path, flags|unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NOCTTY, 0)
			return err
		})
		if !errors.Is(err, unix.EMFILE) || pause > time.Second/2 {
			return fd, err
		}
		time.Sleep(pause)
	}
}

// Close makes later opens fail.
func (r *hostRoot) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.fd >= 0 {
		closeFD(r.fd)
	}
	r.fd = -1
	return nil
}

// closeFD closes what was only read, so nothing can be lost.
func closeFD(fd int) { _ = unix.Close(fd) }

func retry(call func() error) error {
	for {
		if err := call(); err == nil || !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}
