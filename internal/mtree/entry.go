// Package mtree reads and writes manifests: text files in the mtree format that describe a tree's
// entries without their data.
//
// It reads what bsdtar, go-mtree and BSD mtree write. It writes one entry a line:
//
//	#mtree
//	#mkimg manifest 1
//	. type=dir mode=0755 uid=0 gid=0 time=0.000000000
//	./ping type=file mode=0755 uid=0 gid=0 time=0.000000000 size=5 xattr.user.a=Yg==
//	./ping6 type=file mode=0755 uid=0 gid=0 time=0.000000000 size=5 hardlink=./ping xattr.user.a=Yg==
//
// The second line gives the version, and says that each entry lists all its xattrs.
package mtree

import (
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

const (
	versionMark = "#mkimg manifest "
	version     = 1
	xattrPrefix = "xattr."
)

// Entry describes one path.
type Entry struct {
	Path     string    // such as "/" or "/etc/passwd"
	Mode     tree.Mode // type and permissions
	UID, GID uint32
	Mtime    tree.Time
	Size     int64       // of a regular file
	Target   string      // of a symlink
	Device   tree.Device // of a device
	Xattrs   []xattr.Attr
	HardLink string // another path of the same inode, or ""
	SHA256   []byte // of a regular file's data, or nil; Parse does not fill it
}

// Keys is a set of the keywords whose zero value means something.
type Keys uint16

// The keywords.
const (
	KeyMode Keys = 1 << iota
	KeyUID
	KeyGID
	KeyTime
	KeySize
	KeyDevice
	KeyOptional // the path need not exist
	KeyNoChange // the path must exist, and stays as it is
	KeyFlags    // BSD file flags, other than "none"
)

// Record is an Entry as a manifest gives it, which may be in part. Its Mode has no type if the
// manifest gives none.
type Record struct {
	Entry
	Keys        Keys
	User, Group string // uname= and gname=
	Contents    string // a file on the host that holds the data
	Line        int
}

// Has reports whether the record gives a keyword.
func (r *Record) Has(key Keys) bool { return r.Keys&key != 0 }

var typeNames = [...]struct {
	name string
	mode tree.Mode
}{
	{"file", tree.Regular}, {"dir", tree.Directory}, {"link", tree.Symlink}, {"char", tree.CharDevice},
	{"block", tree.BlockDevice}, {"fifo", tree.FIFO}, {"socket", tree.Socket},
}

// TypeName returns the value of type= for a mode, or "" if it has no known type.
func TypeName(mode tree.Mode) string {
	for _, t := range typeNames {
		if t.mode == mode.Type() {
			return t.name
		}
	}
	return ""
}
