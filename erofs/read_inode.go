package erofs

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// A node is a parsed inode. The lookup.Inode that it starts with points back at it.
type node struct {
	lookup.Inode
	fields disk.Inode
	holder *node // the metabox, or nil if the inode is in the image
	offset int64 // in the holder
	data   atomic.Pointer[lookup.Data]
}

func nodeOf(n *lookup.Inode) *node { return n.Private.(*node) }

func (n *node) xattrStart() int64 { return n.offset + int64(n.fields.EncodedSize()) }

// xattrEnd is where the inline tail, the chunk table or the map header follows.
func (n *node) xattrEnd() int64 {
	return n.xattrStart() + int64(disk.XattrAreaSize(n.fields.XattrCount))
}

func (n *node) hasContent() bool {
	t := n.Mode.Type()
	return n.Size > 0 && (t == tree.Regular || t == tree.Directory || t == tree.Symlink)
}

func (n *node) isCompressed() bool {
	return n.fields.Layout == disk.LayoutFull || n.fields.Layout == disk.LayoutCompact
}

func (n *node) corrupt(format string, args ...any) error {
	if n.holder != nil {
		format = "in the metabox: " + format
	}
	return lookup.Corrupt(n.offset, format, args...)
}

// Inode implements lookup.Backend.
func (r *Reader) Inode(id lookup.ID) (*lookup.Inode, error) {
	n, err := r.readNode(disk.Nid(id))
	if err != nil {
		return nil, err
	}
	return &n.Inode, nil
}

func (r *Reader) readNode(id disk.Nid) (*node, error) {
	const maxSlot = 1 << 56 // far beyond any image, and short of overflow
	n, slot := new(node), id&^disk.InMetabox
	switch {
	case slot >= maxSlot || id&disk.InMetabox != 0 && r.metabox == nil:
		return nil, fmt.Errorf("%w: nid %#x lies outside the image", lookup.ErrCorrupt, uint64(id))
	case id&disk.InMetabox != 0:
		n.holder, n.offset = r.metabox, int64(slot)*disk.SlotSize
	default:
		n.offset = r.blockAt(disk.BlockAddr(r.super.MetaAddr)) + int64(slot)*disk.SlotSize
	}

	from := r.areaOf(n.holder)
	b, err := from.Bytes(n.offset, disk.CompactInodeSize)
	if err == nil && b[0]&disk.FormatExtended != 0 {
		b, err = from.Bytes(n.offset, disk.ExtendedInodeSize)
	}
	if err != nil {
		return nil, err
	}
	n.fields = disk.ParseInode(b)
	if format := le.Uint16(b); format&^disk.FormatKnown != 0 || n.fields.Layout > disk.LayoutChunks {
		return nil, n.corrupt("unknown inode format %#x", format)
	}
	if err := r.interpret(n, id); err != nil {
		return nil, err
	}
	if n.HasXattrs {
		b, err = from.Bytes(n.xattrStart(), disk.XattrHeaderSize)
		if err != nil {
			return nil, err
		}
		n.Filter = disk.ParseXattrHeader(b).Filter
	}
	return n, nil
}

// interpret fills n.Inode from the stored fields.
func (r *Reader) interpret(n *node, id disk.Nid) error {
	d := &n.fields
	n.Inode = lookup.Inode{
		ID: lookup.ID(id), Number: r.inodeNumber(id), Size: int64(d.Size), Mtime: d.Mtime,
		UID: d.UID, GID: d.GID, Nlink: d.Nlink, Mode: d.Mode, HasXattrs: d.XattrCount != 0, Private: n,
	}
	if !d.Extended {
		n.Mtime = tree.Time{Sec: r.super.Epoch + d.Mtime.Sec, Nsec: r.super.FixedNsec}
	}
	if t := d.Mode.Type(); t == tree.CharDevice || t == tree.BlockDevice {
		n.Device = tree.Device(d.U)
	}
	switch {
	case disk.FileTypeOf(d.Mode) == 0:
		return n.corrupt("the mode %#o has no known file type", d.Mode)
	case d.Size > math.MaxInt64:
		return n.corrupt("the size is negative")
	case n.Mtime.Nsec >= 1e9:
		return n.corrupt("the time has %d nanoseconds", n.Mtime.Nsec)
	}
	return nil
}

// Sectors returns st_blocks. Only a compressed file records its blocks; in any other, holes count too.
func (r *Reader) Sectors(inode *lookup.Inode) (int64, error) {
	n := nodeOf(inode)
	blocks := int64(n.fields.U)
	if !n.isCompressed() {
		blocks = int64((n.fields.Size + uint64(r.blockSize) - 1) >> r.super.BlockBits)
	}
	return blocks * (r.blockSize / lookup.SectorSize), nil
}

// inodeNumber returns st_ino. With a metabox the kernel moves the top bit of a nid to bit 31.
func (r *Reader) inodeNumber(id disk.Nid) uint64 {
	if !r.has(disk.IncompatMetabox) {
		return uint64(id)
	}
	const low = 1<<31 - 1
	return uint64(id&^low<<1 | id>>63<<31 | id&low)
}

func (r *Reader) dataOf(n *node) *lookup.Data {
	if data := n.data.Load(); data != nil {
		return data
	}
	n.data.CompareAndSwap(nil, r.storage.Data(r, &n.Inode))
	return n.data.Load()
}

// content returns a range of a directory or a symlink, which is not empty and inside the file.
func (r *Reader) content(n *node, offset int64, length int) ([]byte, error) {
	if layout := n.fields.Layout; layout == disk.LayoutPlain || layout == disk.LayoutInline {
		p, err := r.flatPiece(n, offset)
		if err != nil {
			return nil, err
		}
		if p.form == formRaw && offset+int64(length) <= p.end {
			return r.areaOf(p.holder).Bytes(p.at+offset-p.start, length)
		}
	}
	return r.dataOf(n).Bytes(offset, length)
}

// Readlink implements lookup.Backend.
func (r *Reader) Readlink(n *lookup.Inode) (string, error) {
	if n.Size == 0 {
		return "", nil
	}
	target, err := r.content(nodeOf(n), 0, int(n.Size))
	return string(target), err
}
