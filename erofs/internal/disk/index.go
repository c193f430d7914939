package disk

type LclusterType uint8

// An extent starts in each lcluster but a NONHEAD.
const (
	LclusterPlain LclusterType = iota
	LclusterHead1
	LclusterNonhead
	LclusterHead2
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

	// A compact index: | map header | 4B packs up to a multiple of 32 | 2B packs | 4B packs |
	// A pack is its entries' bits and then a u32 base address.
	Pack4BSize, Pack4BEntries, Pack4BBits = 8, 2, 16
	Pack2BSize, Pack2BEntries, Pack2BBits = 32, 16, 14
	MinValueBits                          = 12 // an entry is value | type << max(this, log2 lcluster)
)

// Lcluster is one entry of an index. The offsets are those of a full one.
type Lcluster struct {
	Kind    LclusterType // 0
	Partial bool         // 0: the extent is a prefix of the stream
	Offset  uint16       // 2: where in the lcluster the extent starts
	Block   uint32       // 4, in a head
	Back    uint16       // 4, in a NONHEAD: lclusters to the head
	Forward uint16       // 6, in a NONHEAD: lclusters to the next head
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

// CompactParts returns how many of a compact index's entries lie in the leading 4B packs and in the
// 2B packs, given where the first pack starts.
func CompactParts(start, entries int64, with2B bool) (lead, middle int64) {
	lead = min(entries, (AlignUp(start, Pack2BSize)-start)/Pack4BSize*Pack4BEntries)
	if with2B {
		middle = (entries - lead) / Pack2BEntries * Pack2BEntries
	}
	return lead, middle
}
