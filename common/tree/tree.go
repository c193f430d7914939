// Package tree is the format-neutral file tree: sources fill it, rules change it, and a writer
// turns it into metadata. File data stays outside it, in a Store.
//
// It is low-level. To make an image, start with mkimg.Build; to read one, with mkimg.Open.
//
// A Tree is not safe for concurrent use.
package tree

import (
	"iter"

	"github.com/mkimg/mkimg/internal/base/tally"
	"github.com/mkimg/mkimg/xattr"
)

// Tree is a root directory and all below it.
type Tree struct {
	Root *Inode
	// Xattrs makes every xattr set in the tree.
	Xattrs xattr.Interner
	// Inodes lists each inode once, as Freeze found them: the root, its entries, and then the same
	// for each subdirectory in turn. That is the order in which ls -lR meets them.
	Inodes []*Inode

	warnings tally.Kinds[Warning]
}

// New returns a tree with an empty root.
func New() *Tree { return &Tree{Root: ImpliedDirectory()} }

// ImpliedDirectory returns a directory for a path that a source uses but does not describe.
func ImpliedDirectory() *Inode { return &Inode{Mode: Directory | 0o755, Implied: true} }

// All yields every path with its inode: "/" first, names in byte order, and each directory just
// before its contents. A hard-linked inode comes once for each path. The loop body may change
// inodes and replace existing entries, but not add or remove any.
func (t *Tree) All() iter.Seq2[string, *Inode] {
	return func(yield func(string, *Inode) bool) {
		if yield("/", t.Root) {
			walk(t.Root, "", yield)
		}
	}
}

func walk(dir *Inode, path string, yield func(string, *Inode) bool) bool {
	for _, entry := range dir.Entries() {
		child := path + "/" + entry.Name
		if !yield(child, entry.Inode) || entry.Inode.IsDir() && !walk(entry.Inode, child, yield) {
			return false
		}
	}
	return true
}

// Prune removes each path that excludes picks, with all below it.
func (t *Tree) Prune(excludes func(path string) bool) { prune(t.Root, "", excludes) }

func prune(dir *Inode, path string, excludes func(string) bool) {
	var excluded []string
	for _, entry := range dir.Entries() {
		if child := path + "/" + entry.Name; excludes(child) {
			excluded = append(excluded, entry.Name)
		} else if entry.Inode.IsDir() {
			prune(entry.Inode, child, excludes)
		}
	}
	for _, name := range excluded {
		dir.RemoveChild(name)
	}
}

// PathOf returns the first path of n. It walks the tree, so it is for messages.
func (t *Tree) PathOf(n *Inode) string {
	for path, inode := range t.All() {
		if inode == n {
			return path
		}
	}
	return ""
}

// Freeze fills Inodes and sets each inode's Index, Nlink and Parent. Call it again after adding
// or removing entries.
func (t *Tree) Freeze() {
	if t.Inodes == nil { // growing a list of millions by append leaves four times its size as garbage
		t.Inodes = make([]*Inode, 0, 1+t.Root.trim())
	}
	t.Inodes = append(t.Inodes[:0], t.Root)
	t.Root.Index = 0
	t.freeze(t.Root, t.Root)
}

func (t *Tree) freeze(dir, parent *Inode) {
	dir.directory().parent = parent
	dir.Nlink = 2
	for _, entry := range dir.Entries() {
		n := entry.Inode
		// Index may be left from an earlier Freeze, so it counts only if it points back at n.
		if seen := uint64(n.Index) < uint64(len(t.Inodes)) && t.Inodes[n.Index] == n; !seen {
			n.Index, n.Nlink = uint32(len(t.Inodes)), 0
			t.Inodes = append(t.Inodes, n)
		}
		n.Nlink++
	}
	for _, entry := range dir.Entries() {
		if entry.Inode.IsDir() {
			dir.Nlink++
			t.freeze(entry.Inode, dir)
		}
	}
}
