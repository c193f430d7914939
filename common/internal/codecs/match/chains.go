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

	// ringSize holds the links of a window and of what is linked ahead of it.
	ringSize   = 1 << 17
	tripleRing = 2 * MaxLength
	// linkBatch positions are linked at a time, in a loop without a branch to mispredict.
	linkBatch = 256
)

// A chain links each position to the nearest earlier one whose first bytes have the same hash.
type chain struct {
	gram   int                   // how many bytes are hashed
	tries  int                   // how many candidates a search looks at
	enough int                   // a match this long ends a walk
	heads  [1 << hashBits]uint32 // the latest position, plus the Finder's origin
	links  [ringSize]uint16      // a distance; MaxWindow if there is none nearer
}

func (c *chain) at(position int) int { return int(c.links[position&(ringSize-1)]) }

// A tripleTable is like a chain of three bytes of which only the first link is ever followed.
type tripleTable struct {
	heads [1 << tripleBits]uint32
	links [tripleRing]uint16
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
	slots       int // of each chain's heads, how many are in use

	wideLinks [linkBatch]uint32
	padded    [linkBatch + 7]byte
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
	f.slots = 1 << hashBits
	if effort.HalfWindow {
		f.slots /= 2
	}
	// The short chain is walked only if the long one has nothing, so it has no match of that gram.
	f.short.gram, f.short.tries, f.short.enough = shortGram, effort.Short, longGram-1
	f.long.gram, f.long.tries, f.long.enough = longGram, effort.Long, MaxLength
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

// linkThrough links the batches up to the one that holds last.
func (f *Finder) linkThrough(last int) {
	for f.linked <= last && f.linked < len(f.src) {
		at, src := f.linked, f.src[f.linked:]
		count := min(len(src), linkBatch)
		if len(src) < linkBatch+7 { // every position needs eight bytes
			clear(f.padded[copy(f.padded[:], src):])
			src = f.padded[:]
		}
		link := func(ring []uint16, heads []uint32, gram int) {
			Link(f.wideLinks[:count], heads, src, gram, f.origin+uint32(at))
			narrow((*[linkBatch]uint16)(ring[at&(len(ring)-1):]), &f.wideLinks)
		}
		link(f.short.links[:], f.short.heads[:f.slots], shortGram)
		link(f.long.links[:], f.long.heads[:f.slots], longGram)
		if f.triples != nil {
			link(f.triples.links[:], f.triples.heads[:], 3)
		}
		f.linked += count
	}
}

func narrowGo(links *[linkBatch]uint16, wide *[linkBatch]uint32) {
	for i, link := range wide {
		links[i] = uint16(min(link, MaxWindow))
	}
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
