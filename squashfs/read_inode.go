package squashfs

import (
	"math"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
)

// node is an inode as read, with the place of what follows its fixed part.
type node struct {
	inode
	trailer reference
}

// openNode is the Private part of a lookup.Inode.
type openNode struct {
	node
	lastSearch atomic.Pointer[search] // of a directory, if one was long
}

func nodeOf(n *lookup.Inode) *node { return &n.Private.(*openNode).node }

// readNode reads an inode's fixed part.
func (c *cursor) readNode() (n node) {
	var buffer [len(zeros)]byte
	fixed := append(buffer[:0], c.read(inodeHeaderSize)...)
	kind := int(le.Uint16(fixed))
	if kind == 0 || kind >= len(inodeSizes) {
		c.fail("unknown inode type %d", kind)
		return n
	}
	n.inode = parseInode(append(fixed, c.read(inodeSizes[kind]-inodeHeaderSize)...))
	n.trailer = c.reference()
	if n.size > math.MaxInt64 {
		c.fail("inode %d has a negative size", n.number)
	}
	return n
}

// Inode implements lookup.Backend.
func (r *Reader) Inode(id lookup.ID) (*lookup.Inode, error) {
	c := r.cursorAt(r.inodeArea(), reference(id))
	both := &struct {
		public  lookup.Inode
		private openNode
	}{private: openNode{node: c.readNode()}}
	n := &both.private
	if n.kind == typeSymlink && n.extended {
		if n.size > lookup.MaxTargetLength {
			return nil, lookup.ExceedsLimit(lookup.MaxTargetLength, "bytes in a symlink's target")
		}
		c.skip(int64(n.size))
		n.xattrs = c.uint32()
	}
	if slot := max(n.uidSlot, n.gidSlot); int(slot) >= len(r.ids) {
		c.fail("inode %d has the owner or group in slot %d of an id table of %d", n.number, slot, len(r.ids))
	}
	if c.err != nil {
		return nil, c.err
	}
	both.public = lookup.Inode{
		ID: id, Number: uint64(n.number), Size: int64(n.size), Mtime: tree.Time{Sec: int64(n.mtime)},
		UID: r.ids[n.uidSlot], GID: r.ids[n.gidSlot], Nlink: n.nlink, Device: n.device,
		Mode: typeModes[n.kind] | tree.Mode(n.permissions)&tree.PermMask,
		// Like the kernel, take no notice of a slot in an image without the table.
		HasXattrs: n.xattrs != none32 && r.xattrIDs.count > 0, XattrSet: n.xattrs,
		Private: n,
	}
	return &both.public, nil
}

// Sectors returns st_blocks: a file's bytes outside holes, before compression, and any inode's xattrs.
func (r *Reader) Sectors(inode *lookup.Inode) (int64, error) {
	sectors := func(bytes uint64) int64 { return int64((bytes + lookup.SectorSize - 1) / lookup.SectorSize) }
	var data int64
	if n := nodeOf(inode); n.kind == typeFile {
		data = sectors(n.size - min(n.sparse, n.size))
	}
	if !inode.HasXattrs {
		return data, nil
	}
	const sizeAt = referenceSize + 4 // a set's entry: | reference | u32 count | u32 size |
	entry, err := r.tableEntry(&r.xattrIDs, inode.XattrSet)
	if err != nil {
		return data, err
	}
	return data + sectors(uint64(le.Uint32(entry[sizeAt:]))), nil
}

// Readlink implements lookup.Backend.
func (r *Reader) Readlink(link *lookup.Inode) (string, error) {
	c := r.cursorAt(r.inodeArea(), nodeOf(link).trailer)
	target := c.read(int(link.Size))
	if c.err != nil {
		return "", c.err
	}
	return string(target), nil
}

// skipTrailer passes what follows n's fixed part.
func (c *cursor) skipTrailer(n *node) {
	switch n.kind {
	case typeFile:
		c.skip(c.r.blockCount(n) * lengthWordSize)
	case typeSymlink:
		c.skip(int64(n.size))
		if n.extended {
			c.uint32()
		}
	case typeDirectory:
		for i := 0; i < int(n.indexCount) && c.err == nil; i++ {
			c.readIndexEntry()
		}
	}
}
