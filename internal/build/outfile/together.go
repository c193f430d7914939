package outfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
)

// A Part is a finished file and its size.
type Part struct {
	File *File
	Size int64
}

// replacingSet is held for reading while some parts of a set are in place and others are not.
var replacingSet sync.RWMutex

// CommitTogether commits all parts or none. No file system swaps several names in one step, so it
// first does all that is slow or likely to fail, and then puts the parts in place one by one. If one
// fails even so, those before it get their old content back. The last part may be large: it is the
// only one of which no copy is kept.
func CommitTogether(ctx context.Context, parts ...Part) error {
	if len(parts) == 1 {
		return parts[0].File.Commit(ctx, parts[0].Size)
	}
	var undo []func(context.Context) error
	for i, part := range parts {
		f := part.File
		if slices.ContainsFunc(parts[:i], func(other Part) bool { return other.File.target == f.target }) {
			return fmt.Errorf("%s: two outputs would be one file", f.target)
		}
		if err := f.temp.Sync(); err != nil {
			return f.fail("write", err)
		}
		if f.old == nil {
			undo = append(undo, func(context.Context) error { return os.Remove(f.target) })
		} else if i < len(parts)-1 {
			old, err := f.copyOfOld()
			if err != nil {
				return err
			}
			defer old.File.Close()
			undo = append(undo, func(ctx context.Context) error { return old.File.Commit(ctx, old.Size) })
		}
	}
	if err := context.Cause(ctx); err != nil {
		return err
	}

	replacingSet.RLock()
	defer replacingSet.RUnlock()
	ctx = context.WithoutCancel(ctx)
	for i, part := range parts {
		if err := part.File.Commit(ctx, part.Size); err != nil {
			for _, restore := range undo[:i] {
				err = errors.Join(err, restore(ctx))
			}
			return err
		}
	}
	return nil
}

// copyOfOld returns a part that puts back what is now at the path.
func (f *File) copyOfOld() (Part, error) {
	old, err := os.Open(f.target)
	if err != nil {
		return Part{}, err
	}
	defer old.Close()
	saved, err := Create(f.path)
	if err != nil {
		return Part{}, err
	}
	size, err := io.Copy(io.NewOffsetWriter(saved, 0), old)
	if err != nil {
		saved.Close()
		return Part{}, err
	}
	return Part{saved, size}, nil
}

// IsFile tells that the output is a regular file, beside which others can lie.
func (f *File) IsFile() bool { return !f.isSpecial() }
