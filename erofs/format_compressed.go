package erofs

import (
	"math/bits"

	"github.com/mkimg/mkimg/common/codec"
)

// A compressed file is cut into extents at any byte. Each is stored as a pcluster, which holds one
// stream or raw bytes. The index has an entry for each lcluster, a fixed slice of the file.
const (
	maxPclusterSize = 1 << 20
	maxExtentSize   = 12 << 20
)

type algorithm uint8

const (
	algorithmLZ4 algorithm = iota
	algorithmLZMA
	algorithmDeflate
	algorithmZstd
	algorithmCount
)

var algorithmStreams = [algorithmCount]codec.Stream{codec.LZ4, codec.MicroLZMA, codec.Deflate, codec.Zstd}

// configSizes holds the length of each algorithm's config record.
var configSizes = [algorithmCount]int{14, 14, 6, 6}

const (
	lz4MaxDistance    = 1<<16 - 1
	zstdMinWindowBits = 10
)

// With incompatConfigs, a record for each algorithm follows the superblock, lowest first. Each is
// | u16 length | payload |, aligned to 4.
type config struct {
	// window bounds match distances, in bytes. LZ4 stores it as a u16 and LZMA as a u32. DEFLATE
	// stores its log2, and Zstandard that less 10 after a byte of format.
	window         int64
	pclusterBlocks uint16 // LZ4: the largest pcluster
	format         uint16 // LZMA and Zstandard: must be 0
}

func parseConfig(a algorithm, payload []byte) config {
	const widest = 62
	switch a {
	case algorithmLZ4:
		c := config{window: int64(le.Uint16(payload)), pclusterBlocks: max(le.Uint16(payload[2:]), 1)}
		if c.window == 0 {
			c.window = lz4MaxDistance
		}
		return c
	case algorithmLZMA:
		return config{window: int64(le.Uint32(payload)), format: le.Uint16(payload[4:])}
	case algorithmDeflate:
		return config{window: 1 << min(payload[0], widest)}
	default:
		return config{window: 1 << min(int(payload[1])+zstdMinWindowBits, widest), format: uint16(payload[0])}
	}
}

// append appends the whole record, whose length is a multiple of 4.
func (c config) append(dst []byte, a algorithm) []byte {
	dst, payload := extend(le.AppendUint16(dst, uint16(configSizes[a])), configSizes[a])
	windowBits := byte(bits.Len64(uint64(c.window - 1)))
	switch a {
	case algorithmLZ4:
		le.PutUint16(payload, uint16(c.window))
		le.PutUint16(payload[2:], c.pclusterBlocks)
	case algorithmLZMA:
		le.PutUint32(payload, uint32(c.window))
		le.PutUint16(payload[4:], c.format)
	case algorithmDeflate:
		payload[0] = windowBits
	default:
		payload[0], payload[1] = byte(c.format), windowBits-zstdMinWindowBits
	}
	return dst
}

const (
	mapHeaderSize = 8 // also its alignment
	// wholeFragment, in a map header read as a u64, makes the other bits the offset of the whole
	// file in the packed inode.
	wholeFragment uint64 = 1 << 63
)

type advise uint16

const (
	adviseCompact2B  advise = 0x01 // in layoutCompact
	adviseExtents    advise = 0x01 // in layoutFull: encoded extents, and no index
	adviseBigHead1   advise = 0x02 // such pclusters carry a block count
	adviseBigHead2   advise = 0x04 // the same for HEAD2 and PLAIN
	adviseInline     advise = 0x08 // the last pcluster follows the index
	adviseInterlaced advise = 0x10 // raw data is rotated within its block
	adviseFragment   advise = 0x20 // the last extent is in the packed inode

	// With adviseExtents, bits 1 and 2 give the record size as 4 << bits.
	adviseRecordShift = 1
	adviseRecordMask  = 0x06
)

type mapHeader struct {
	// low is the fragment's offset, the inline pcluster's size << 16, or the count of encoded extents.
	low    uint32 // 0
	advise advise // 4
	// With encoded extents, these two are the high bits of the count.
	algorithms  uint8 // 6: HEAD1's in bits 0-3, HEAD2's in bits 4-7
	clusterBits uint8 // 7: log2 of the blocks in an lcluster, in bits 0-3
}

func parseMapHeader(b []byte) mapHeader {
	return mapHeader{le.Uint32(b), advise(le.Uint16(b[4:])), b[6], b[7]}
}

func (h mapHeader) append(dst []byte) []byte {
	return append(le.AppendUint16(le.AppendUint32(dst, h.low), uint16(h.advise)), h.algorithms, h.clusterBits)
}

type lclusterType uint8

// An extent starts in each lcluster but a NONHEAD.
const (
	lclusterPlain lclusterType = iota
	lclusterHead1
	lclusterNonhead
	lclusterHead2
)

const (
	lclusterTypeMask = 3
	// blockCountFlag in the back of an extent's first NONHEAD makes the rest of it the pcluster's
	// length in blocks.
	blockCountFlag = 0x800
	maxDelta       = blockCountFlag - 1

	// A full index: | map header | 8 reserved bytes | entries |
	fullIndexGap   = 8
	fullEntrySize  = 8
	partialRefFlag = 0x8000

	// A compact index: | map header | 4B packs up to a multiple of 32 | 2B packs | 4B packs |
	// A pack is its entries' bits and then a u32 base address.
	pack4BSize, pack4BEntries, pack4BBits = 8, 2, 16
	pack2BSize, pack2BEntries, pack2BBits = 32, 16, 14
	minValueBits                          = 12 // an entry is value | type << max(this, log2 lcluster)
)

// lcluster is one entry of an index. The offsets are those of a full one.
type lcluster struct {
	kind    lclusterType // 0
	partial bool         // 0: the extent is a prefix of the stream
	offset  uint16       // 2: where in the lcluster the extent starts
	block   uint32       // 4, in a head
	back    uint16       // 4, in a NONHEAD: lclusters to the head
	forward uint16       // 6, in a NONHEAD: lclusters to the next head
}

func parseFullEntry(b []byte) lcluster {
	first := le.Uint16(b)
	if first&lclusterTypeMask == uint16(lclusterNonhead) {
		return lcluster{kind: lclusterNonhead, back: le.Uint16(b[4:]), forward: le.Uint16(b[6:])}
	}
	return lcluster{
		kind: lclusterType(first & lclusterTypeMask), partial: first&partialRefFlag != 0,
		offset: le.Uint16(b[2:]), block: le.Uint32(b[4:]),
	}
}

func (c lcluster) appendFull(dst []byte) []byte {
	first := uint16(c.kind)
	if c.partial {
		first |= partialRefFlag
	}
	dst = le.AppendUint16(le.AppendUint16(dst, first), c.offset)
	if c.kind == lclusterNonhead {
		return le.AppendUint16(le.AppendUint16(dst, c.back), c.forward)
	}
	return le.AppendUint32(dst, c.block)
}

// compactParts returns how many of a compact index's entries lie in the leading 4B packs and in the
// 2B packs, given where the first pack starts.
func compactParts(start, entries int64, with2B bool) (lead, middle int64) {
	lead = min(entries, (alignUp(start, pack2BSize)-start)/pack4BSize*pack4BEntries)
	if with2B {
		middle = (entries - lead) / pack2BEntries * pack2BEntries
	}
	return lead, middle
}

// An encoded extent is the first 4, 8, 16 or 32 bytes of
// | u32 length | u64 offset in the image | u64 offset in the file | 12 reserved bytes |.
// These are the bits of its length.
const (
	extentLengthMask     = 1<<21 - 1 // 0 is a hole
	extentPartial        = 1 << 27
	extentAlgorithmShift = 28 // the algorithm plus 1, or 0 for raw data
)
