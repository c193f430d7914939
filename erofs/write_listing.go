package erofs

import (
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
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
	disk := d.fields(n)
	tail := len(d.listing) % d.options.BlockSize
	fits := disk.encodedSize()+xattrAreaSize(disk.xattrCount)+tail <= d.options.BlockSize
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
		for ; count < len(rest) && used+direntSize+len(rest[count].Name) <= d.options.BlockSize; count++ {
			used += direntSize + len(rest[count].Name)
		}
		dst, _ = extend(dst, alignUp(len(dst), d.options.BlockSize)-len(dst))
		nameOffset := count * direntSize
		for _, entry := range rest[:count] {
			dst = dirent{nid(d.nids[entry.Inode.Index]), uint16(nameOffset), fileTypeOf(entry.Inode.Mode)}.append(dst)
			nameOffset += len(entry.Name)
		}
		for _, entry := range rest[:count] {
			dst = append(dst, entry.Name...)
		}
		rest = rest[count:]
	}
	return dst
}
