package tree

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/xattr"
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
		if err := n.check(); err != nil {
			return fmt.Errorf("%q: %w", t.PathOf(n), err)
		}
		for _, entry := range n.Entries() {
			if err := linux.CheckName(entry.Name); err != nil {
				return fmt.Errorf("%q: %w", strings.TrimSuffix(t.PathOf(n), "/")+"/"+entry.Name, err)
			}
		}
	}
	return nil
}

func (n *Inode) check() error {
	switch n.Mode.Type() {
	case Regular, Directory, CharDevice, BlockDevice, FIFO, Socket:
		return nil
	case Symlink:
		return linux.CheckTarget(n.Target())
	default:
		return fmt.Errorf("mode %#o has no file type", n.Mode)
	}
}
