package match

import (
	"encoding/binary"
	"math"
	"unsafe"
)

const (
	// MaxInput is the most that a Finder takes, so that positions fit 32 bits with room to spare.
	MaxInput = 1 << 30
	// MaxLength is the longest match that a Finder measures.
	MaxLength = 1 << 12
	// MaxWindow is the furthest that a Finder looks back.
	MaxWindow = 1<<16 - 1

	shortGram = 4
	longGram  = 7
	// Two slots for each position in a window: a collision costs more than the cache does.
	hashBits   = 17
	tripleBits = 15
	hashFactor = 0x9E3779B185EBCA87

	// ringSize holds the links of a window and of what is linked ahead of it.
	ringSize   = 1 << 17
	tripleRing = 2 * MaxLength
	// linkBatch positions are linked at a time, in a loop without a branch to mispredict.
	linkBatch = 256
	// Linking stops only at a multiple of group, or at the input's end.
	group = 8
)

// A chain links each position to the nearest earlier one whose first bytes have the same hash.
type chain struct {
	gram  int                   // how many bytes are hashed
	tries int                   // how many candidates a search looks at
	heads [1 << hashBits]uint32 // the latest position, plus the Finder's origin
	links [ringSize]uint16      // a distance; MaxWindow if there is none nearer
}

func (c *chain) link(slot uint64, at int, stamp uint32) {
	c.links[at&(ringSize-1)] = replace(&c.heads[slot], stamp)
}

// linkGroups hashes a whole group before it stores anything. Where loads may not pass earlier
// stores, as in many virtual machines, each position would otherwise wait for the one before.
func (c *chain) linkGroups(data unchecked, at, end int, origin uint32, mask uint64) {
	for factor := uint64(hashFactor) << (64 - 8*c.gram); at < end; at += group {
		slot := func(i int) uint64 { return data.load64(at+i) * factor >> (64 - hashBits) & mask }
		s0, s1, s2, s3, s4, s5, s6, s7 := slot(0), slot(1), slot(2), slot(3), slot(4), slot(5), slot(6), slot(7)
		links, stamp := (*[group]uint16)(c.links[at&(ringSize-group):]), origin+uint32(at)
		links[0], links[1] = replace(&c.heads[s0], stamp), replace(&c.heads[s1], stamp+1)
		links[2], links[3] = replace(&c.heads[s2], stamp+2), replace(&c.heads[s3], stamp+3)
		links[4], links[5] = replace(&c.heads[s4], stamp+4), replace(&c.heads[s5], stamp+5)
		links[6], links[7] = replace(&c.heads[s6], stamp+6), replace(&c.heads[s7], stamp+7)
	}
}

func (c *chain) at(position int) int { return int(c.links[position&(ringSize-1)]) }

// A tripleTable is like a chain of three bytes of which only the first link is ever followed.
type tripleTable struct {
	heads [1 << tripleBits]uint32
	links [tripleRing]uint16
}

func (t *tripleTable) link(word uint64, at int, stamp uint32) {
	t.links[at&(tripleRing-1)] = replace(&t.heads[hash(word, 3, tripleBits)], stamp)
}

func (t *tripleTable) linkGroups(data unchecked, at, end int, origin uint32) {
	for ; at < end; at += group {
		slot := func(i int) uint64 { return hash(data.load64(at+i), 3, tripleBits) }
		s0, s1, s2, s3, s4, s5, s6, s7 := slot(0), slot(1), slot(2), slot(3), slot(4), slot(5), slot(6), slot(7)
		links, stamp := (*[group]uint16)(t.links[at&(tripleRing-group):]), origin+uint32(at)
		links[0], links[1] = replace(&t.heads[s0], stamp), replace(&t.heads[s1], stamp+1)
		links[2], links[3] = replace(&t.heads[s2], stamp+2), replace(&t.heads[s3], stamp+3)
		links[4], links[5] = replace(&t.heads[s4], stamp+4), replace(&t.heads[s5], stamp+5)
		links[6], links[7] = replace(&t.heads[s6], stamp+6), replace(&t.heads[s7], stamp+7)
	}
}

// hash returns so many bits for the first gram bytes of word.
func hash(word uint64, gram, bits uint) uint64 {
	return word << (64 - 8*gram) * hashFactor >> (64 - bits)
}

// replace makes stamp the head, and returns the link to the old one.
func replace(head *uint32, stamp uint32) uint16 {
	link := uint16(min(stamp-*head, MaxWindow))
	*head = stamp
	return link
}

// A Finder finds repeats within one input at a time, for formats with a window of up to 64 KiB.
// What it finds depends on that input alone. A search may start before an earlier one
// by a few bytes only.
type Finder struct {
	src    []byte
	linked int // positions before this one are in the chains
	// origin grows by more than a window from input to input, which puts all that the tables
	// remember out of reach without clearing them.
	origin      uint32
	short, long chain
	triples     *tripleTable
	slotMask    uint64
}

// Effort bounds one search.
type Effort struct {
	// Short and Long are how many candidates are tried for matches under and from 7 bytes.
	Short, Long int
	// Triples turns on Finder.Triple.
	Triples bool
	// HalfWindow tells that no match beyond 32 KiB is wanted, so half the slots will do.
	HalfWindow bool
}

// NewFinder returns a finder that searches with the given effort.
func NewFinder(effort Effort) *Finder {
	f := new(Finder)
	f.slotMask = 1<<hashBits - 1
	if effort.HalfWindow {
		f.slotMask >>= 1
	}
	f.short.gram, f.short.tries = shortGram, effort.Short
	f.long.gram, f.long.tries = longGram, effort.Long
	if effort.Triples {
		f.triples = new(tripleTable)
	}
	return f
}

// Reset starts on src, of at most MaxInput bytes. It takes constant time but once in 3 GiB.
func (f *Finder) Reset(src []byte) {
	f.origin += uint32(f.linked) + MaxWindow
	if f.origin > math.MaxUint32-MaxInput-4*MaxWindow {
		clear(f.short.heads[:])
		clear(f.long.heads[:])
		if f.triples != nil {
			clear(f.triples.heads[:])
		}
		f.origin = MaxWindow
	}
	f.src, f.linked = src, 0
}

// need makes sure that a position is linked.
func (f *Finder) need(position int) {
	if position >= f.linked {
		f.linkThrough(position)
	}
}

// linkThrough links the positions up to last and a batch more.
func (f *Finder) linkThrough(last int) {
	start, end := f.linked, min((last+linkBatch)&^(group-1), len(f.src))
	whole := start + max(min(end, len(f.src)-7)-start, 0)/group*group
	data, origin := f.data(), f.origin
	f.short.linkGroups(data, start, whole, origin, f.slotMask)
	f.long.linkGroups(data, start, whole, origin, f.slotMask)
	if f.triples != nil {
		f.triples.linkGroups(data, start, whole, origin)
	}
	for at := whole; at < end; at++ {
		var padded [8]byte
		copy(padded[:], f.src[at:])
		word := binary.LittleEndian.Uint64(padded[:])
		f.short.link(hash(word, shortGram, hashBits)&f.slotMask, at, origin+uint32(at))
		f.long.link(hash(word, longGram, hashBits)&f.slotMask, at, origin+uint32(at))
		if f.triples != nil {
			f.triples.link(word, at, origin+uint32(at))
		}
	}
	f.linked = end
}

// unchecked reads the input without bounds checks. Each search checks its own range once, and
// every candidate lies between the input's start and that range.
type unchecked struct{ start unsafe.Pointer }

func (f *Finder) data() unchecked { return unchecked{unsafe.Pointer(unsafe.SliceData(f.src))} }

func (u unchecked) load32(at int) uint32 {
	return binary.LittleEndian.Uint32((*[4]byte)(unsafe.Add(u.start, at))[:])
}

func (u unchecked) load64(at int) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(u.start, at))[:])
}
