package lzma

import (
	"encoding/binary"
	"math/bits"

	"github.com/mkimg/mkimg/common/codec/internal/match"
)

const (
	wordSize = 8 // no match starts in the last wordSize-1 bytes

	linkBatch = 512 // positions linked at once, beyond those that a search needs
	// nearLinks is the length of the chains that are only read at the position searched.
	nearLinks = 2048
	// maxLinks bounds the memory of a chain. A walk that goes further back reads the links of
	// later positions, which only yields candidates that fail.
	maxLinks = 2 << 20
	// maxStamp is where stamps start again from zero.
	maxStamp = 1 << 30
)

// A chain links each position to the last one whose first bytes had the same hash.
type chain struct {
	width int      // how many bytes are hashed
	heads []uint32 // by hash, the stamp of the last position
	links []uint32 // by position, as a ring, the distance to the one before
}

func (c *chain) resize(width, hashBits, links int) {
	*c = chain{width, grow(c.heads, 1<<hashBits), grow(c.links, links)}
}

func (c *chain) link(pos int) uint32 { return c.links[pos&(len(c.links)-1)] }

// add links the positions from first up to end, which lie in one turn of the ring.
func (c *chain) add(src []byte, first, end int, origin uint32) {
	heads, links := c.heads, c.links[first&(len(c.links)-1):][:end-first]
	multiplier := uint64(hashMultiplier) << (64 - 8*c.width)
	mask, stamp := uint64(len(heads)-1), origin+uint32(first)
	src = src[first:]
	for i := range links {
		head := &heads[bits.ReverseBytes64(load(src, i)*multiplier)&mask]
		links[i], *head = stamp-*head, stamp
		stamp++
	}
}

const hashMultiplier = 0x9e3779b97f4a7c15

func load(src []byte, pos int) uint64 { return binary.LittleEndian.Uint64(src[pos : pos+wordSize]) }

// matchLength returns how many bytes at pos, up to limit, repeat those at from. diff is the
// difference of their first words.
func matchLength(src []byte, pos, from, limit int, diff uint64) int {
	if diff != 0 {
		return bits.TrailingZeros64(diff) >> 3
	}
	return longLength(src, pos, from, limit)
}

//go:noinline
func longLength(src []byte, pos, from, limit int) int {
	return wordSize + match.Length(src[pos+wordSize:pos+limit], src[from+wordSize:])
}

// finder finds, for each length, the nearest match.
//
// It links positions ahead of the search. To beat a match of n bytes, it can therefore walk the
// chain of the bytes that end with byte n+1. That chain holds every longer match, and is short,
// since it contains the very byte at which the best match so far went wrong.
type finder struct {
	src    []byte
	window int
	// origin is the stamp of src[0]. Stamps of earlier inputs are lower, so they point before the
	// start, and no table needs clearing.
	origin uint32
	linked int // the positions before this are in the chains

	pairs, triples chain
	chains         [3]chain // by rising width
	found          [maxMatch]step
}

// start prepares for src, of which about expected bytes will be searched.
func (f *finder) start(src []byte, expected int) {
	f.origin += uint32(f.linked) + 1
	f.src, f.linked = src, 0
	if f.origin > maxStamp {
		for _, c := range f.all() {
			clear(c.heads[:cap(c.heads)])
		}
		f.origin = 1
	}
	hashBits := min(max(bits.Len(uint(min(expected, f.window)-1))+T[0], 12), 20)
	links := max(1<<bits.Len(uint(min(len(src), f.window, maxLinks)-1)), nearLinks)
	f.pairs.resize(2, T[1], nearLinks)
	f.triples.resize(3, min(hashBits, T[2]), nearLinks)
	for i := range f.chains {
		f.chains[i].resize(T[3+i], hashBits, links)
	}
}

func (f *finder) all() [5]*chain {
	return [...]*chain{&f.pairs, &f.triples, &f.chains[0], &f.chains[1], &f.chains[2]}
}

// searchEnd returns the first position at which no match starts.
func (f *finder) searchEnd() int { return len(f.src) - wordSize + 1 }

// linkPast links all that a search at pos may read.
func (f *finder) linkPast(pos int) {
	for f.linked < min(pos+maxMatch, f.searchEnd()) {
		end := min(f.linked+linkBatch, f.searchEnd())
		for _, c := range f.all() {
			c.add(f.src, f.linked, end, f.origin)
		}
		f.linked = end
	}
}

// find returns matches at pos of rising length, all longer than best. It stops at one of enough
// bytes, and gives up on a chain after depth candidates that fail.
func (f *finder) find(pos, best, enough, depth int) []step {
	if f.linked < pos+maxMatch {
		f.linkPast(pos)
	}
	src, found := f.src, f.found[:0]
	word := load(src, pos)
	limit, reach := min(len(src)-pos, maxMatch), uint32(min(pos, f.window))
	enough = min(enough, limit)
	if d := f.pairs.link(pos); best < 2 && d <= min(reach, uint32(T[6])) {
		if n := matchLength(src, pos, pos-int(d), limit, word^load(src, pos-int(d))); n > best {
			found, best = append(found, step{uint32(n), d - 1}), n
		}
	}
	if d := f.triples.link(pos); best < 3 && d <= reach {
		if n := matchLength(src, pos, pos-int(d), limit, word^load(src, pos-int(d))); n > max(best, 2) {
			found, best = append(found, step{uint32(n), d - 1}), n
		}
	}
	for level := 0; level < len(f.chains) && best < enough; {
		for level+1 < len(f.chains) && best+1 >= f.chains[level+1].width {
			level++
		}
		c := &f.chains[level]
		tail := pos + max(best+1-c.width, 0)
		if tail >= f.linked {
			break
		}
		n, d := c.walk(src, pos, tail, limit, reach, depth)
		if n > 0 {
			found, best = append(found, step{uint32(n), d - 1}), n
		} else if d > reach {
			break
		} else {
			level++
		}
	}
	return found
}

// walk looks along the chain of tail for a match at pos that covers tail's hashed bytes. Without
// one it returns a length of 0 and the distance that it would have tried next.
func (c *chain) walk(src []byte, pos, tail, limit int, reach uint32, depth int) (length int, distance uint32) {
	links, need := c.links, tail+c.width-pos
	word, mask := load(src, pos), ^uint64(0)>>((64-8*min(need, wordSize))&63)
	distance = links[tail&(len(links)-1)]
	for ; distance <= reach && depth > 0; depth-- {
		from := pos - int(distance)
		next := links[(tail-int(distance))&(len(links)-1)]
		if diff := word ^ load(src, from); diff&mask == 0 {
			if length = matchLength(src, pos, from, limit, diff); length >= need {
				return length, distance
			}
		}
		distance += next
	}
	return 0, distance
}
