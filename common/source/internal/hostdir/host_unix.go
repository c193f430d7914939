//go:build unix

package hostdir

import (
	"io/fs"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/internal/base/descriptors"
)

// Host is what the directory sources of one load share. The zero value is ready to use.
type Host struct {
	kinds       map[uint64]kind // by device
	placedLinks hardLinks       // between the sources that have a path of their own in the tree
	openRoots   int
}

func (h *Host) kindOf(device uint64, fd int) kind {
	k, known := h.kinds[device]
	if !known {
		if h.kinds == nil {
			h.kinds = make(map[uint64]kind)
		}
		k = kindOf(fd)
		h.kinds[device] = k
	}
	return k
}

// openRoot keeps only the first roots open: a command line may name a thousand sources.
func (h *Host) openRoot(path string) (*hostRoot, error) {
	const mostOpenRoots = 2
	root := newHostRoot(path)
	if h.openRoots == mostOpenRoots || descriptors.Share() == 1 {
		return root, nil
	}
	h.openRoots++
	var err error
	if root.fd, err = openAt(unix.AT_FDCWD, path, unix.O_DIRECTORY); err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return root, nil
}
