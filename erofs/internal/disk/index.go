package disk

// An index lets Linux find the extent that holds any byte of a compressed file without a search. The
// file is divided into lclusters of one block, and each has an entry. At most one extent starts in an
// lcluster. If one does, the entry is a head, and says where; if none does, it says how far the heads
// on either side are.
//
//	lclusters  |    0     |    1     |    2     |    3     |    4     |  5  |
//	extents    |<-------------- A: a stream -------->|<- B: raw ->|<- C ->|
//	entries      HEAD1      NONHEAD    NONHEAD    PLAIN      HEAD1      PLAIN
//	             offset 0   back 1     back 2     offset     offset     offset: the file's
//	             block      forward 2  forward 1  block      block      end, and no extent
//
// A pcluster is one block, unless the map header says that they are big. Then the first NONHEAD of an
// extent, whose back could only be 1, holds the pcluster's length instead.

// LclusterType says what starts in an lcluster.
type LclusterType uint8

const (
	LclusterPlain   LclusterType = iota // raw bytes
	LclusterHead1                       // a stream of the file's first algorithm
	LclusterNonhead                     // nothing
	LclusterHead2                       // a stream of its second
)

const (
	LclusterTypeMask = 3
	// BlockCountFlag in the back of an extent's first NONHEAD makes the rest of it the pcluster's
	// length in blocks.
	BlockCountFlag = 0x800
	MaxDelta       = BlockCountFlag - 1

	// A full index: | map header | 8 reserved bytes | entries |
	FullIndexGap   = 8
	FullEntrySize  = 8
	PartialRefFlag = 0x8000
)

// Lcluster is one entry of an index. The offsets are those of a full one.
type Lcluster struct {
	Kind    LclusterType // 0
	Partial bool         // 0: the extent is a prefix of the stream
	Offset  uint16       // 2: where in the lcluster the extent starts
	Block   uint32       // 4, in a head
	Back    uint16       // 4, in a NONHEAD: lclusters to the head
	Forward uint16       // 6, in a NONHEAD: lclusters to the next head

	// NoBlock, which is not stored, marks a head that names no pcluster: that of an inline stream, of
	// a fragment, or of the file's end.
	NoBlock bool
}

func (c Lcluster) IsHead() bool { return c.Kind != LclusterNonhead }

func (c Lcluster) IsBlockCount() bool { return !c.IsHead() && c.Back&BlockCountFlag != 0 }

// Steps returns how far back a NONHEAD points.
func (c Lcluster) Steps() int64 {
	if c.IsBlockCount() {
		return 1
	}
	return int64(c.Back)
}

func ParseFullEntry(b []byte) Lcluster {
	first := le.Uint16(b)
	if first&LclusterTypeMask == uint16(LclusterNonhead) {
		return Lcluster{Kind: LclusterNonhead, Back: le.Uint16(b[4:]), Forward: le.Uint16(b[6:])}
	}
	return Lcluster{
		Kind: LclusterType(first & LclusterTypeMask), Partial: first&PartialRefFlag != 0,
		Offset: le.Uint16(b[2:]), Block: le.Uint32(b[4:]),
	}
}

func (c Lcluster) AppendFull(dst []byte) []byte {
	first := uint16(c.Kind)
	if c.Partial {
		first |= PartialRefFlag
	}
	dst = le.AppendUint16(le.AppendUint16(dst, first), c.Offset)
	if c.Kind == LclusterNonhead {
		return le.AppendUint16(le.AppendUint16(dst, c.Back), c.Forward)
	}
	return le.AppendUint32(dst, c.Block)
}
