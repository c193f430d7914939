package lzma

import (
	"encoding/binary"
	"math/bits"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

// No match starts in the last wordSize-1 bytes.
const wordSize = 8

func load(src []byte, pos int) uint64 { return binary.LittleEndian.Uint64(src[pos : pos+wordSize]) }

// matchLength returns how many bytes at pos, up to limit, repeat those at earlier. diff is the
// difference of their first words.
func matchLength(src []byte, pos, earlier, limit int, diff uint64) int {
	if diff != 0 {
		return bits.TrailingZeros64(diff) >> 3
	}
	return longLength(src, pos, earlier, limit)
}

// longLength is kept out of line so that matchLength is small enough to be inlined.
//
//go:noinline
func longLength(src []byte, pos, earlier, limit int) int {
	return wordSize + match.Length(src[pos+wordSize:pos+limit], src[earlier+wordSize:])
}

// chainShape is what a level asks of a chain.
type chainShape struct {
	width int // how many bytes are hashed, at most two words
	depth int // how many candidates may fail in one walk
}

// A chain, the hash chain of LZ77 coders, links each position to the last one whose first bytes had the same hash.
type chain struct {
	chainShape
	heads []uint32 // by hash, the stamp of the last position
	links []uint32 // by position, as a ring, the distance to the one before
}

func (c *chain) resize(hashBits, links int) {
	c.heads, c.links = grow(c.heads, 1<<hashBits), grow(c.links, links)
}

func (c *chain) link(pos int) uint32 { return c.links[pos&(len(c.links)-1)] }

// add links the positions from first up to end, which lie in one turn of the ring.
func (c *chain) add(src []byte, first, end int, origin uint32) {
	match.Link(c.links[first&(len(c.links)-1):][:end-first], c.heads, src[first:], c.width, origin+uint32(first))
}

// walk looks for the nearest match at pos of need to limit bytes. Without one it returns a length
// of 0 and the distance that it would have tried next.
func (c *chain) walk(src []byte, pos, need, limit int, reach uint32) (length int, distance uint32) {
	// Any such match is on the chain of its first bytes and on that of its last. The one whose
	// first link is longer is likely to be the shorter chain.
	links, along := c.links, pos+need-c.width
	if c.link(pos) > c.link(along) {
		along = pos
	}
	word, mask := load(src, pos), ^uint64(0)>>((64-8*min(need, wordSize))&63)
	distance = c.link(along)
	for depth := c.depth; distance <= reach && depth > 0; depth-- {
		earlier := pos - int(distance)
		next := links[(along-int(distance))&(len(links)-1)]
		if diff := word ^ load(src, earlier); diff&mask == 0 {
			length = matchLength(src, pos, earlier, limit, diff)
			if length >= need {
				return length, distance
			}
		}
		distance += next
	}
	return 0, distance
}
