package tree

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/xattr"
)

// What Linux can return from any file system.
const (
	longestName   = 255
	longestTarget = 4095
)

// FitLinux prepares a frozen tree for either writer. It drops, with a warning, the xattrs that
// Linux would never show, and refuses names, types and symlink targets that it could not.
func (t *Tree) FitLinux() error {
	isForeign := func(attr xattr.Attr) bool {
		namespace, _ := xattr.Split(attr.Name)
		return namespace == xattr.Foreign
	}
	var native *xattr.Set // neighbours often have the same set
	for _, n := range t.Inodes {
		if n.Xattrs != native && slices.ContainsFunc(n.Xattrs.Attrs(), isForeign) {
			t.Warn("dropped xattrs outside Linux's namespaces", func() string { return t.PathOf(n) })
			n.Xattrs = t.Xattrs.Without(n.Xattrs, isForeign)
		}
		native = n.Xattrs
		if problem := n.problem(); problem != "" {
			return fmt.Errorf("%q: %s", t.PathOf(n), problem)
		}
		for _, entry := range n.Entries() {
			if problem := problemOfName(entry.Name); problem != "" {
				return fmt.Errorf("%q: %s", strings.TrimSuffix(t.PathOf(n), "/")+"/"+entry.Name, problem)
			}
		}
	}
	return nil
}

func (n *Inode) problem() string {
	switch n.Mode.Type() {
	case Regular, Directory, CharDevice, BlockDevice, FIFO, Socket:
	case Symlink:
		switch target := n.Target(); {
		case len(target) > longestTarget:
			return fmt.Sprintf("a symlink target of %d bytes is past the limit of %d", len(target), longestTarget)
		case target == "" || strings.IndexByte(target, 0) >= 0:
			return "a symlink target is empty or holds a NUL"
		}
	default:
		return fmt.Sprintf("mode %#o has no file type", n.Mode)
	}
	return ""
}

func problemOfName(name string) string {
	switch {
	case len(name) > longestName:
		return fmt.Sprintf("a name of %d bytes is past the limit of %d", len(name), longestName)
	case name == "" || name == "." || name == ".." || strings.IndexByte(name, '/') >= 0 || strings.IndexByte(name, 0) >= 0:
		return "not a valid name"
	}
	return ""
}
