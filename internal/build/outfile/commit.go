package outfile

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Commit makes the first size bytes durable and puts them at the path. A file that was there
// passes on its owner, mode, ACL and label.
func (f *File) Commit(ctx context.Context, size int64) error {
	if err := f.temp.Truncate(size); err != nil {
		return f.fail("write", err)
	}
	if f.elsewhere {
		return f.copyIn(ctx, size)
	}
	if f.old != nil {
		err := inherit(f.temp.File, f.target, f.old)
		if err != nil && canWrite(f.target) {
			f.remark = copiedIn("a new file could not be given its " + err.Error())
			return f.copyIn(ctx, size)
		} else if err != nil {
			f.remark = "the new file could not be given the old one's " + err.Error()
		}
	}
	if err := f.temp.Sync(); err != nil {
		return f.fail("write", err)
	}
	if err := context.Cause(ctx); err != nil {
		return err
	}
	err := f.temp.Publish(f.target)
	if f.old != nil && isRefusal(err) && canWrite(f.target) {
		f.remark = copiedIn("it cannot be replaced: " + cause(err).Error())
		return f.copyIn(ctx, size)
	} else if err != nil {
		return f.fail("create", err)
	}
	if dir, err := os.Open(filepath.Dir(f.target)); err == nil {
		// The image is in place; some systems cannot sync a directory.
		_, _ = dir.Sync(), dir.Close()
	}
	return nil
}

// Remark returns what the user should be told of how Commit put the file in place, or "".
func (f *File) Remark() string { return f.remark }

func copiedIn(reason string) string {
	return "the output was built elsewhere and copied into the old file, since " + reason
}

// isRefusal tells an error that is about the name from one about the disk. A bind mount gives EBUSY.
func isRefusal(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) ||
		errors.Is(err, syscall.EBUSY) || errors.Is(err, syscall.EXDEV)
}

func canWrite(path string) bool {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	return err == nil && file.Close() == nil
}
