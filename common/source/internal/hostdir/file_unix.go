//go:build unix

package hostdir

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
)

// hostRoot is the open top of a directory source. Everything is opened relative to it.
type hostRoot struct {
	path     string // as given, without a final slash
	absolute string // for the calls that take no directory

	mu sync.RWMutex
	fd int
}

func openHostRoot(path string) (*hostRoot, error) {
	root := &hostRoot{path: strings.TrimRight(path, "/")}
	root.absolute = root.path
	if !filepath.IsAbs(path) {
		// filepath.Abs would clean "link/..", which means something else.
		if here, err := os.Getwd(); err == nil {
			root.absolute = here + "/" + root.path
		}
	}
	var err error
	if root.fd, err = openAt(unix.AT_FDCWD, path, unix.O_DIRECTORY); err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return root, nil
}

// open opens a path of the tree, in several steps if it is too long for one.
func (r *hostRoot) open(path string, flags int) (int, error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if path = strings.TrimPrefix(path, "/"); path == "" {
		path = "."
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
	closeFD(r.fd)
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

// hostFile is a regular file as the walk found it.
type hostFile struct {
	dir      *hostDir
	name     string
	id       load.FileID
	size     int64
	mtime    tree.Time
	hasHoles bool
}

// Open implements tree.Content.
func (f *hostFile) Open() (io.ReadCloser, error) {
	// Without O_NONBLOCK a FIFO that took the file's place would wait for a writer.
	fd, err := f.dir.root.open(f.dir.path+"/"+f.name, unix.O_NONBLOCK)
	if errors.Is(err, unix.EWOULDBLOCK) { // a file server holds a lease, and is now giving it up
		fd, err = f.dir.root.open(f.dir.path+"/"+f.name, 0)
	}
	if errors.Is(err, unix.ELOOP) {
		err = content.ErrChanged
	}
	if err != nil {
		return nil, f.dir.failure("open", f.name, err)
	}
	return &hostReader{hostFile: f, fd: fd}, nil
}

// hostReader reads through a bare descriptor: an os.File would cost more calls than the reading
// of a small file.
type hostReader struct {
	*hostFile
	fd int
	content.ReadPosition
}

func (r *hostReader) ReadAt(p []byte, offset int64) (int, error) {
	p, eof := content.Clip(p, offset, r.size)
	for done := 0; done < len(p); {
		n, err := unix.Pread(r.fd, p[done:], offset+int64(done))
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case err == nil && n > 0:
			done += n
			continue
		case err == nil || errors.Is(r.checkUnchanged(), content.ErrChanged):
			err = content.ErrChanged
		}
		return done, r.dir.failure("read", r.name, err)
	}
	return len(p), eof
}

func (r *hostReader) Read(p []byte) (int, error) { return r.ReadOn(r, p) }

func (r *hostReader) NextData(offset int64) (start, end int64, err error) {
	if offset >= r.size {
		return r.size, r.size, nil
	}
	if !r.hasHoles {
		return offset, r.size, nil
	}
	if start, err = unix.Seek(r.fd, offset, unix.SEEK_DATA); errors.Is(err, unix.ENXIO) {
		return r.size, r.size, nil
	} else if err == nil {
		end, err = unix.Seek(r.fd, start, unix.SEEK_HOLE)
	}
	if err != nil || start < offset || end <= start { // the file system cannot tell, so read it all
		return offset, r.size, nil
	}
	return min(start, r.size), min(end, r.size), nil
}

func (r *hostReader) checkUnchanged() error {
	var stat unix.Stat_t
	if err := retry(func() error { return unix.Fstat(r.fd, &stat) }); err != nil {
		return err
	}
	if idOf(&stat) != r.id || stat.Size != r.size || mtimeOf(&stat) != r.mtime || tree.Mode(stat.Mode).Type() != tree.Regular {
		return content.ErrChanged
	}
	return nil
}

func (r *hostReader) Close() error {
	if r.fd < 0 {
		return fs.ErrClosed
	}
	err := r.checkUnchanged()
	closeFD(r.fd)
	if r.fd = -1; err != nil {
		return r.dir.failure("read", r.name, err)
	}
	return nil
}
