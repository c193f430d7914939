package metadata

import (
	"iter"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// lister measures and encodes the content of directories and symlinks.
type lister struct {
	blockSize int
	entries   []tree.Entry
}

func (l *lister) size(n *tree.Inode) (size int64) {
	if !n.IsDir() {
		return int64(len(n.Target()))
	}
	for _, used := range l.blocks(n) {
		size = disk.AlignUp(size, int64(l.blockSize)) + int64(used)
	}
	return size
}

// encode overwrites buffer.
func (l *lister) encode(buffer []byte, n *tree.Inode, nidOf func(*tree.Inode) disk.Nid) []byte {
	if !n.IsDir() {
		return append(buffer[:0], n.Target()...)
	}
	dst := buffer[:0]
	for entries := range l.blocks(n) {
		dst = disk.Pad(dst, l.blockSize)
		nameOffset := len(entries) * disk.DirentSize
		for _, e := range entries {
			dst = disk.Dirent{Nid: nidOf(e.Inode), NameOffset: uint16(nameOffset), FileType: disk.FileTypeOf(e.Inode.Mode)}.Append(dst)
			nameOffset += len(e.Name)
		}
		for _, e := range entries {
			dst = append(dst, e.Name...)
		}
	}
	return dst
}

// blocks yields the entries of each block of a directory, and the bytes that they use.
func (l *lister) blocks(dir *tree.Inode) iter.Seq2[[]tree.Entry, int] {
	// Linux finds names by a binary search, so the dots sort like any other: "+a" comes before them.
	l.entries = append(l.entries[:0], dir.Entries()...)
	for _, dot := range [...]tree.Entry{{Name: ".", Inode: dir}, {Name: "..", Inode: dir.Parent()}} {
		i, _ := slices.BinarySearchFunc(l.entries, dot, func(a, b tree.Entry) int { return strings.Compare(a.Name, b.Name) })
		l.entries = slices.Insert(l.entries, i, dot)
	}
	return func(yield func([]tree.Entry, int) bool) {
		first, used := 0, 0
		for i, e := range l.entries {
			size := disk.DirentSize + len(e.Name)
			if used+size > l.blockSize {
				if !yield(l.entries[first:i], used) {
					return
				}
				first, used = i, 0
			}
			used += size
		}
		yield(l.entries[first:], used)
	}
}
