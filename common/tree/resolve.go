package tree

import (
	"errors"
	"io/fs"

	"github.com/mkimg/mkimg/internal/base/pathwalk"
)

// Resolve returns the inode at path, or nil. Symlinks lead nowhere but into the tree.
func (t *Tree) Resolve(path string, followLast bool) (*Inode, error) {
	var walk pathwalk.Walk[*Inode]
	err := walk.Follow(t.Root, path, func(name string, last bool) (*Inode, string, error) {
		switch n := walk.At().Child(name); {
		case n == nil:
			return nil, "", fs.ErrNotExist
		case n.Target() != "" && (followLast || !last):
			return nil, n.Target(), nil
		case !last && !n.IsDir():
			return nil, "", fs.ErrNotExist
		default:
			return n, "", nil
		}
	})
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	}
	return walk.At(), nil
}
