package disk

import "hash/crc32"

const (
	SuperblockOffset   = 1024
	SuperblockSize     = 128
	SuperblockSlotSize = 16
	SuperblockMagic    = 0xE0F5E1E2

	MinBlockBits = 9
	MaxBlockBits = 16 // a kernel mounts blocks up to its page size

	DeviceSlotSize = 128 // | 64-byte tag | u32 blocks | u32 first block | u16, u16 high halves |
)

// Superblock lies at SuperblockOffset, after room for a boot sector.
//
//	| magic and fields | extension slots | a Config for each algorithm |
type Superblock struct {
	Checksum        uint32           // 4, after the magic
	Compat          CompatFeatures   // 8
	BlockBits       uint8            // 12
	ExtSlots        uint8            // 13: 16 more bytes each
	RootNid         uint16           // 14: with RootNidWide, bits 32-47 of blocks
	Inodes          uint64           // 16
	Epoch           int64            // 24: the base time, which compact inodes have
	FixedNsec       uint32           // 32
	Blocks          uint32           // 36
	MetaAddr        uint32           // 40: the origin of nids
	XattrAddr       uint32           // 44: the origin of shared xattr ids
	UUID            [16]byte         // 48
	VolumeName      [16]byte         // 64
	Incompat        IncompatFeatures // 80
	Algorithms      uint16           // 84: a bitmap with IncompatConfigs, else LZ4's greatest distance
	ExtraDevices    uint16           // 86
	DeviceTableSlot uint16           // 88: in units of DeviceSlotSize
	DirBlockBits    uint8            // 90: must be 0
	PrefixCount     uint8            // 91: long xattr prefixes
	PrefixStart     uint32           // 92: in units of 4 bytes
	PackedNid       Nid              // 96
	FilterReserved  uint8            // 104: unless it is 0 the kernel ignores name filters
	DigestPrefix    uint8            // 105
	BuildTime       uint32           // 108: seconds after epoch
	RootNidWide     Nid              // 112: with Incompat48Bit, replaces RootNid unless it is 0
	MetaboxNid      Nid              // 128: in the first extension slot
}

func (s *Superblock) Size() int { return SuperblockSize + SuperblockSlotSize*int(s.ExtSlots) }

// ParseSuperblock reads MetaboxNid only if b is long enough to hold it.
func ParseSuperblock(b []byte) Superblock {
	s := Superblock{
		Checksum: le.Uint32(b[4:]), Compat: CompatFeatures(le.Uint32(b[8:])),
		BlockBits: b[12], ExtSlots: b[13], RootNid: le.Uint16(b[14:]), Inodes: le.Uint64(b[16:]),
		Epoch: int64(le.Uint64(b[24:])), FixedNsec: le.Uint32(b[32:]), Blocks: le.Uint32(b[36:]),
		MetaAddr: le.Uint32(b[40:]), XattrAddr: le.Uint32(b[44:]),
		UUID: [16]byte(b[48:]), VolumeName: [16]byte(b[64:]),
		Incompat: IncompatFeatures(le.Uint32(b[80:])), Algorithms: le.Uint16(b[84:]),
		ExtraDevices: le.Uint16(b[86:]), DeviceTableSlot: le.Uint16(b[88:]), DirBlockBits: b[90],
		PrefixCount: b[91], PrefixStart: le.Uint32(b[92:]), PackedNid: Nid(le.Uint64(b[96:])),
		FilterReserved: b[104], DigestPrefix: b[105], BuildTime: le.Uint32(b[108:]),
		RootNidWide: Nid(le.Uint64(b[112:])),
	}
	if s.ExtSlots > 0 && len(b) >= SuperblockSize+SuperblockSlotSize {
		s.MetaboxNid = Nid(le.Uint64(b[128:]))
	}
	return s
}

func (s *Superblock) Append(dst []byte) []byte {
	dst, b := Extend(dst, s.Size())
	le.PutUint32(b, SuperblockMagic)
	le.PutUint32(b[4:], s.Checksum)
	le.PutUint32(b[8:], uint32(s.Compat))
	b[12], b[13] = s.BlockBits, s.ExtSlots
	le.PutUint16(b[14:], s.RootNid)
	le.PutUint64(b[16:], s.Inodes)
	le.PutUint64(b[24:], uint64(s.Epoch))
	le.PutUint32(b[32:], s.FixedNsec)
	le.PutUint32(b[36:], s.Blocks)
	le.PutUint32(b[40:], s.MetaAddr)
	le.PutUint32(b[44:], s.XattrAddr)
	copy(b[48:], s.UUID[:])
	copy(b[64:], s.VolumeName[:])
	le.PutUint32(b[80:], uint32(s.Incompat))
	le.PutUint16(b[84:], s.Algorithms)
	le.PutUint16(b[86:], s.ExtraDevices)
	le.PutUint16(b[88:], s.DeviceTableSlot)
	b[90], b[91] = s.DirBlockBits, s.PrefixCount
	le.PutUint32(b[92:], s.PrefixStart)
	le.PutUint64(b[96:], uint64(s.PackedNid))
	b[104], b[105] = s.FilterReserved, s.DigestPrefix
	le.PutUint32(b[108:], s.BuildTime)
	le.PutUint64(b[112:], uint64(s.RootNidWide))
	if s.ExtSlots > 0 {
		le.PutUint64(b[128:], uint64(s.MetaboxNid))
	}
	return dst
}

// ChecksumLength is how many bytes from SuperblockOffset on the checksum covers.
func ChecksumLength(blockSize int) int {
	if blockSize > SuperblockOffset {
		return blockSize - SuperblockOffset
	}
	return blockSize
}

// SuperblockChecksum takes the covered bytes, and counts their checksum field as zero.
func SuperblockChecksum(covered []byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	sum := crc32.Update(0, table, covered[:4])
	sum = crc32.Update(sum, table, make([]byte, 4))
	return ^crc32.Update(sum, table, covered[8:])
}
