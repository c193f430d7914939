// Package outfile writes a file so that it appears whole or not at all.
package outfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Stdout is the path of standard output. A file behind it is added to, never replaced.
const Stdout = "/dev/stdout"

// A File gathers what Commit puts at a path. Until then the path keeps what it had.
type File struct {
	path   string      // as the user gave it
	target string      // with symlinks followed
	old    fs.FileInfo // nil if there is nothing at target
	temp   *Scratch
}

// Create starts a file for path. A symlink or a device is written through, not replaced.
func Create(path string) (*File, error) {
	f := &File{path: path, target: path}
	old, err := os.Stat(path)
	switch {
	case err == nil && old.IsDir():
		return nil, f.fail("create", syscall.EISDIR)
	case err == nil:
		f.old = old
	case !errors.Is(err, fs.ErrNotExist):
		return nil, f.fail("create", err)
	}
	if !f.isDevice() {
		if f.target, err = followLinks(path); err != nil {
			return nil, f.fail("create", err)
		}
	}
	if f.temp, err = newScratch(f.scratchDir(), 0o666); err != nil {
		return nil, f.fail("create", err)
	}
	return f, nil
}

// followLinks is filepath.EvalSymlinks for a path whose last link may dangle.
func followLinks(path string) (string, error) {
	const mostLinks = 40
	for range mostLinks {
		dir, name := filepath.Split(path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return "", err
		}
		path = filepath.Join(dir, name)
		if info, err := os.Lstat(path); err != nil || info.Mode().Type() != fs.ModeSymlink {
			return path, nil
		}
		if path, err = os.Readlink(path); err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			path = dir + string(filepath.Separator) + path
		}
	}
	return "", syscall.ELOOP
}

func (f *File) isDevice() bool {
	return f.old != nil && (!f.old.Mode().IsRegular() || f.path == Stdout)
}

func (f *File) scratchDir() string {
	if f.isDevice() {
		return os.TempDir()
	}
	return filepath.Dir(f.target)
}

// fail names the user's path in place of the temporary file's.
func (f *File) fail(op string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	} else if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		err = linkErr.Err
	}
	if f.isDevice() && op != "copy to" {
		err = fmt.Errorf("temporary file in %s: %w", f.scratchDir(), err)
	}
	return &fs.PathError{Op: op, Path: f.path, Err: err}
}

// Own returns the files that a walk of the folder must pass over: the temporary file and the
// one that it will replace.
func (f *File) Own() []fs.FileInfo {
	var own []fs.FileInfo
	if info, err := f.temp.Stat(); err == nil {
		own = append(own, info)
	}
	if f.old != nil && f.old.Mode().IsRegular() {
		own = append(own, f.old)
	}
	return own
}

// NewScratch makes a temporary file on the file system that is to hold the result.
func (f *File) NewScratch() (*Scratch, error) {
	scratch, err := NewScratch(f.scratchDir())
	return scratch, f.fail("create a temporary file for", err)
}

// WriteAt implements io.WriterAt.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.temp.WriteAt(p, offset)
	f.temp.writeBehind(offset + int64(n))
	return n, f.fail("write", err)
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.temp.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		return n, err
	}
	return n, f.fail("read back", err)
}

// Commit makes the first size bytes durable and puts them at the path.
func (f *File) Commit(ctx context.Context, size int64) error {
	if err := f.temp.Truncate(size); err != nil {
		return f.fail("write", err)
	}
	if f.isDevice() {
		return f.fail("copy to", f.copyToDevice(ctx, size))
	}
	if f.old != nil {
		// A private image stays private. Not every file system has modes.
		_ = f.temp.Chmod(f.old.Mode().Perm())
	}
	if err := f.temp.Sync(); err != nil {
		return f.fail("write", err)
	}
	if err := context.Cause(ctx); err != nil {
		return err
	}
	if err := f.temp.publish(f.target); err != nil {
		return f.fail("create", err)
	}
	if dir, err := os.Open(filepath.Dir(f.target)); err == nil {
		// The image is in place; some systems cannot sync a directory.
		_, _ = dir.Sync(), dir.Close()
	}
	return nil
}

func (f *File) copyToDevice(ctx context.Context, size int64) (err error) {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	image := io.NewSectionReader(f.temp, 0, size)
	if f.old.Mode().IsRegular() { // only the open descriptor knows its position
		_, err = io.Copy(os.Stdout, image)
		return err
	}
	isDisk := f.old.Mode().Type() == fs.ModeDevice
	flags := os.O_WRONLY
	if isDisk {
		flags |= exclusiveDisk
	}
	device, err := os.OpenFile(f.target, flags, 0)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, device.Close()) }()
	if !isDisk {
		_, err = io.Copy(device, image)
		return err
	}
	if room, err := device.Seek(0, io.SeekEnd); err == nil && room > 0 && room < size {
		return fmt.Errorf("%w: the image has %d bytes and the device %d", syscall.ENOSPC, size, room)
	}
	if _, err = io.CopyBuffer(io.NewOffsetWriter(device, 0), image, make([]byte, 1<<20)); err != nil {
		return err
	}
	return device.Sync()
}

// Close discards the file unless it was committed.
func (f *File) Close() {
	_ = f.temp.Close() // it is synced, or not wanted
}
