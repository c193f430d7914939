package lookup

import (
	"errors"
	"strings"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/tree"
)

// nodeCost is about what a Node, its Inode and a backend's private part take.
const nodeCost = 256

// Errors for an operation on the wrong type of file.
var (
	errNotDirectory = errors.New("not a directory")
	errIsDirectory  = errors.New("is a directory")
	errNotSymlink   = errors.New("not a symlink")
	errNotRegular   = errors.New("not a regular file")
)

// Node is an open inode. It needs no closing, and is safe for concurrent use. It has no path, so
// its errors name none.
type Node struct {
	*Inode
	image *Image

	filter   atomic.Uint32 // the bloom.Word in use: zero until one is built, or if there is none
	stripe   *xattrStripe
	searches atomic.Uint32 // of a directory, made without the name cache
}

// Target returns a symlink's target.
func (n *Node) Target() (string, error) {
	switch {
	case n.Mode.Type() != tree.Symlink:
		return "", errNotSymlink
	case n.Size > MaxTargetLength:
		return "", ExceedsLimit(MaxTargetLength, "bytes in a symlink's target")
	}
	target, err := n.image.backend.Readlink(n.Inode)
	if err == nil && strings.IndexByte(target, 0) >= 0 {
		return "", corrupt("a symlink's target holds a NUL")
	}
	return target, err
}

// SectorSize is the unit of Node.Sectors.
const SectorSize = 512

// Sectors returns st_blocks as Linux's driver for the format reports it. A Backend tells it by a
// method of the same name; without one, it follows from the size.
func (n *Node) Sectors() (int64, error) {
	if counter, ok := n.image.backend.(interface{ Sectors(*Inode) (int64, error) }); ok {
		return counter.Sectors(n.Inode)
	}
	return int64((uint64(n.Size) + SectorSize - 1) / SectorSize), nil
}

// Data returns a regular file's content.
func (n *Node) Data() (*Data, error) {
	switch {
	case n.IsDir():
		return nil, errIsDirectory
	case n.Mode.Type() != tree.Regular:
		return nil, errNotRegular
	}
	return n.image.contents.load(n.ID, func() (*Data, int, error) {
		data := n.image.storage.Data(n.image.backend, n.Inode)
		return data, data.cost(), nil
	})
}
