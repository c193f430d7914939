package squashfs

import (
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
)

// inodeType is one of the seven basic types. On disk an extended inode has extendedTypes more.
type inodeType uint16

const (
	typeDirectory inodeType = iota + 1
	typeFile
	typeSymlink
	typeBlockDevice
	typeCharDevice
	typeFIFO
	typeSocket

	extendedTypes = 7
)

var typeModes = [...]tree.Mode{
	typeDirectory: tree.Directory, typeFile: tree.Regular, typeSymlink: tree.Symlink,
	typeBlockDevice: tree.BlockDevice, typeCharDevice: tree.CharDevice, typeFIFO: tree.FIFO, typeSocket: tree.Socket,
}

func typeOf(mode tree.Mode) inodeType {
	return inodeType(slices.Index(typeModes[:], mode.Type()))
}

// inode is the fixed part of an inode of any type. After a header of
//
//	0:2 type | 2:2 permissions | 4:2 uid slot | 6:2 gid slot | 8:4 mtime | 12:4 number
//
// come, as offset:size,
//
//	directory  16:4 block | 20:4 nlink | 24:2 size | 26:2 offset | 28:4 parent
//	 extended  16:4 nlink | 20:4 size | 24:4 block | 28:4 parent | 32:2 indexes | 34:2 offset | 36:4 xattrs | index
//	file       16:4 start | 20:4 fragment | 24:4 offset | 28:4 size | length words
//	 extended  16:8 start | 24:8 size | 32:8 sparse | 40:4 nlink | 44:4 fragment | 48:4 offset | 52:4 xattrs | length words
//	symlink    16:4 nlink | 20:4 size | target | if extended, 4 xattrs
//	device     16:4 nlink | 20:4 device | if extended, 24:4 xattrs
//	others     16:4 nlink | if extended, 20:4 xattrs
type inode struct {
	size                     uint64
	start, sparse            uint64    // of a file
	listing                  reference // of a directory
	fragment, fragmentOffset uint32    // of a file
	parent                   uint32    // of a directory
	mtime, number, nlink     uint32
	xattrs                   uint32 // a slot in the xattr id table, or none32
	device                   tree.Device
	kind                     inodeType
	permissions              uint16
	uidSlot, gidSlot         uint16
	indexCount               uint16 // of a directory
	extended                 bool
}

const inodeHeaderSize = 16

// inodeSizes are the lengths of the fixed parts, by the type on disk.
var inodeSizes = [...]int{1: 32, 32, 24, 24, 24, 20, 20, 40, 56, 24, 28, 28, 24, 24}

// needsExtended reports whether the basic form would lose something.
func (n *inode) needsExtended() bool {
	switch {
	case n.xattrs != none32:
		return true
	case n.kind == typeDirectory:
		return n.size > math.MaxUint16 || n.indexCount > 0
	case n.kind == typeFile:
		return n.nlink > 1 || n.sparse > 0 || n.size > math.MaxUint32 || n.start > math.MaxUint32
	}
	return false
}

// listingBlockAt returns the offset of a directory's block field.
func (n *inode) listingBlockAt() int {
	if n.extended {
		return 24
	}
	return 16
}

func (n *inode) append(b []byte) []byte {
	kind := n.kind
	if n.extended {
		kind += extendedTypes
	}
	b = append16(b, uint16(kind), n.permissions, n.uidSlot, n.gidSlot)
	b = append32(b, n.mtime, n.number)
	switch kind {
	case typeDirectory:
		b = append32(b, uint32(n.listing.block()), n.nlink)
		return append32(append16(b, uint16(n.size), uint16(n.listing.offset())), n.parent)
	case typeDirectory + extendedTypes:
		b = append32(b, n.nlink, uint32(n.size), uint32(n.listing.block()), n.parent)
		b = append16(b, n.indexCount, uint16(n.listing.offset()))
	case typeFile:
		return append32(b, uint32(n.start), n.fragment, n.fragmentOffset, uint32(n.size))
	case typeFile + extendedTypes:
		b = le.AppendUint64(le.AppendUint64(le.AppendUint64(b, n.start), n.size), n.sparse)
		b = append32(b, n.nlink, n.fragment, n.fragmentOffset)
	case typeSymlink, typeSymlink + extendedTypes:
		return append32(b, n.nlink, uint32(n.size))
	default:
		b = append32(b, n.nlink)
		if n.isDevice() {
			b = append32(b, uint32(n.device))
		}
	}
	if n.extended {
		b = append32(b, n.xattrs)
	}
	return b
}

// parseInode reads a fixed part whose type and length the caller has checked.
func parseInode(b []byte) inode {
	u32 := func(at int) uint32 { return le.Uint32(b[at:]) }
	kind := inodeType(le.Uint16(b))
	n := inode{
		kind: kind, permissions: le.Uint16(b[2:]), uidSlot: le.Uint16(b[4:]), gidSlot: le.Uint16(b[6:]),
		mtime: u32(8), number: u32(12), nlink: u32(16), xattrs: none32,
	}
	if kind > extendedTypes {
		n.kind, n.extended = kind-extendedTypes, true
		if n.kind != typeSymlink {
			n.xattrs = u32(len(b) - 4)
		}
	}
	switch kind {
	case typeDirectory:
		n.listing, n.nlink = makeReference(u32(16), le.Uint16(b[26:])), u32(20)
		n.size, n.parent = uint64(le.Uint16(b[24:])), u32(28)
	case typeDirectory + extendedTypes:
		n.size, n.listing = uint64(u32(20)), makeReference(u32(24), le.Uint16(b[34:]))
		n.parent, n.indexCount = u32(28), le.Uint16(b[32:])
	case typeFile:
		n.start, n.fragment, n.fragmentOffset, n.size, n.nlink = uint64(u32(16)), u32(20), u32(24), uint64(u32(28)), 1
	case typeFile + extendedTypes:
		n.start, n.size, n.sparse = le.Uint64(b[16:]), le.Uint64(b[24:]), le.Uint64(b[32:])
		n.nlink, n.fragment, n.fragmentOffset = u32(40), u32(44), u32(48)
	case typeSymlink, typeSymlink + extendedTypes:
		n.size = uint64(u32(20))
	default:
		if n.isDevice() {
			n.device = tree.Device(u32(20))
		}
	}
	return n
}

func (n *inode) isDevice() bool { return n.kind == typeBlockDevice || n.kind == typeCharDevice }

func append16(b []byte, values ...uint16) []byte {
	for _, v := range values {
		b = le.AppendUint16(b, v)
	}
	return b
}

func append32(b []byte, values ...uint32) []byte {
	for _, v := range values {
		b = le.AppendUint32(b, v)
	}
	return b
}
