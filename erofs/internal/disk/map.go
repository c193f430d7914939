package disk

const (
	MapHeaderSize = 8 // also its alignment
	// WholeFragment, in a map header read as a u64, makes the other bits the offset of the whole
	// file in the packed inode.
	WholeFragment uint64 = 1 << 63
)

// Advise is the flags of a MapHeader.
type Advise uint16

const (
	AdviseCompact2B  Advise = 0x01 // in LayoutCompact
	AdviseExtents    Advise = 0x01 // in LayoutFull: encoded extents, and no index
	AdviseBigHead1   Advise = 0x02 // such pclusters carry a block count
	AdviseBigHead2   Advise = 0x04 // the same for HEAD2 and PLAIN
	AdviseInline     Advise = 0x08 // the last pcluster follows the index
	AdviseInterlaced Advise = 0x10 // raw data is rotated within its block
	AdviseFragment   Advise = 0x20 // the last extent is in the packed inode

	// With AdviseExtents, bits 1 and 2 give the record size as 4 << bits.
	AdviseRecordShift = 1
	AdviseRecordMask  = 0x06
)

// MapHeader follows the xattr area of a compressed file. With the inode's Layout it says what comes next:
//
//	WholeFragment is set             nothing: all of the file is in the packed inode
//	LayoutCompact                    a compact index
//	LayoutFull                       a full index
//	LayoutFull with AdviseExtents    encoded extents
type MapHeader struct {
	// Low is the fragment's offset, the inline pcluster's size << 16, or the count of encoded extents.
	Low    uint32 // 0
	Advise Advise // 4
	// With encoded extents, these two are the high bits of the count.
	Algorithms  uint8 // 6: HEAD1's in bits 0-3, HEAD2's in bits 4-7
	ClusterBits uint8 // 7: log2 of the blocks in an lcluster, in bits 0-3
}

func ParseMapHeader(b []byte) MapHeader {
	return MapHeader{le.Uint32(b), Advise(le.Uint16(b[4:])), b[6], b[7]}
}

func (h MapHeader) Append(dst []byte) []byte {
	return append(le.AppendUint16(le.AppendUint32(dst, h.Low), uint16(h.Advise)), h.Algorithms, h.ClusterBits)
}
