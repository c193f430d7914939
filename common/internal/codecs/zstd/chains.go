package zstd

import (
	"math"
	"math/bits"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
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

	// The sizes of the tables. The least ring holds what is linked ahead of the search.
	minLinkBits                               = 12
	shortHeadBits, usualHeadBits, maxHeadBits = 15, 17, 19
)

// A chain links each position to the one before it that starts with bytes of the same hash.
type chain struct {
	heads []uint32 // base+position, by hash
	links []uint32 // a ring of distances; one that leads out of the source ends the chain
	gram  int      // how many bytes are hashed
}

func (c *chain) resize(gram, headBits, linkBits int) {
	c.gram, c.heads, c.links = gram, sized(c.heads, 1<<headBits), sized(c.links, 1<<linkBits)
}

// link adds the positions from from up to to.
func (c *chain) link(src []byte, from, to int, base uint32) {
	for from < to {
		links := c.links[from&(len(c.links)-1):]
		links = links[:min(len(links), to-from, linkStep/2)]
		match.Link(links, c.heads, src[from:], c.gram, base+uint32(from))
		from += len(links)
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
	// A link that the ring has lost only misleads the search, which compares the bytes.
	expected = min(expected, window)
	linkBits := max(bits.Len(uint(max(min(len(src), window, 8*expected), 1)-1)), minLinkBits)
	headBits := min(bits.Len(uint(expected))+1, max(linkBits, usualHeadBits), maxHeadBits)
	c.short.resize(shortGram, min(headBits, shortHeadBits), minLinkBits)
	c.middle.resize(middleGram, headBits, linkBits)
	c.long.resize(longGram, headBits, linkBits)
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
		c.short.link(c.src, c.linked, to, c.base)
	}
	c.middle.link(c.src, c.linked, to, c.base)
	c.long.link(c.src, c.linked, to, c.base)
	c.linked = to
}

// scout returns a position from pos on that starts a long match, or end. It looks at few of them.
func (c *chains) scout(pos, end int) int {
	const stride = 3
	for ; pos < end; pos += stride {
		if pos >= c.linked {
			c.prepare(pos, true)
		}
		// Without a candidate the position is compared with itself, which spares a branch.
		offset := c.long.links[pos&(len(c.long.links)-1)]
		var none uint32
		if offset > uint32(min(pos, c.window)) {
			offset, none = 0, 1
		}
		if load32(c.src, pos)^load32(c.src, pos-int(offset))|none == 0 {
			return pos
		}
	}
	return end
}

// searchGo puts matches at src[pos:] that are longer than best into c.found, each longer than the
// one before, and returns how many.
func (c *chains) searchGo(src []byte, pos, best int) int {
	n := 0
	reach := uint32(min(pos, c.window))
	// Past this length the bytes whose chain would be followed are not linked.
	enough := min(c.enough, len(src)-pos-searchMargin)
	var last uint32 // the offset of the last match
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
		// Every longer match also lies further along the chain of the last one's first bytes. The
		// chain that leaps further is likely the thinner.
		if o := last + links[(pos-int(last))&mask]; o > offset {
			at, offset = pos, o
		}
		want := load32(src, pos+best-3)
		for ; ; offset += links[(at-int(offset))&mask] {
			tries--
			if offset-1 >= reach || tries < 0 {
				return n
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
	return n
}
