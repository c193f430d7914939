package squashfs

import (
	"fmt"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
)

// writeInodes fills the inode and directory tables.
func (b *build) writeInodes() {
	b.places = make([]place, len(b.tree.Inodes))
	for _, n := range b.tree.Inodes {
		if b.out.err != nil {
			return
		}
		switch n.Mode.Type() {
		case tree.Directory:
		case tree.Regular:
			b.writeFile(n)
		default:
			b.writeSpecial(n)
		}
	}
	b.writeDirectory(b.tree.Root, b.writeBelow(b.tree.Root))
}

// beginInode records the place of the inode that comes next, and returns its common fields.
func (b *build) beginInode(n *tree.Inode) inode {
	number := b.numbers[n.Index]
	b.places[number-1] = b.inodes.next()
	for len(b.firstNumbers) <= b.inodes.next().block() {
		b.firstNumbers = append(b.firstNumbers, number)
	}
	set := b.xattrs.of(n.Xattrs)
	mtime, _ := clampTime(n.Mtime.Sec)
	return inode{
		kind: typeOf(n.Mode), permissions: set.accessACL.ModeWithout(uint16(n.Mode & tree.PermMask)),
		uidSlot: uint16(b.ids.slot(n.UID)), gidSlot: uint16(b.ids.slot(n.GID)),
		mtime: mtime, number: number, nlink: n.Nlink, xattrs: set.slot,
	}
}

func (b *build) writeSpecial(n *tree.Inode) {
	record := b.beginInode(n)
	record.device, record.size, record.extended = n.Device, uint64(len(n.Target())), record.needsExtended()
	open := record.append(b.inodes.open)
	if record.kind == typeSymlink {
		open = append(open, n.Target()...)
		if record.extended {
			open = append32(open, record.xattrs)
		}
	}
	b.inodes.commit(open)
}

func (b *build) writeFile(n *tree.Inode) {
	record, data := b.beginInode(n), b.dataOf(n)
	record.size, record.fragment = uint64(n.Size), none32
	if data.Tail.Size > 0 {
		record.fragment, record.fragmentOffset = b.fragments.slots[data.Tail.Block], data.Tail.Offset
	}
	covered := int64(data.Tail.Size)
	for _, extent := range data.Extents {
		covered += extent.Size
		if extent.Kind == pipeline.Hole {
			record.sparse += uint64(extent.Size)
		} else if record.start == 0 {
			record.start = uint64(extent.Offset)
		}
	}
	if covered != n.Size {
		b.out.fail(fmt.Errorf("%q: a file of %d bytes has %d bytes of data", b.tree.PathOf(n), n.Size, covered))
	}
	record.extended = record.needsExtended()

	t := b.inodes
	t.commit(record.append(t.open))
	for _, extent := range data.Extents {
		word := wordOf(extent)
		// Only a hole spans more than one block.
		for left := extent.Size; left > 0 && b.out.err == nil; left -= int64(b.BlockSize) {
			t.commit(le.AppendUint32(t.open, uint32(word)))
		}
	}
}

func wordOf(extent pipeline.Extent) lengthWord {
	if extent.Kind == pipeline.Raw {
		return lengthWord(extent.Stored) | dataRaw
	}
	return lengthWord(extent.Stored)
}
