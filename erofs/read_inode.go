package erofs

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
)

// A node is a parsed inode. The lookup.Inode that it starts with points back at it.
type node struct {
	lookup.Inode
	disk   diskInode
	holder *node // the metabox, or nil if the inode is in the image
	offset int64 // in the holder
	data   atomic.Pointer[lookup.Data]
}

func nodeOf(n *lookup.Inode) *node { return n.Private.(*node) }

func (n *node) xattrStart() int64 { return n.offset + int64(n.disk.encodedSize()) }

// xattrEnd is where the inline tail, the chunk table or the map header follows.
func (n *node) xattrEnd() int64 { return n.xattrStart() + int64(xattrAreaSize(n.disk.xattrCount)) }

func (n *node) hasContent() bool {
	t := n.Mode.Type()
	return n.Size > 0 && (t == tree.Regular || t == tree.Directory || t == tree.Symlink)
}

func (n *node) isCompressed() bool {
	return n.disk.layout == layoutFull || n.disk.layout == layoutCompact
}

func (n *node) corrupt(format string, args ...any) error {
	if n.holder != nil {
		format = "in the metabox: " + format
	}
	return lookup.Corrupt(n.offset, format, args...)
}

// Inode implements lookup.Backend.
func (r *Reader) Inode(id lookup.ID) (*lookup.Inode, error) {
	n, err := r.readNode(nid(id))
	if err != nil {
		return nil, err
	}
	return &n.Inode, nil
}

func (r *Reader) readNode(id nid) (*node, error) {
	const maxSlot = 1 << 56 // far beyond any image, and short of overflow
	n, slot := new(node), id&^inMetabox
	switch {
	case slot >= maxSlot || id&inMetabox != 0 && r.metabox == nil:
		return nil, fmt.Errorf("%w: nid %#x lies outside the image", lookup.ErrCorrupt, uint64(id))
	case id&inMetabox != 0:
		n.holder, n.offset = r.metabox, int64(slot)*slotSize
	default:
		n.offset = r.blockAt(blockAddr(r.super.metaAddr)) + int64(slot)*slotSize
	}

	from := r.areaOf(n.holder)
	b, err := from.Bytes(n.offset, compactInodeSize)
	if err == nil && b[0]&formatExtended != 0 {
		b, err = from.Bytes(n.offset, extendedInodeSize)
	}
	if err != nil {
		return nil, err
	}
	n.disk = parseInode(b)
	if format := le.Uint16(b); format&^formatKnown != 0 || n.disk.layout > layoutChunks {
		return nil, n.corrupt("unknown inode format %#x", format)
	}
	if err := r.interpret(n, id); err != nil {
		return nil, err
	}
	if n.HasXattrs {
		if b, err = from.Bytes(n.xattrStart(), xattrHeaderSize); err != nil {
			return nil, err
		}
		n.Filter = parseXattrHeader(b).filter
	}
	return n, nil
}

// interpret fills n.Inode from the stored fields.
func (r *Reader) interpret(n *node, id nid) error {
	d := &n.disk
	n.Inode = lookup.Inode{
		ID: lookup.ID(id), Number: r.inodeNumber(id), Size: int64(d.size), Mtime: d.mtime,
		UID: d.uid, GID: d.gid, Nlink: d.nlink, Mode: d.mode, HasXattrs: d.xattrCount != 0, Private: n,
	}
	if !d.extended {
		n.Mtime = tree.Time{Sec: r.super.epoch + d.mtime.Sec, Nsec: r.super.fixedNsec}
	}
	if t := d.mode.Type(); t == tree.CharDevice || t == tree.BlockDevice {
		n.Device = tree.Device(d.u)
	}
	switch {
	case fileTypeOf(d.mode) == 0:
		return n.corrupt("the mode %#o has no known file type", d.mode)
	case d.size > math.MaxInt64:
		return n.corrupt("the size is negative")
	case n.Mtime.Nsec >= 1e9:
		return n.corrupt("the time has %d nanoseconds", n.Mtime.Nsec)
	}
	return nil
}

// inodeNumber returns st_ino. With a metabox the kernel moves the top bit of a nid to bit 31.
func (r *Reader) inodeNumber(id nid) uint64 {
	if !r.has(incompatMetabox) {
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
	if layout := n.disk.layout; layout == layoutPlain || layout == layoutInline {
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
