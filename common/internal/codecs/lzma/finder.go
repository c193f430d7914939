package lzma

import "math/bits"

const (
	linkBatch = 512 // positions linked at once
	// nearLinks is the length of the chains that are only read at the position searched.
	nearLinks = 2048
	// maxLinks bounds the memory of a chain. A walk that goes further back reads the links of
	// later positions, which only yields candidates that fail.
	maxLinks = 2 << 20
	// maxStamp is where stamps start again.
	maxStamp = 1 << 30

	minHashBits    = 12
	tripleHashBits = 15
	maxHashBits    = 20
	// pairReach is about where a match of two bytes costs as much as two literals.
	pairReach = 1024
)

// The first chains of a finder give one candidate each, for two bytes and for three.
const (
	pairs = iota
	triples
	firstWalked
)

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
	linked int     // the positions before this are in the chains
	chains []chain // by rising width
	// widestFor is the widest chain on which a match can be found that beats one of each length.
	widestFor [maxMatch + 1]uint8
	found     [maxMatch]step
}

func (f *finder) addChains(walked []chainShape) {
	for _, shape := range append([]chainShape{pairs: {width: 2}, triples: {width: 3}}, walked...) {
		f.chains = append(f.chains, chain{chainShape: shape})
	}
	for best := range f.widestFor {
		for i, c := range f.chains {
			if c.width <= best+1 {
				f.widestFor[best] = uint8(i)
			}
		}
	}
}

// start prepares for src, of which about expected bytes will be searched.
func (f *finder) start(src []byte, expected int) {
	f.origin += uint32(f.linked) + 1
	f.src, f.linked = src, 0
	if f.origin > maxStamp {
		for _, c := range f.chains {
			clear(c.heads[:cap(c.heads)])
		}
		f.origin = 1
	}
	// A slot for each position: every collision puts a stranger in a chain, and costs a cache miss.
	hashBits := min(max(bitsFor(min(expected, f.window)), minHashBits), maxHashBits)
	links := max(1<<bitsFor(min(len(src), f.window, maxLinks)), nearLinks)
	f.chains[pairs].resize(minHashBits, nearLinks)
	f.chains[triples].resize(min(hashBits, tripleHashBits), nearLinks)
	for i := firstWalked; i < len(f.chains); i++ {
		f.chains[i].resize(hashBits, links)
	}
}

// bitsFor returns the logarithm of n, rounded up.
func bitsFor(n int) int { return bits.Len(uint(max(n, 1) - 1)) }

// searchEnd returns the first position at which no match starts.
func (f *finder) searchEnd() int { return len(f.src) - wordSize + 1 }

// linkPast links all that a search at pos may read.
func (f *finder) linkPast(pos int) {
	for f.linked < min(pos+maxMatch, f.searchEnd()) {
		end := min(f.linked+linkBatch, f.searchEnd())
		for i := range f.chains {
			f.chains[i].add(f.src, f.linked, end, f.origin)
		}
		f.linked = end
	}
}

// find returns matches at pos of rising length, all longer than best. It stops at one of enough
// bytes. It needs linkPast(pos).
func (f *finder) find(pos, best, enough int) []step {
	src, chains, found := f.src, f.chains, f.found[:0]
	word := load(src, pos)
	limit, reach := min(len(src)-pos, maxMatch), uint32(min(pos, f.window))
	if d := chains[pairs].link(pos); best < 2 && d <= min(reach, pairReach) {
		if n := matchLength(src, pos, pos-int(d), limit, word^load(src, pos-int(d))); n >= 2 {
			found, best = append(found, step{uint32(n), d - 1}), n
		}
	}
	if d := chains[triples].link(pos); best < 3 && d <= reach {
		if n := matchLength(src, pos, pos-int(d), limit, word^load(src, pos-int(d))); n >= 3 {
			found, best = append(found, step{uint32(n), d - 1}), n
		}
	}
	for i := firstWalked; i < len(chains) && best < min(enough, limit); {
		i = max(i, int(f.widestFor[best]))
		c := &chains[i]
		need := max(best+1, c.width)
		if pos+need-c.width >= f.linked {
			break
		}
		switch n, d := c.walk(src, pos, need, limit, reach); {
		case n > 0:
			found, best = append(found, step{uint32(n), d - 1}), n
		case d > reach:
			return found // there is no longer match
		default:
			i++ // a wider chain gets further back
		}
	}
	return found
}
