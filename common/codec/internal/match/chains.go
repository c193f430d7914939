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
	hashBits  = 16

	// ringSize holds the links of a window and of what is linked ahead of it.
	ringSize = 1 << 17
	// linkBatch positions are linked at a time, in a loop without a branch to mispredict.
	linkBatch = 256
)

// A chain links each position to the nearest earlier one whose first bytes have the same hash.
type chain struct {
	gram  int                   // how many bytes are hashed
	tries int                   // how many candidates a search looks at
	heads [1 << hashBits]uint32 // the latest position, plus the Finder's origin
	links [ringSize]uint16      // a distance; MaxWindow if there is none nearer
}

func (c *chain) link(hash uint64, at int, stamp uint32) {
	head := &c.heads[hash>>(64-hashBits)]
	c.links[at&(ringSize-1)] = uint16(min(stamp-*head, MaxWindow))
	*head = stamp
}

func (c *chain) at(position int) int { return int(c.links[position&(ringSize-1)]) }

// A Finder finds repeats within one input at a time, for formats with a window of up to 64 KiB.
// What it finds depends on that input alone. Searches must not go back by more than MaxLength.
type Finder struct {
	src    []byte
	linked int // positions before this one are in the chains
	// origin grows by more than a window from input to input, which puts all that the tables
	// remember out of reach without clearing them.
	origin      uint32
	short, long chain
	triples     *chain
}

// Effort bounds one search.
type Effort struct {
	// Short and Long are how many candidates are tried for matches under and from 7 bytes.
	Short, Long int
	// Triples turns on Finder.Triple.
	Triples bool
}

// NewFinder returns a finder that searches with the given effort.
func NewFinder(effort Effort) *Finder {
	f := new(Finder)
	f.short.gram, f.short.tries = shortGram, effort.Short
	f.long.gram, f.long.tries = longGram, effort.Long
	if effort.Triples {
		f.triples = new(chain)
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
	const spread = 0x9E3779B185EBCA87
	start, end := f.linked, min(last+linkBatch, len(f.src))
	whole := max(start, min(end, len(f.src)-7))
	data, origin := f.data(), f.origin
	for at := start; at < whole; at++ {
		word := data.load64(at)
		f.short.link(word<<(64-8*shortGram)*spread, at, origin+uint32(at))
		f.long.link(word<<(64-8*longGram)*spread, at, origin+uint32(at))
	}
	if triples := f.triples; triples != nil {
		for at := start; at < whole; at++ {
			triples.link(data.load64(at)<<40*spread, at, origin+uint32(at))
		}
	}
	for at := whole; at < end; at++ {
		var padded [8]byte
		copy(padded[:], f.src[at:])
		word := binary.LittleEndian.Uint64(padded[:])
		f.short.link(word<<(64-8*shortGram)*spread, at, origin+uint32(at))
		f.long.link(word<<(64-8*longGram)*spread, at, origin+uint32(at))
		if f.triples != nil {
			f.triples.link(word<<40*spread, at, origin+uint32(at))
		}
	}
	f.linked = end
}

// unchecked reads the input without bounds checks. Each search checks its own range once, and
// every candidate lies between the input's start and that range.
type unchecked struct{ start unsafe.Pointer }

func (f *Finder) data() unchecked { return unchecked{unsafe.Pointer(unsafe.SliceData(f.src))} }

func (u unchecked) load8(at int) byte { return *(*byte)(unsafe.Add(u.start, at)) }

func (u unchecked) load32(at int) uint32 {
	return binary.LittleEndian.Uint32((*[4]byte)(unsafe.Add(u.start, at))[:])
}

func (u unchecked) load64(at int) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(u.start, at))[:])
}
