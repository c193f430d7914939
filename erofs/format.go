package erofs

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/tree"
)

// All integers are little-endian. A parse function needs its structure's whole size.
var le = binary.LittleEndian

type (
	blockAddr uint64 // blocks from the start of the image
	nid       uint64 // 32-byte slots from the start of the metadata area
)

// alignUp rounds x up to a multiple of n, a power of two.
func alignUp[T ~int | ~int64](x, n T) T { return (x + n - 1) &^ (n - 1) }

const (
	superblockOffset   = 1024
	superblockSize     = 128
	superblockSlotSize = 16
	superblockMagic    = 0xE0F5E1E2

	minBlockBits = 9
	maxBlockBits = 16 // a kernel mounts blocks up to its page size

	deviceSlotSize = 128 // | 64-byte tag | u32 blocks | u32 first block | u16, u16 high halves |
)

type superblock struct {
	checksum        uint32           // 4, after the magic
	compat          compatFeatures   // 8
	blockBits       uint8            // 12
	extSlots        uint8            // 13: 16 more bytes each
	rootNid         uint16           // 14: with rootNidWide, bits 32-47 of blocks
	inodes          uint64           // 16
	epoch           int64            // 24: the time of compact inodes
	fixedNsec       uint32           // 32
	blocks          uint32           // 36
	metaAddr        uint32           // 40: the origin of nids
	xattrAddr       uint32           // 44: the origin of shared xattr ids
	uuid            [16]byte         // 48
	volumeName      [16]byte         // 64
	incompat        incompatFeatures // 80
	algorithms      uint16           // 84: a bitmap with incompatConfigs, else LZ4's greatest distance
	extraDevices    uint16           // 86
	deviceTableSlot uint16           // 88: in units of deviceSlotSize
	dirBlockBits    uint8            // 90: must be 0
	prefixCount     uint8            // 91: long xattr prefixes
	prefixStart     uint32           // 92: in units of 4 bytes
	packedNid       nid              // 96
	filterReserved  uint8            // 104: unless it is 0 the kernel ignores name filters
	digestPrefix    uint8            // 105
	buildTime       uint32           // 108: seconds after epoch
	rootNidWide     nid              // 112: with incompat48Bit, replaces rootNid unless it is 0
	metaboxNid      nid              // 128: in the first extension slot
}

func (s *superblock) size() int { return superblockSize + superblockSlotSize*int(s.extSlots) }

// parseSuperblock reads metaboxNid only if b is long enough to hold it.
func parseSuperblock(b []byte) superblock {
	s := superblock{
		checksum: le.Uint32(b[4:]), compat: compatFeatures(le.Uint32(b[8:])),
		blockBits: b[12], extSlots: b[13], rootNid: le.Uint16(b[14:]), inodes: le.Uint64(b[16:]),
		epoch: int64(le.Uint64(b[24:])), fixedNsec: le.Uint32(b[32:]), blocks: le.Uint32(b[36:]),
		metaAddr: le.Uint32(b[40:]), xattrAddr: le.Uint32(b[44:]),
		uuid: [16]byte(b[48:]), volumeName: [16]byte(b[64:]),
		incompat: incompatFeatures(le.Uint32(b[80:])), algorithms: le.Uint16(b[84:]),
		extraDevices: le.Uint16(b[86:]), deviceTableSlot: le.Uint16(b[88:]), dirBlockBits: b[90],
		prefixCount: b[91], prefixStart: le.Uint32(b[92:]), packedNid: nid(le.Uint64(b[96:])),
		filterReserved: b[104], digestPrefix: b[105], buildTime: le.Uint32(b[108:]),
		rootNidWide: nid(le.Uint64(b[112:])),
	}
	if s.extSlots > 0 && len(b) >= superblockSize+superblockSlotSize {
		s.metaboxNid = nid(le.Uint64(b[128:]))
	}
	return s
}

func (s *superblock) append(dst []byte) []byte {
	dst, b := extend(dst, s.size())
	le.PutUint32(b, superblockMagic)
	le.PutUint32(b[4:], s.checksum)
	le.PutUint32(b[8:], uint32(s.compat))
	b[12], b[13] = s.blockBits, s.extSlots
	le.PutUint16(b[14:], s.rootNid)
	le.PutUint64(b[16:], s.inodes)
	le.PutUint64(b[24:], uint64(s.epoch))
	le.PutUint32(b[32:], s.fixedNsec)
	le.PutUint32(b[36:], s.blocks)
	le.PutUint32(b[40:], s.metaAddr)
	le.PutUint32(b[44:], s.xattrAddr)
	copy(b[48:], s.uuid[:])
	copy(b[64:], s.volumeName[:])
	le.PutUint32(b[80:], uint32(s.incompat))
	le.PutUint16(b[84:], s.algorithms)
	le.PutUint16(b[86:], s.extraDevices)
	le.PutUint16(b[88:], s.deviceTableSlot)
	b[90], b[91] = s.dirBlockBits, s.prefixCount
	le.PutUint32(b[92:], s.prefixStart)
	le.PutUint64(b[96:], uint64(s.packedNid))
	b[104], b[105] = s.filterReserved, s.digestPrefix
	le.PutUint32(b[108:], s.buildTime)
	le.PutUint64(b[112:], uint64(s.rootNidWide))
	if s.extSlots > 0 {
		le.PutUint64(b[128:], uint64(s.metaboxNid))
	}
	return dst
}

// extend appends n zeros to dst, and returns them apart too.
func extend(dst []byte, n int) (all, added []byte) {
	all = append(dst, make([]byte, n)...)
	return all, all[len(dst):]
}

// checksumLength is how many bytes from superblockOffset on the checksum covers.
func checksumLength(blockSize int) int {
	if blockSize > superblockOffset {
		return blockSize - superblockOffset
	}
	return blockSize
}

// superblockChecksum takes the covered bytes, and counts their checksum field as zero.
func superblockChecksum(covered []byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	sum := crc32.Update(0, table, covered[:4])
	sum = crc32.Update(sum, table, make([]byte, 4))
	return ^crc32.Update(sum, table, covered[8:])
}

const (
	slotSize          = 32
	compactInodeSize  = 32
	extendedInodeSize = 64

	inMetabox nid = 1 << 63 // the slot is in the metabox's content
)

// dataLayout says where an inode's data is.
type dataLayout uint8

const (
	layoutPlain   dataLayout = iota // whole at block u
	layoutFull                      // compressed: a full index, or encoded extents
	layoutInline                    // whole blocks at u, and the rest after the xattr area
	layoutCompact                   // compressed: a compact index
	layoutChunks                    // u is the chunk format
)

// The bits of an inode's first field.
const (
	formatExtended    = 0x01
	formatLayoutShift = 1
	formatLayoutMask  = 0x0E
	formatBit4        = 0x10
	formatKnown       = 0x1F
)

// An inode: | compact or extended fields | xattr area | tail, chunk table or map header |
// Where two offsets are given, the second is that in an extended inode.
type diskInode struct {
	extended bool       // 0
	layout   dataLayout // 0
	// bit4 means that a directory stores no ".", or that a compact inode of another type has one
	// link and keeps uHigh in its place.
	bit4       bool
	xattrCount uint16    // 2: see xattrAreaSize
	mode       tree.Mode // 4
	nlink      uint32    // 6, 44
	uHigh      uint16    // 6: bits 32-47 of u
	size       uint64    // 8
	mtime      tree.Time // 12, 32: in a compact inode, whole seconds after the epoch
	u          uint32    // 16: a block, a count of blocks, a chunk format or a tree.Device
	serial     uint32    // 20
	uid, gid   uint32    // 24
}

func (d *diskInode) encodedSize() int {
	if d.extended {
		return extendedInodeSize
	}
	return compactInodeSize
}

func (d *diskInode) hasImplicitLink() bool { return d.bit4 && d.mode.Type() != tree.Directory }

func parseInode(b []byte) diskInode {
	format := b[0]
	d := diskInode{
		extended: format&formatExtended != 0, bit4: format&formatBit4 != 0,
		layout:     dataLayout(format & formatLayoutMask >> formatLayoutShift),
		xattrCount: le.Uint16(b[2:]), mode: tree.Mode(le.Uint16(b[4:])),
		u: le.Uint32(b[16:]), serial: le.Uint32(b[20:]),
	}
	if d.extended {
		d.uHigh, d.size = le.Uint16(b[6:]), le.Uint64(b[8:])
		d.uid, d.gid = le.Uint32(b[24:]), le.Uint32(b[28:])
		d.mtime = tree.Time{Sec: int64(le.Uint64(b[32:])), Nsec: le.Uint32(b[40:])}
		d.nlink = le.Uint32(b[44:])
		return d
	}
	d.nlink, d.size = uint32(le.Uint16(b[6:])), uint64(le.Uint32(b[8:]))
	d.mtime.Sec = int64(le.Uint32(b[12:]))
	d.uid, d.gid = uint32(le.Uint16(b[24:])), uint32(le.Uint16(b[26:]))
	if d.hasImplicitLink() {
		d.nlink, d.uHigh = 1, uint16(d.nlink)
	}
	return d
}

// append cuts what a compact inode cannot hold: the caller chooses extended.
func (d *diskInode) append(dst []byte) []byte {
	dst, b := extend(dst, d.encodedSize())
	b[0] = byte(d.layout) << formatLayoutShift
	if d.bit4 {
		b[0] |= formatBit4
	}
	le.PutUint16(b[2:], d.xattrCount)
	le.PutUint16(b[4:], uint16(d.mode))
	le.PutUint16(b[6:], d.uHigh)
	le.PutUint32(b[16:], d.u)
	le.PutUint32(b[20:], d.serial)
	if d.extended {
		b[0] |= formatExtended
		le.PutUint64(b[8:], d.size)
		le.PutUint32(b[24:], d.uid)
		le.PutUint32(b[28:], d.gid)
		le.PutUint64(b[32:], uint64(d.mtime.Sec))
		le.PutUint32(b[40:], d.mtime.Nsec)
		le.PutUint32(b[44:], d.nlink)
		return dst
	}
	if !d.hasImplicitLink() {
		le.PutUint16(b[6:], uint16(d.nlink))
	}
	le.PutUint32(b[8:], uint32(d.size))
	le.PutUint32(b[12:], uint32(d.mtime.Sec))
	le.PutUint16(b[24:], uint16(d.uid))
	le.PutUint16(b[26:], uint16(d.gid))
	return dst
}

// The chunk format, and the chunk table's two kinds of entry: | u32 block |, or
// | u16 high bits | u16 device | u32 block |. The table is aligned to its entry size.
const (
	chunkBitsMask = 0x1F // log2 of the blocks in a chunk
	chunkIndexes  = 0x20
	chunk48Bit    = 0x40

	chunkAddrSize  = 4
	chunkIndexSize = 8

	holeAddr   = 1<<32 - 1
	holeAddr48 = 1<<48 - 1
)

const (
	direntSize    = 12
	maxNameLength = 255
)

// A directory block: | dirent 0 | ... | dirent n-1 | name 0 | ... | name n-1 | zeros |
type dirent struct {
	nid        nid      // 0
	nameOffset uint16   // 8: from the block's start; entry 0's is 12*n
	fileType   fileType // 10
}

func parseDirent(b []byte) dirent {
	return dirent{nid(le.Uint64(b)), le.Uint16(b[8:]), fileType(b[10])}
}

func (d dirent) append(dst []byte) []byte {
	dst = le.AppendUint16(le.AppendUint64(dst, uint64(d.nid)), d.nameOffset)
	return append(dst, byte(d.fileType), 0)
}

// fileType is an index of fileTypes; 0 means unknown.
type fileType uint8

var fileTypes = [...]tree.Mode{
	0, tree.Regular, tree.Directory, tree.CharDevice, tree.BlockDevice, tree.FIFO, tree.Socket, tree.Symlink,
}

func fileTypeOf(mode tree.Mode) fileType {
	for t, m := range fileTypes {
		if m == mode.Type() {
			return fileType(t)
		}
	}
	return 0
}

const (
	xattrHeaderSize = 12
	xattrEntrySize  = 4
	xattrAlign      = 4 // also the size and the unit of a shared id

	maxSharedXattrs  = 255
	maxXattrValue    = 1<<16 - 1
	maxXattrAreaSize = xattrHeaderSize + xattrAlign*(1<<16-2)

	// An entry's index is an xattr.Namespace, or longPrefix plus a place in the table of long
	// prefixes. A record there is | u16 length | u8 namespace | infix |, aligned to 4.
	longPrefix      = 0x80
	maxLongPrefixes = 128
)

func xattrAreaSize(xattrCount uint16) int {
	if xattrCount == 0 {
		return 0
	}
	return xattrHeaderSize + xattrAlign*(int(xattrCount)-1)
}

// xattrCountOf is the inverse of xattrAreaSize.
func xattrCountOf(areaSize int) uint16 {
	if areaSize == 0 {
		return 0
	}
	return uint16((areaSize-xattrHeaderSize)/xattrAlign + 1)
}

// An xattr area: | header | u32 shared ids | inline entries |
type xattrHeader struct {
	filter      bloom.Word // 0
	sharedCount uint8      // 4
}

func parseXattrHeader(b []byte) xattrHeader { return xattrHeader{bloom.Word(le.Uint32(b)), b[4]} }

func (h xattrHeader) append(dst []byte) []byte {
	return le.AppendUint64(le.AppendUint32(dst, uint32(h.filter)), uint64(h.sharedCount))
}

// An xattr, inline or shared: | entry | name without its prefix | value | zeros up to 4 |
type xattrEntry struct {
	nameLength  uint8  // 0
	index       uint8  // 1
	valueLength uint16 // 2
}

func parseXattrEntry(b []byte) xattrEntry { return xattrEntry{b[0], b[1], le.Uint16(b[2:])} }

// size counts the name, the value and the padding too.
func (e xattrEntry) size() int {
	return alignUp(xattrEntrySize+int(e.nameLength)+int(e.valueLength), xattrAlign)
}

// appendXattr appends a whole xattr, whose name and value must fit their fields.
func appendXattr(dst []byte, index uint8, name, value string) []byte {
	e := xattrEntry{uint8(len(name)), index, uint16(len(value))}
	dst, b := extend(dst, e.size())
	b[0], b[1] = e.nameLength, e.index
	le.PutUint16(b[2:], e.valueLength)
	copy(b[xattrEntrySize:], name)
	copy(b[xattrEntrySize+len(name):], value)
	return dst
}
