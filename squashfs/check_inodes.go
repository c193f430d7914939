package squashfs

import (
	"sort"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/linux"
)

// inodeCheck examines one inode.
type inodeCheck struct {
	*check
	*node
	at    reference
	found []lookup.Problem
}

// Inode implements lookup.Check.
func (c *check) Inode(n, parent *lookup.Inode) []lookup.Problem {
	i := inodeCheck{check: c, node: nodeOf(n), at: reference(n.ID), found: c.takeFaults()}
	i.checkNumber()
	if i.permissions&^uint16(tree.PermMask) != 0 {
		i.report("the mode %#o has file type bits, which Linux refuses", i.permissions)
	}
	if i.xattrs != none32 && !n.HasXattrs {
		i.report("the inode has xattr set %d, and the image has no xattrs", i.xattrs)
	}
	if !i.claimRecord() {
		return i.found
	}
	switch i.kind {
	case typeDirectory:
		if n.ID != parent.ID && uint64(i.parent) != parent.Number {
			i.report("the directory names inode %d as its parent, which is %d", i.parent, parent.Number)
		}
		i.checkListing()
	case typeFile:
		i.checkFile()
	case typeSymlink:
		if i.size > linux.MaxPath {
			i.report("a symlink's target of %d bytes is past Linux's limit of %d", i.size, linux.MaxPath)
		}
	}
	return i.found
}

func (i *inodeCheck) report(format string, args ...any) {
	i.found = append(i.found, lookup.Problem{Err: lookup.Corrupt(i.r.inodeArea().start+i.at.block(), format, args...)})
}

func (i *inodeCheck) checkNumber() {
	if _, taken := i.numbers[i.number]; taken {
		i.report("two inodes have the number %d, so Linux takes one for the other", i.number)
		return
	}
	i.numbers[i.number] = struct{}{}
	if i.number == 0 || i.number > i.r.super.InodeCount {
		i.report("the inode number %d is not from 1 to %d", i.number, i.r.super.InodeCount)
	} else if i.exports.count > 0 {
		if entry, err := i.r.tableEntry(&i.exports, i.number-1); err != nil {
			i.found = append(i.found, lookup.Problem{Err: err})
		} else if exported := reference(le.Uint64(entry)); exported != i.at {
			i.report("the export table has inode %d at %#x, and it is at %#x", i.number, exported, i.at)
		}
	}
}

// claimRecord notes the inode's range of the table, and reports whether to look further. Inodes
// that together outgrow the table overlap, and reading them all could take without end.
func (i *inodeCheck) claimRecord() bool {
	if !i.inodes.known() || i.recordBytes > int64(i.inodes.size) {
		return false
	}
	start, ok := i.inodes.locate(i.at)
	if !ok {
		i.report("the inode's reference %#x is not to the start of a metadata block", i.at)
		return false
	}
	c := i.r.cursorAt(i.r.inodeArea(), i.trailer)
	c.skipTrailer(i.node)
	end, _ := i.inodes.locate(c.reference())
	if c.err != nil {
		i.found, end = append(i.found, lookup.Problem{Err: c.err}), i.inodes.size
	}
	i.records = append(i.records, record{start, end, i.number})
	i.recordBytes += int64(end - start)
	return c.err == nil
}

func (i *inodeCheck) checkFile() {
	if i.fragment != none32 && i.r.tailSize(i.node) == 0 {
		i.report("a file of %d bytes has no tail but names a fragment, which Linux refuses", i.size)
	}
	if i.sparse > i.size {
		i.report("a file of %d bytes counts %d in holes", i.size, i.sparse)
	}
	c := i.r.cursorAt(i.r.inodeArea(), i.trailer)
	blocks := c.readBlockList(i.node, nil)
	if c.err != nil || blocks.size() == 0 {
		return // reading the data reports the error
	}
	after := sort.Search(len(i.fragments), func(f int) bool { return i.fragments[f].end > blocks.start })
	switch {
	case blocks.end < blocks.start || !i.data.holds(blocks):
		i.report("the file's blocks, at %#x, lie outside the data area", i.start)
	case after < len(i.fragments) && i.fragments[after].start < blocks.end:
		i.report("a fragment block at %#x lies among the file's blocks", i.fragments[after].start)
	}
}

// checkListing leaves errors in reading the listing to the caller, who meets them too.
func (i *inodeCheck) checkListing() {
	if i.size < dotsSize {
		i.report("a directory's size is %d, and must count %d for its dots", i.size, dotsSize)
	}
	if i.size > dotsSize && !i.claimListing() {
		return
	}
	var entries, subdirectories uint32
	index := indexCheck{cursor: i.r.cursorAt(i.r.inodeArea(), i.trailer), left: int(i.indexCount)}
	index.advance()
	l := i.r.listingOf(i.node)
	for before := l.left; l.next(); before = l.left {
		entries++
		if l.kind == typeDirectory {
			subdirectories++
		}
		if l.taken == 1 && index.matches(i.node, int64(i.size)-dotsSize-before, &l) {
			index.advance()
		}
		target := i.r.cursorAt(i.r.inodeArea(), l.inode)
		if n := target.readNode(); target.err == nil && n.number != l.number {
			i.report("the entry %q gives inode number %d, and its inode has %d", l.name, l.number, n.number)
			return
		}
	}
	if l.err != nil {
		return
	}
	if index.waiting {
		i.report("the directory's index entry %q does not point at the run that starts with that name", index.entry.name)
	}
	// squashfs-tools-ng counts every entry.
	if i.nlink != 2+subdirectories && i.nlink != 2+entries {
		i.report("a directory with %d subdirectories has %d links", subdirectories, i.nlink)
	}
}

// claimListing is claimRecord for a listing that is not empty.
func (i *inodeCheck) claimListing() bool {
	if !i.directories.known() {
		return false
	}
	size := i.size - dotsSize
	if start, ok := i.directories.locate(i.listing); !ok || size > uint64(i.directories.size-start) {
		i.report("the directory's listing lies outside the directory table")
		return false
	}
	i.listingBytes += size
	if i.listingBytes > uint64(i.directories.size) {
		i.report("the listings of directories overlap")
		return false
	}
	return true
}

// indexCheck pairs a directory's index entries, in order, with its runs.
type indexCheck struct {
	cursor
	left    int
	entry   indexEntry
	waiting bool // for entry's run
}

func (x *indexCheck) advance() {
	x.waiting = x.left > 0
	if x.waiting {
		x.entry = x.readIndexEntry()
		x.left--
	}
}

func (x *indexCheck) matches(dir *node, offset int64, run *listingReader) bool {
	return x.waiting && int64(x.entry.offset) == offset && x.entry.header(dir) == run.header && string(x.entry.name) == string(run.name)
}
