package zstd

import (
	"math"
	"math/bits"

	"github.com/mkimg/mkimg/common/codec/internal/match"
)

const (
	// How many bytes each chain hashes.
	shortGram, middleGram, longGram = 3, 4, 7

	// searchMargin is how many bytes a search needs from its position on.
	searchMargin = 8
	// maxEnough bounds settings.enough, and so how far ahead of a search the chains must be linked.
	maxEnough = 1024
	// linkStep is how many positions are linked in one go.
	linkStep = 1024
)

// A chain links each position to the one before it that starts with bytes of the same hash.
type chain struct {
	heads []uint32 // base+position, by hash
	links []uint32 // a ring of distances; one that leads out of the source ends the chain
}

func (c *chain) resize(headBits, linkBits int) {
	c.heads, c.links = sized(c.heads, 1<<headBits), sized(c.links, 1<<linkBits)
}

func (c *chain) link(src []byte, from, to int, base uint32, gram uint) {
	heads, links := c.heads, c.links
	multiplier := uint64(hashMultiplier) << (64 - 8*gram)
	shift := uint(bits.LeadingZeros64(uint64(len(heads)-1))) & 63
	for pos := from; pos < to; pos++ {
		head := &heads[load64(src, pos)*multiplier>>shift]
		links[pos&(len(links)-1)] = base + uint32(pos) - *head
		*head = base + uint32(pos)
	}
}

// chains finds matches for the lazy and the optimal parser. Positions are linked ahead of the
// search. So a search that has a match can look for a longer one along the chain of the bytes that
// end just past it, which every longer match shares and few other places do.
type chains struct {
	short, middle, long chain
	src                 []byte
	window              int
	depth, enough       int
	base                uint32 // above every head of an earlier source
	linked              int    // positions below this are in the chains
	found               [maxFound]candidate
}

type candidate struct{ length, offset uint32 }

const maxFound = 32

func (c *chains) reset(src []byte, window, expected int, s *settings) {
	linkBits := bits.Len(uint(max(min(len(src), window, 8*min(expected, window)), 4*(maxEnough+linkStep)) - 1))
	headBits := min(bits.Len(uint(min(expected, window)))+1, max(linkBits-1, 16), 19)
	c.short.resize(min(headBits, 15), 13)
	c.middle.resize(headBits, linkBits)
	c.long.resize(headBits, linkBits)
	used := uint64(c.base) + uint64(c.linked) + 1
	if used+uint64(len(src)) > math.MaxInt32 {
		for _, heads := range [][]uint32{c.short.heads, c.middle.heads, c.long.heads} {
			clear(heads[:cap(heads)])
		}
		used = 1
	}
	c.src, c.window, c.depth, c.enough, c.base, c.linked = src, window, s.depth, s.enough, uint32(used), 0
}

// prepare links the positions that a search at pos can touch.
func (c *chains) prepare(pos int, withShort bool) {
	to := min(pos+c.enough+linkStep, len(c.src)-searchMargin+1)
	if to <= c.linked {
		return
	}
	if withShort {
		c.short.link(c.src, c.linked, to, c.base, shortGram)
	}
	c.middle.link(c.src, c.linked, to, c.base, middleGram)
	c.long.link(c.src, c.linked, to, c.base, longGram)
	c.linked = to
}

// search returns matches at src[pos:] longer than best, each longer and further than the one before.
func (c *chains) search(src []byte, pos, best int) []candidate {
	n := 0
	reach := uint32(min(pos, c.window))
	// Past this length the bytes whose chain would be followed are not linked.
	enough := min(c.enough, len(src)-pos-searchMargin)
	var last uint32
	if best < shortGram {
		best = shortGram
		if offset := c.short.links[pos&(len(c.short.links)-1)]; offset-1 < reach {
			if length := match.Length(src[pos:], src[pos-int(offset):]); length >= shortGram {
				c.found[0], n, best, last = candidate{uint32(length), offset}, 1, length, offset
			}
		}
	}
	for tries := c.depth; best < enough && n < maxFound; {
		links, gram := c.middle.links, middleGram
		if best+1 >= longGram {
			links, gram = c.long.links, longGram
		}
		mask := len(links) - 1
		at := pos + best + 1 - gram
		offset := links[at&mask]
		if best < gram {
			last = 0
		}
		if o := last + links[(pos-int(last))&mask]; o > offset {
			at, offset = pos, o
		}
		want := load32(src, pos+best-3)
		for ; ; offset += links[(at-int(offset))&mask] {
			if tries--; offset-1 >= reach || tries < 0 {
				return c.found[:n]
			}
			if load32(src, pos+best-3-int(offset)) == want {
				if length := match.Length(src[pos:], src[pos-int(offset):]); length > best {
					best = length
					break
				}
			}
		}
		last = offset
		c.found[n] = candidate{uint32(best), offset}
		n++
	}
	return c.found[:n]
}
