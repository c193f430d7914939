//go:build unix

package hostdir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/tree"
)

// hostFile is a regular file as the walk found it.
type hostFile struct {
	dir      *hostDir
	name     string
	id       fileID
	size     int64
	mtime    tree.Time
	hasHoles bool
	trusted  bool // to end at its size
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
		case errors.Is(r.checkUnchanged(), content.ErrChanged):
			err = content.ErrChanged
		case err == nil:
			err = wrongSize("less", r.size)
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
	start, err = unix.Seek(r.fd, offset, unix.SEEK_DATA)
	if errors.Is(err, unix.ENXIO) { // only a hole is left
		return r.size, r.size, nil
	}
	if err == nil {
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
	if idOf(&stat) != r.id || stat.Size != r.size || timeOf(stat.Mtim) != r.mtime || tree.Mode(stat.Mode).Type() != tree.Regular {
		return content.ErrChanged
	}
	return nil
}

// checkEnd tries to read a byte past the file's size.
func (r *hostReader) checkEnd() error {
	var extra [1]byte
	return retry(func() error {
		n, err := unix.Pread(r.fd, extra[:], r.size)
		if errors.Is(err, unix.ESPIPE) && r.size == 0 {
			n, err = unix.Read(r.fd, extra[:])
		}
		if n > 0 || errors.Is(err, unix.EAGAIN) { // the latter from a stream of events, such as /proc/kmsg
			return wrongSize("more", r.size)
		}
		return err
	})
}

func wrongSize(moreOrLess string, size int64) error {
	return fmt.Errorf("it reads as %s than its size of %d bytes, as the files of /proc and /sys do; exclude it, or build from a copy",
		moreOrLess, size)
}

// checkEmpty is for a size of 0, which no store would read to find it wrong.
func (f hostFile) checkEmpty() error {
	r, err := f.Open()
	if err == nil {
		return r.Close()
	}
	if errors.Is(err, fs.ErrPermission) && f.dir.kind != generated { // as with a lock file
		return nil
	}
	return err
}

func (r *hostReader) Close() error {
	if r.fd < 0 {
		return fs.ErrClosed
	}
	err := r.checkUnchanged()
	if err == nil && !r.trusted {
		err = r.checkEnd()
	}
	closeFD(r.fd)
	r.fd = -1
	if err != nil {
		return r.dir.failure("read", r.name, err)
	}
	return nil
}
