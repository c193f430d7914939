package disk

import "iter"

// A compact index holds the entries of a full one, which index.go draws, in 2 or 4 bytes each, not 8.
// It groups them in packs, named 2B and 4B for those sizes. A pack has a slot for each entry, and one
// address, its base, for all its heads:
//
//	4B pack,  8 bytes:  |  2 slots of 16 bits | u32 base |
//	2B pack, 32 bytes:  | 16 slots of 14 bits | u32 base |
//	slot:               | 12 bits of value | 2 bits of type |     lowest bits first
//
// A 2B pack must lie on a multiple of 32 bytes, so 4B packs lead up to the first, and take what is left:
//
//	| map header | up to three 4B packs | 2B packs | up to eight 4B packs |
//
// A slot has room for one value, so a reader works out the rest from the pack alone:
//
//   - A head stores its offset. Its block is the base plus the blocks of the pclusters before it in the
//     pack, and one more unless pclusters are big. So the pclusters of a pack must be consecutive.
//   - A NONHEAD stores back, or the block count that stands in its place.
//   - But in a pack's last slot it stores forward, unless it has the block count. Its back follows
//     from the slot before.
//
// There is no bit for a partial reference. A file that has one, or whose pclusters jump within a pack,
// needs a full index. test/layouts/testdata/erofs-big-pclusters.txt shows both kinds of pack.
const (
	Pack4BSize, Pack4BEntries, Pack4BBits = 8, 2, 16
	Pack2BSize, Pack2BEntries, Pack2BBits = 32, 16, 14

	// MinValueBits is the width of a slot's value, unless lclusters are larger than 4 KiB.
	MinValueBits = 12
	packBaseSize = 4
)

// A CompactIndex is the shape of one: how its entries are dealt out to packs.
type CompactIndex struct {
	Entries int64
	Lead    int64 // entries in the leading 4B packs
	Middle  int64 // entries in 2B packs
	Big     bool  // pclusters carry block counts
}

// NewCompactIndex returns the shape of an index whose first pack starts at the offset start.
func NewCompactIndex(start, entries int64, advise Advise) CompactIndex {
	x := CompactIndex{Entries: entries, Big: advise&AdviseBigHead1 != 0}
	x.Lead = min(entries, (AlignUp(start, Pack2BSize)-start)/Pack4BSize*Pack4BEntries)
	if advise&AdviseCompact2B != 0 {
		x.Middle = (entries - x.Lead) / Pack2BEntries * Pack2BEntries
	}
	return x
}

// Size returns the length of all packs. An odd last entry takes a whole one.
func (x CompactIndex) Size() int64 {
	return (x.Entries-x.Middle+1)/Pack4BEntries*Pack4BSize + x.Middle/Pack2BEntries*Pack2BSize
}

// A Pack is the place of one in its index.
type Pack struct {
	First, Slots int64 // its entries
	Offset, Size int64 // its bytes
	slotBits     int
}

// PackOf returns the pack that holds entry k.
func (x CompactIndex) PackOf(k int64) Pack {
	// Lead and Middle are even, so every 4B pack starts at an even entry.
	p := Pack{First: k &^ 1, Slots: Pack4BEntries, Size: Pack4BSize, slotBits: Pack4BBits}
	if k >= x.Lead && k < x.Lead+x.Middle {
		p = Pack{First: k - (k-x.Lead)%Pack2BEntries, Slots: Pack2BEntries, Size: Pack2BSize, slotBits: Pack2BBits}
	}
	in2BPacks := min(max(p.First-x.Lead, 0), x.Middle)
	p.Offset = 4*(p.First-in2BPacks) + 2*in2BPacks
	return p
}

// Unpack decodes the bytes of pack p into p.Slots entries, with the blocks and the last back that it
// leaves out. Only the last entry gets a forward.
func (x CompactIndex) Unpack(entries []Lcluster, p Pack, b []byte, valueBits uint8) {
	block := le.Uint32(b[p.Size-packBaseSize:])
	before := x.blocksBeforePack() // of the pcluster before, unless a block count says otherwise
	for i := range int(p.Slots) {
		slot := le.Uint32(b[i*p.slotBits/8:]) >> (i * p.slotBits % 8)
		value := uint16(slot & (1<<valueBits - 1))
		c := Lcluster{Kind: LclusterType(slot >> valueBits & LclusterTypeMask)}
		switch {
		case c.IsHead():
			block += before
			c.Offset, c.Block, before = value, block, 1
		case value&BlockCountFlag != 0:
			c.Back = value
			if x.Big {
				before = uint32(value &^ BlockCountFlag)
			}
		case i < int(p.Slots)-1:
			c.Back = value
		case entries[i-1].IsHead():
			c.Back, c.Forward = 1, value
		default:
			c.Back, c.Forward = uint16(min(entries[i-1].Steps()+1, MaxDelta)), value
		}
		entries[i] = c
	}
}

func (x CompactIndex) blocksBeforePack() uint32 {
	if x.Big {
		return 0
	}
	return 1
}

// Holds reports whether the packs can express the entries.
func (x CompactIndex) Holds(entries iter.Seq[Lcluster]) bool {
	for _, pack := range x.packs(entries) {
		if _, ok := x.baseOf(pack); !ok {
			return false
		}
	}
	return true
}

// Append appends the packs of entries that it Holds, for lclusters of up to 4 KiB.
func (x CompactIndex) Append(dst []byte, entries iter.Seq[Lcluster]) []byte {
	for p, pack := range x.packs(entries) {
		var b []byte
		dst, b = Extend(dst, int(p.Size))
		for i, c := range pack {
			value := c.Back
			if c.IsHead() {
				value = c.Offset
			} else if i == int(p.Slots)-1 && !c.IsBlockCount() {
				value = min(c.Forward, MaxDelta)
			}
			slot, at := uint32(value)|uint32(c.Kind)<<MinValueBits, b[i*p.slotBits/8:]
			le.PutUint32(at, le.Uint32(at)|slot<<(i*p.slotBits%8))
		}
		base, _ := x.baseOf(pack)
		le.PutUint32(b[p.Size-packBaseSize:], base)
	}
	return dst
}

// packs yields each pack with its entries, which are valid until the next.
func (x CompactIndex) packs(entries iter.Seq[Lcluster]) iter.Seq2[Pack, []Lcluster] {
	return func(yield func(Pack, []Lcluster) bool) {
		p, pack := x.PackOf(0), make([]Lcluster, 0, Pack2BEntries)
		for c := range entries {
			pack = append(pack, c)
			next := p.First + int64(len(pack))
			if int64(len(pack)) < p.Slots && next < x.Entries {
				continue
			}
			if !yield(p, pack) {
				return
			}
			p, pack = x.PackOf(next), pack[:0]
		}
	}
}

// baseOf finds the one address from which Unpack derives the block of every head, if there is one.
func (x CompactIndex) baseOf(pack []Lcluster) (base uint32, ok bool) {
	distance, before, found := int64(0), int64(x.blocksBeforePack()), false
	for _, c := range pack {
		if c.IsBlockCount() {
			before = int64(c.Back &^ BlockCountFlag)
		}
		if !c.IsHead() {
			continue
		}
		distance, before = distance+before, 1
		wanted := int64(c.Block) - distance
		switch {
		case c.Partial:
			return 0, false
		case c.NoBlock:
		case wanted < 0 || found && wanted != int64(base):
			return 0, false
		default:
			base, found = uint32(wanted), true
		}
	}
	return base, true
}
