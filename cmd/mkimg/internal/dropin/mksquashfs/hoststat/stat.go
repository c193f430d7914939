// Package hoststat gives the fields of a host file's struct stat on every system. Those that a
// system lacks are zero.
package hoststat

import (
	"io/fs"
	"os"

	"github.com/mkimg/mkimg/common/tree"
)

// ID tells the host's files apart.
type ID struct{ Device, Inode uint64 }

// Stat is what lstat says of a file.
type Stat struct {
	ID
	Mode         tree.Mode
	UID, GID     uint32
	Links        uint64
	Size, Blocks int64
}

// Lstat does not follow a symlink.
func Lstat(path string) (Stat, error) {
	info, err := os.Lstat(path)
	if err != nil {
		return Stat{}, err
	}
	return Of(info), nil
}

// Of converts what os.Lstat returned.
func Of(info fs.FileInfo) Stat {
	s := Stat{Mode: tree.Regular | tree.Mode(info.Mode().Perm()), Links: 1, Size: info.Size()}
	if info.IsDir() {
		s.Mode = tree.Directory | s.Mode&tree.PermMask
	}
	s.addSystemFields(info)
	return s
}

// HasOtherNames reports whether the file has hard links.
func (s Stat) HasOtherNames() bool { return s.Links > 1 && s.Mode.Type() != tree.Directory }
