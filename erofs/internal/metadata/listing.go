package metadata

import (
	"iter"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

func (s *Settings) listingSize(n *tree.Inode) (size int64) {
	if !n.IsDir() {
		return int64(len(n.Target()))
	}
	for block := range withDots(n).blocks(s.BlockSize) {
		size = disk.AlignUp(size, int64(s.BlockSize)) + int64(block.used)
	}
	return size
}

// encodeListing returns bytes that are valid until the next call.
func (e *encoder) encodeListing(n *tree.Inode) []byte {
	if !n.IsDir() {
		e.listing = append(e.listing[:0], n.Target()...)
		return e.listing
	}
	dst, dir := e.listing[:0], withDots(n)
	for block := range dir.blocks(e.BlockSize) {
		dst = disk.Pad(dst, e.BlockSize)
		nameOffset := (block.end - block.first) * disk.DirentSize
		for i := block.first; i < block.end; i++ {
			entry := dir.at(i)
			dst = disk.Dirent{
				Nid: e.at.NidOf(e.Plan, entry.Inode), NameOffset: uint16(nameOffset), FileType: disk.FileTypeOf(entry.Inode.Mode),
			}.Append(dst)
			nameOffset += len(entry.Name)
		}
		for i := block.first; i < block.end; i++ {
			dst = append(dst, dir.at(i).Name...)
		}
	}
	e.listing = dst
	return dst
}

// directory is a tree's entries with "." and ".." among them. Linux finds names by a binary search, so
// the dots sort like any other: "+a" comes before them, and ".-" between them.
type directory struct {
	inode       *tree.Inode
	entries     []tree.Entry
	dot, dotDot int // their places
}

func withDots(n *tree.Inode) *directory {
	placeOf := func(name string) int {
		i, _ := slices.BinarySearchFunc(n.Entries(), name, func(e tree.Entry, name string) int { return strings.Compare(e.Name, name) })
		return i
	}
	return &directory{inode: n, entries: n.Entries(), dot: placeOf("."), dotDot: placeOf("..") + 1}
}

func (d *directory) at(i int) tree.Entry {
	switch {
	case i > d.dotDot:
		return d.entries[i-2]
	case i == d.dotDot:
		return tree.Entry{Name: "..", Inode: d.inode.Parent()}
	case i > d.dot:
		return d.entries[i-1]
	case i == d.dot:
		return tree.Entry{Name: ".", Inode: d.inode}
	}
	return d.entries[i]
}

// A directoryBlock is a range of entries, and the bytes that they use.
type directoryBlock struct{ first, end, used int }

func (d *directory) blocks(blockSize int) iter.Seq[directoryBlock] {
	return func(yield func(directoryBlock) bool) {
		var block directoryBlock
		for i := range len(d.entries) + 2 {
			size := disk.DirentSize + len(d.at(i).Name)
			if block.used+size > blockSize {
				if !yield(block) {
					return
				}
				block = directoryBlock{first: i}
			}
			block.end, block.used = i+1, block.used+size
		}
		yield(block)
	}
}
