package load

import (
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/overlay"
	"github.com/mkimg/mkimg/xattr"
)

// Changes is one layer for overlayfs, as a Splitter found it. It is only read, so several
// goroutines may load it at once.
type Changes struct {
	root change
	data []heldData // in the order of the layers
}

type change struct {
	name    string
	inode   *tree.Inode // nil for a whiteout
	opaque  bool
	entries []change
}

const takenForWhiteout = "overlayfs takes a character device 0:0 for a whiteout, and does not show it"

// AddTo copies the layer into the tree of l.
func (c *Changes) AddTo(l *Loader) error {
	copier := changeCopier{Loader: l, copies: make(map[*tree.Inode]*tree.Inode)}
	l.Describe(l.Tree.Root, copier.metadata(c.root.inode, "/"))
	if err := copier.fill(l.Tree.Root, "", c.root); err != nil {
		return err
	}
	for _, held := range c.data {
		if n := copier.copies[held.inode]; n != nil {
			if err := l.AddContent(n, held.content, Need{max(l.timingOf("", ""), SubmitAndKeep), held.name}); err != nil {
				return err
			}
		}
	}
	return nil
}

type changeCopier struct {
	*Loader
	copies map[*tree.Inode]*tree.Inode
}

func (c changeCopier) fill(dir *tree.Inode, dirPath string, from change) error {
	if from.opaque {
		c.mark(dir, overlay.Opaque, "y")
	}
	for _, entry := range from.entries {
		path := dirPath + "/" + entry.name
		if c.Exclude != nil && c.Exclude(path) {
			continue
		}
		if err := c.CountEntry(); err != nil {
			return err
		}
		switch {
		case entry.inode == nil:
			c.Place(dir, entry.name, &tree.Inode{Mode: tree.CharDevice, Mtime: dir.Mtime})
			c.mark(dir, overlay.Origin, "")
		case entry.inode.IsDir():
			if err := c.fill(c.Place(dir, entry.name, c.metadata(entry.inode, path)), path, entry); err != nil {
				return err
			}
		case c.copies[entry.inode] != nil:
			dir.SetChild(entry.name, c.copies[entry.inode])
		default:
			c.copies[entry.inode] = c.Place(dir, entry.name, c.metadata(entry.inode, path))
		}
	}
	return nil
}

// metadata copies n for another tree, which has xattr sets of its own.
func (c changeCopier) metadata(n *tree.Inode, path string) *tree.Inode {
	m := Member{
		Path: path, Meta: tree.Inode{Mode: n.Mode, UID: n.UID, GID: n.GID, Mtime: n.Mtime, Size: n.Size},
		Target: n.Target(), Major: uint64(n.Device.Major()), Minor: uint64(n.Device.Minor()), Xattrs: slices.Clone(n.Xattrs.Attrs()),
	}
	for i, attr := range m.Xattrs {
		m.Xattrs[i].Name = overlay.Escape(attr.Name)
	}
	if IsWhiteout(n) {
		m.Lose(takenForWhiteout)
	}
	_ = m.Complete(c.Loader) // it passed when the layer was read
	c.Warn(&m)
	return &m.Meta
}

// mark gives a directory one of overlayfs's xattrs, even if all others are left out.
func (l *Loader) mark(dir *tree.Inode, name, value string) {
	dir.Xattrs = l.Tree.Xattrs.With(dir.Xattrs, xattr.Attr{Name: name, Value: value})
}

// IsWhiteout reports whether n is a whiteout to overlayfs.
func IsWhiteout(n *tree.Inode) bool { return n.Mode.Type() == tree.CharDevice && n.Device == 0 }
