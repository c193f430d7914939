package composefs

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/fsverity"
	"github.com/mkimg/mkimg/internal/base/overlay"
	"github.com/mkimg/mkimg/xattr"
)

// InlineLimit is the size of the largest file whose data is in the image.
const InlineLimit = 64

// node is an inode of the image.
type node struct {
	tree.Inode // with the mode and the link count that are stored
	source     *tree.Inode
	attrs      []xattr.Attr // sorted by name
	entries    []entry      // of a directory: sorted, with "." and ".."
	content    string       // a small file's data, or a symlink's target
	placement
}

type entry struct {
	name string
	node *node
}

// layer is a tree as overlayfs must find it.
type layer struct {
	nodes        []*node // breadth first
	hasWhiteouts bool

	tree    *tree.Tree
	options Options
	linked  map[*tree.Inode]*node // the hard links that are kept
	homes   map[*tree.Inode]home
	hider   *tree.Inode // the whiteout over each folder of the object store
}

// home is the entry at which a hard-linked inode takes its place in the order.
type home struct {
	dir  *tree.Inode
	name string
}

func newLayer(t *tree.Tree, options Options) *layer {
	l := &layer{tree: t, options: options, linked: make(map[*tree.Inode]*node), homes: make(map[*tree.Inode]home)}
	l.findHomes(t.Root)
	root := l.newNode(t.Root)
	root.set(overlay.Opaque, "y")
	root.entries = []entry{{".", root}, {"..", root}}
	l.nodes = []*node{root}
	for i := 0; i < len(l.nodes); i++ { //nolint:intrange // the list is its own queue, and grows
		if dir := l.nodes[i]; dir.IsDir() {
			l.fill(dir)
		}
	}
	return l
}

// findHomes picks each kept hard link's first path, depth first as a composefs dump lists them.
func (l *layer) findHomes(dir *tree.Inode) {
	for _, e := range dir.Entries() {
		_, seen := l.homes[e.Inode]
		switch {
		case e.Inode.IsDir():
			l.findHomes(e.Inode)
		case e.Inode.Nlink == 1 || seen:
		case l.options.KeepHardLinks:
			l.homes[e.Inode] = home{dir, e.Name}
		default:
			l.tree.Warn("hard links became separate files that share their object, as with mkcomposefs", func() string { return l.tree.PathOf(e.Inode) })
		}
	}
}

// fill adds a directory's entries, and queues their inodes.
func (l *layer) fill(dir *node) {
	entries := dir.source.Entries()
	if dir == l.nodes[0] {
		entries = l.hideObjectFolders(entries, dir)
	}
	for _, e := range entries {
		child := l.linked[e.Inode]
		if child == nil {
			child = l.newNode(e.Inode)
		}
		first, isLinked := l.homes[e.Inode]
		if isLinked {
			l.linked[e.Inode], child.Nlink = child, e.Inode.Nlink
		}
		if !isLinked || first == (home{dir.source, e.Name}) {
			l.nodes = append(l.nodes, child)
		}
		if child.IsDir() {
			child.entries = []entry{{".", child}, {"..", dir}}
		} else if isWhiteout(e.Inode) && e.Inode != l.hider {
			l.escapeWhiteout(child, dir)
		}
		dir.entries = append(dir.entries, entry{e.Name, child})
	}
	slices.SortFunc(dir.entries, func(a, b entry) int { return strings.Compare(a.name, b.name) })
}

func (l *layer) newNode(source *tree.Inode) *node {
	n := &node{Inode: *source, source: source, content: source.Target()}
	if !n.IsDir() {
		n.Nlink = 1
	}
	for _, attr := range source.Xattrs.Attrs() {
		n.set(overlay.Escape(attr.Name), attr.Value)
	}
	switch {
	case n.Size > InlineLimit:
		digest := fsverity.Digest([]byte(l.options.Data(source)))
		n.set(overlay.Redirect, "/"+digest.ObjectName())
		n.set(overlay.Metacopy, overlay.MetacopyHeader+string(digest[:]))
	case n.Size > 0:
		n.content = l.options.Data(source)
	}
	return n
}

func (n *node) set(name, value string) {
	i, found := slices.BinarySearchFunc(n.attrs, name, func(a xattr.Attr, name string) int { return strings.Compare(a.Name, name) })
	if !found {
		n.attrs = slices.Insert(n.attrs, i, xattr.Attr{Name: name})
	}
	n.attrs[i].Value = value
}

func isWhiteout(n *tree.Inode) bool { return n.Mode.Type() == tree.CharDevice && n.Device == 0 }

// escapeWhiteout keeps a whiteout for an overlayfs above this one. As a device, this one would hide it.
func (l *layer) escapeWhiteout(n, dir *node) {
	l.hasWhiteouts = true
	n.Mode = tree.Regular | n.Mode&tree.PermMask
	if opaque, _ := dir.Xattrs.Get(overlay.Opaque); opaque == "y" {
		l.tree.Warn("a directory with whiteouts is no longer opaque, as with mkcomposefs", func() string { return l.tree.PathOf(dir.source) })
	}
	for _, prefix := range overlay.MarkPrefixes {
		n.set(prefix+overlay.WhiteoutMark, "")
		dir.set(prefix+overlay.WhiteoutsMark, "")
		dir.set(prefix+overlay.OpaqueMark, overlay.HasWhiteouts)
	}
}

// hideObjectFolders adds whiteouts for the names 00 to ff. Where the object store is mounted as an
// ordinary layer, its folders would otherwise show in the root.
func (l *layer) hideObjectFolders(entries []tree.Entry, root *node) []tree.Entry {
	l.hider = &tree.Inode{Mode: tree.CharDevice | 0o644, UID: root.UID, GID: root.GID, Mtime: root.Mtime}
	if label, ok := root.Xattrs.Get(xattr.SELinux); ok {
		l.hider.Xattrs = new(xattr.Interner).Intern([]xattr.Attr{{Name: xattr.SELinux, Value: label}})
	}
	entries = slices.Clone(entries)
	for i := range 256 {
		if name := fmt.Sprintf("%02x", i); root.source.Child(name) == nil {
			entries = append(entries, tree.Entry{Name: name, Inode: l.hider})
		}
	}
	slices.SortFunc(entries, func(a, b tree.Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries
}
