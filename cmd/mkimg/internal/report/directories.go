package report

import (
	"cmp"
	"path"
	"slices"
)

// Directory is the regular files of a directory, with or without those further down.
type Directory struct {
	Path         string `json:"path"`
	Files        int64  `json:"files"`
	ContentBytes int64  `json:"content_bytes"`
	// StoredBytes splits a block among the files in it. Of equal data, the first path pays.
	StoredBytes int64 `json:"stored_bytes"`
}

type directory struct {
	name                   string
	children               []*directory
	files, content, stored int64
}

func (d *directory) addChild(name string) *directory {
	child := &directory{name: name}
	d.children = append(d.children, child)
	return child
}

// addUp makes each directory's figures include all below it, and sorts the largest first.
func (d *directory) addUp() {
	for _, child := range d.children {
		child.addUp()
		d.files, d.stored = d.files+child.files, d.stored+child.stored
		grow(&d.content, child.content)
	}
	slices.SortStableFunc(d.children, func(a, b *directory) int { return cmp.Compare(b.stored, a.stored) })
}

// A directory with more than 1/splitAbove of the stored bytes is shown as its parts, of which
// those with less than 1/lumpBelow are lumped together.
const splitAbove, lumpBelow = 12, 200

// A part is a Directory, or else the parts that it is split into, largest first.
type part struct {
	Directory
	parts []part
}

func (d *directory) split(dir string, total int64) part {
	whole := part{Directory: Directory{dir, d.files, d.content, d.stored}}
	if d.stored <= total/splitAbove {
		return whole
	}
	rest := whole
	rest.Path = path.Join(dir, "*")
	for _, child := range d.children {
		if child.stored <= total/lumpBelow {
			break
		}
		whole.parts = append(whole.parts, child.split(path.Join(dir, child.name), total))
		rest.Files, rest.ContentBytes, rest.StoredBytes = rest.Files-child.files, rest.ContentBytes-child.content, rest.StoredBytes-child.stored
	}
	if len(whole.parts) > 0 && rest.StoredBytes > 0 {
		whole.parts = append(whole.parts, rest)
		slices.SortStableFunc(whole.parts, func(a, b part) int { return largerFirst(a.Directory, b.Directory) })
	}
	return whole
}

func largerFirst(a, b Directory) int { return cmp.Compare(b.StoredBytes, a.StoredBytes) }

func (p part) appendLeaves(leaves []Directory) []Directory {
	if len(p.parts) == 0 && p.StoredBytes > 0 {
		return append(leaves, p.Directory)
	}
	for _, inner := range p.parts {
		leaves = inner.appendLeaves(leaves)
	}
	return leaves
}

// largest divides the stored bytes among directories. A path that ends in "/*" is what the other
// paths leave of a directory.
func (d *directory) largest() []Directory {
	leaves := d.split("/", d.stored).appendLeaves([]Directory{})
	slices.SortStableFunc(leaves, largerFirst)
	return leaves
}
