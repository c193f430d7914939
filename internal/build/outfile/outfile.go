// Package outfile writes a file so that it appears whole or not at all.
//
// The bytes gather in a temporary file. Commit then gives it the path's name, in one step. Where
// that cannot work (a device, a pipe, a bind-mounted file, a folder that is not ours), Commit copies
// the finished bytes in.
package outfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Stdout stands for descriptor 1. The path is never opened: it may be missing or another user's,
// and only the descriptor knows where in a file the next byte goes.
const Stdout = "/dev/stdout"

// A File gathers what Commit puts at a path. Until then the path keeps what it had.
type File struct {
	path       string      // as the user gave it
	target     string      // with symlinks followed
	old        fs.FileInfo // nil if there is nothing at target
	stream     io.Writer   // if set, it gets the bytes in place of target
	temp       *Scratch
	scratchDir string
	elsewhere  bool   // temp is not beside target
	remark     string // see Remark
}

// Create starts a file for path. A symlink or a device is written through, not replaced.
// It is an error if path is one of inputs, under any name.
func Create(path string, inputs ...string) (*File, error) {
	f := &File{path: path, target: path}
	if err := f.findTarget(); err != nil {
		return nil, f.fail("create", err)
	}
	if err := checkInputs(path, f.old, inputs); err != nil {
		return nil, err
	}
	if err := f.startTemp(); err != nil {
		return nil, f.fail("create", err)
	}
	return f, nil
}

// CreateFor starts a file that Commit copies to w. Errors call it name.
func CreateFor(name string, w io.Writer) (*File, error) {
	f := &File{path: name, stream: w}
	if file, ok := w.(*os.File); ok {
		f.old, _ = file.Stat() // writing will tell what is wrong with it
	}
	if err := f.startTemp(); err != nil {
		return nil, f.fail("create", err)
	}
	return f, nil
}

func (f *File) findTarget() (err error) {
	f.old, err = stat(f.path)
	switch {
	case f.path == Stdout:
		f.stream = os.Stdout
		return err
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case f.old.IsDir():
		return syscall.EISDIR
	case f.isSpecial():
		return nil
	}
	f.target, err = followLinks(f.path)
	return err
}

func stat(path string) (fs.FileInfo, error) {
	if path == Stdout {
		return os.Stdout.Stat()
	}
	return os.Stat(path)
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

// isSpecial tells that the output is a stream, a device or a pipe.
func (f *File) isSpecial() bool {
	return f.stream != nil || f.old != nil && !f.old.Mode().IsRegular()
}

// startTemp makes the temporary file beside the target if it can, since only there can it be renamed.
func (f *File) startTemp() (err error) {
	if !f.isSpecial() {
		f.scratchDir = filepath.Dir(f.target)
		mode := fs.FileMode(0o666)
		if f.old != nil {
			mode = 0o600 // until it gets the old file's, which may be private
		}
		f.temp, err = newScratch(f.scratchDir, mode)
		if f.old == nil || !isRefusal(err) || !canWrite(f.target) {
			return err
		}
		f.remark = copiedIn("its folder cannot be written")
	}
	f.scratchDir, f.elsewhere = os.TempDir(), true
	f.temp, err = NewScratch(f.scratchDir)
	return err
}

// fail names the user's path in place of the temporary file's.
func (f *File) fail(op string, err error) error {
	if err == nil {
		return nil
	}
	err = cause(err)
	if f.elsewhere && op != opCopy {
		err = fmt.Errorf("temporary file in %s: %w", f.scratchDir, err)
	}
	return &fs.PathError{Op: op, Path: f.path, Err: err}
}

// cause returns err without its paths.
func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}

// NewScratch makes a temporary file on the file system that is to hold the result.
func (f *File) NewScratch() (*Scratch, error) {
	scratch, err := NewScratch(f.scratchDir)
	return scratch, f.fail("create a temporary file for", err)
}

// WriteAt implements io.WriterAt.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.temp.WriteAt(p, offset)
	if !f.elsewhere {
		f.temp.writeBehind(offset + int64(n))
	}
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

// Close discards the file unless it was committed.
func (f *File) Close() {
	_ = f.temp.Close() // it is synced, or not wanted
}
