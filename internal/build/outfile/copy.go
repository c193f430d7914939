package outfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"syscall"
)

const opCopy = "copy to"

// overwriting is held for reading while an earlier output is half overwritten.
var overwriting sync.RWMutex

// copyIn writes the finished bytes over the target, which keeps its inode.
func (f *File) copyIn(ctx context.Context, size int64) error {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	return f.fail(opCopy, f.copy(ctx, io.NewSectionReader(f.temp, 0, size)))
}

func (f *File) copy(ctx context.Context, image *io.SectionReader) (err error) {
	isDisk := f.old != nil && f.old.Mode().Type() == fs.ModeDevice
	if disk, ok := f.stream.(*os.File); ok && isDisk {
		return overwrite(disk, image, checkRoom)
	} else if f.stream != nil {
		return copyAll(f.stream, cancellable{ctx, image})
	}
	flags := os.O_WRONLY
	if isDisk {
		flags |= exclusiveDisk
	}
	target, err := os.OpenFile(f.target, flags, 0)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, target.Close()) }()
	switch {
	case isDisk:
		return overwrite(target, image, checkRoom)
	case f.old.Mode().IsRegular():
		return overwrite(target, image, reserveRoom)
	}
	return copyAll(target, image)
}

// overwrite makes sure of the room first, so that a full disk leaves the old bytes.
func overwrite(target *os.File, image *io.SectionReader, ensureRoom func(*os.File, int64) error) error {
	if err := ensureRoom(target, image.Size()); err != nil {
		return err
	}
	overwriting.RLock()
	defer overwriting.RUnlock()
	if err := copyAll(target, image); err != nil {
		return fmt.Errorf("%w; it now holds a part of the new bytes", cause(err))
	}
	if info, err := target.Stat(); err == nil && info.Mode().IsRegular() {
		if err := target.Truncate(image.Size()); err != nil {
			return err
		}
	}
	return target.Sync()
}

// cancellable ends a copy to a slow stream, which has no old bytes to lose.
type cancellable struct {
	ctx  context.Context
	from io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := context.Cause(c.ctx); err != nil {
		return 0, err
	}
	return c.from.Read(p)
}

func copyAll(w io.Writer, r io.Reader) error {
	// A file's ReadFrom would use a buffer of 32 KiB.
	_, err := io.CopyBuffer(struct{ io.Writer }{w}, r, make([]byte, 1<<20))
	return err
}

// checkRoom fails if fewer than size bytes of a disk follow its position.
func checkRoom(disk *os.File, size int64) error {
	position, err := disk.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	if end, err := disk.Seek(0, io.SeekEnd); err == nil && end > 0 && end-position < size {
		return fmt.Errorf("%w: the image has %d bytes and the device %d", syscall.ENOSPC, size, end-position)
	}
	_, err = disk.Seek(position, io.SeekStart)
	return err
}
