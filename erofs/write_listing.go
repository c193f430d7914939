package erofs

import (
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// splitListing encodes a directory's entries, or a symlink's target, into d.listing. It returns
// the part that takes blocks of its own and the part that lies beside the inode.
func (d *draft) splitListing(n *tree.Inode) (blocks, inline []byte) {
	if n.IsDir() {
		d.listing = d.appendDirectory(d.listing[:0], n)
	} else {
		d.listing = append(d.listing[:0], n.Target()...)
	}
	// Linux before 6.12 wants a symlink's inode and inline target in one block.
	fields := d.fields(n)
	tail := len(d.listing) % d.options.BlockSize
	fits := fields.EncodedSize()+disk.XattrAreaSize(fields.XattrCount)+tail <= d.options.BlockSize
	// Linux reads a directory's blocks ahead, but inodes one block at a time. So any but a short
	// tail is cheaper to reach with the others.
	if !fits || len(d.listing) > d.options.BlockSize && tail > d.options.BlockSize/4 {
		tail = 0
	}
	cut := len(d.listing) - tail
	return d.listing[:cut], d.listing[cut:]
}

func (d *draft) appendDirectory(dst []byte, dir *tree.Inode) []byte {
	d.names = append(d.names[:0], dir.Entries()...)
	for _, dot := range [...]tree.Entry{{Name: ".", Inode: dir}, {Name: "..", Inode: dir.Parent()}} {
		i, _ := slices.BinarySearchFunc(d.names, dot, func(a, b tree.Entry) int { return strings.Compare(a.Name, b.Name) })
		d.names = slices.Insert(d.names, i, dot)
	}
	for rest := d.names; len(rest) > 0; {
		count, used := 0, 0
		for ; count < len(rest) && used+disk.DirentSize+len(rest[count].Name) <= d.options.BlockSize; count++ {
			used += disk.DirentSize + len(rest[count].Name)
		}
		dst, _ = disk.Extend(dst, disk.AlignUp(len(dst), d.options.BlockSize)-len(dst))
		nameOffset := count * disk.DirentSize
		for _, entry := range rest[:count] {
			dst = disk.Dirent{Nid: disk.Nid(d.nids[entry.Inode.Index]), NameOffset: uint16(nameOffset), FileType: disk.FileTypeOf(entry.Inode.Mode)}.Append(dst)
			nameOffset += len(entry.Name)
		}
		for _, entry := range rest[:count] {
			dst = append(dst, entry.Name...)
		}
		rest = rest[count:]
	}
	return dst
}
