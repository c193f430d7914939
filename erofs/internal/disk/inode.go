package disk

import "github.com/mkimg/mkimg/common/tree"

const (
	SlotSize          = 32
	CompactInodeSize  = 32
	ExtendedInodeSize = 64

	InMetabox Nid = 1 << 63 // the slot is in the metabox's content
)

// Layout says where an inode's data is.
type Layout uint8

const (
	LayoutPlain   Layout = iota // whole at block U
	LayoutFull                  // compressed: a full index, or encoded extents
	LayoutInline                // whole blocks at U, and the rest after the xattr area
	LayoutCompact               // compressed: a compact index
	LayoutChunks                // U is the chunk format
)

// The bits of an inode's first field.
const (
	FormatExtended    = 0x01
	FormatLayoutShift = 1
	FormatLayoutMask  = 0x0E
	FormatBit4        = 0x10
	FormatKnown       = 0x1F
)

// Inode is the fields that start an inode. There is no table of them: one may start at any slot.
//
//	| 32 bytes if compact, 64 if extended | xattr area | inline tail, chunk table or map header |
//
// Where two offsets are given, the second is that in an extended inode.
type Inode struct {
	Extended bool   // 0
	Layout   Layout // 0
	// Bit4 means that a directory stores no ".", or that a compact inode of another type has one
	// link and keeps UHigh in its place.
	Bit4       bool
	XattrCount uint16    // 2: see XattrAreaSize
	Mode       tree.Mode // 4
	Nlink      uint32    // 6, 44
	UHigh      uint16    // 6: bits 32-47 of U
	Size       uint64    // 8
	Mtime      tree.Time // 12, 32: in a compact inode, whole seconds after the superblock's Epoch
	U          uint32    // 16: a block, a count of blocks, a chunk format or a tree.Device
	Serial     uint32    // 20
	UID, GID   uint32    // 24
}

func (d *Inode) EncodedSize() int {
	if d.Extended {
		return ExtendedInodeSize
	}
	return CompactInodeSize
}

func (d *Inode) HasImplicitLink() bool { return d.Bit4 && d.Mode.Type() != tree.Directory }

func ParseInode(b []byte) Inode {
	format := b[0]
	d := Inode{
		Extended: format&FormatExtended != 0, Bit4: format&FormatBit4 != 0,
		Layout:     Layout(format & FormatLayoutMask >> FormatLayoutShift),
		XattrCount: le.Uint16(b[2:]), Mode: tree.Mode(le.Uint16(b[4:])),
		U: le.Uint32(b[16:]), Serial: le.Uint32(b[20:]),
	}
	if d.Extended {
		d.UHigh, d.Size = le.Uint16(b[6:]), le.Uint64(b[8:])
		d.UID, d.GID = le.Uint32(b[24:]), le.Uint32(b[28:])
		d.Mtime = tree.Time{Sec: int64(le.Uint64(b[32:])), Nsec: le.Uint32(b[40:])}
		d.Nlink = le.Uint32(b[44:])
		return d
	}
	d.Nlink, d.Size = uint32(le.Uint16(b[6:])), uint64(le.Uint32(b[8:]))
	d.Mtime.Sec = int64(le.Uint32(b[12:]))
	d.UID, d.GID = uint32(le.Uint16(b[24:])), uint32(le.Uint16(b[26:]))
	if d.HasImplicitLink() {
		d.Nlink, d.UHigh = 1, uint16(d.Nlink)
	}
	return d
}

// Append cuts what a compact inode cannot hold: the caller chooses extended.
func (d *Inode) Append(dst []byte) []byte {
	dst, b := Extend(dst, d.EncodedSize())
	b[0] = byte(d.Layout) << FormatLayoutShift
	if d.Bit4 {
		b[0] |= FormatBit4
	}
	le.PutUint16(b[2:], d.XattrCount)
	le.PutUint16(b[4:], uint16(d.Mode))
	le.PutUint16(b[6:], d.UHigh)
	le.PutUint32(b[16:], d.U)
	le.PutUint32(b[20:], d.Serial)
	if d.Extended {
		b[0] |= FormatExtended
		le.PutUint64(b[8:], d.Size)
		le.PutUint32(b[24:], d.UID)
		le.PutUint32(b[28:], d.GID)
		le.PutUint64(b[32:], uint64(d.Mtime.Sec))
		le.PutUint32(b[40:], d.Mtime.Nsec)
		le.PutUint32(b[44:], d.Nlink)
		return dst
	}
	if !d.HasImplicitLink() {
		le.PutUint16(b[6:], uint16(d.Nlink))
	}
	le.PutUint32(b[8:], uint32(d.Size))
	le.PutUint32(b[12:], uint32(d.Mtime.Sec))
	le.PutUint16(b[24:], uint16(d.UID))
	le.PutUint16(b[26:], uint16(d.GID))
	return dst
}
