package lz4

import (
	"encoding/binary"
	"math/bits"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

const (
	fastHashBits = 14
	// probes neighbouring positions are looked up together, so that their loads overlap.
	probes = 4
	// glance is how far their matches are compared, to choose among them.
	glance = 16
	// Each 1<<skipShift literals in a row widen the step between probes by one, up to maxSkip.
	skipShift = 5
	maxSkip   = 32

	// Hashing six bytes finds fewer and longer matches, which is faster. A small block has too
	// few of those, and hashes five or four.
	spread      = 0x9E3779B185EBCA87
	hashOfSix   = spread << 16 & (1<<64 - 1)
	hashOfFive  = spread << 24 & (1<<64 - 1)
	hashOfFour  = spread << 32 & (1<<64 - 1)
	smallInput  = 64 << 10
	smallOutput = 16 << 10
)

// A fastParser takes the first match that one look into a hash table finds.
type fastParser struct {
	multiplier uint64
	// choosy takes the longest match of a group of probes instead. That is a quarter slower, and
	// makes up for how little a small block has to refer to.
	choosy bool
	// table holds the low 16 bits of positions: every entry is within reach, and all fit the
	// first-level cache.
	table [1 << fastHashBits]uint16
	// portable keeps the assembly out, for the test that compares the two.
	portable bool
}

func (p *fastParser) parse(b *block) {
	clear(p.table[:])
	switch {
	case len(b.src) <= smallInput/4:
		p.multiplier = hashOfFour
	case len(b.src) <= smallInput || len(b.dst) <= smallOutput:
		p.multiplier = hashOfFive
	default:
		p.multiplier = hashOfSix
	}
	p.choosy = len(b.dst) <= smallOutput/2
	last := len(b.src) - endMatchGap - (probes - 1)
	for at := 1; ; at = b.anchor {
		distance := 0
		if !p.portable {
			at, distance = sprint(p, b, at)
		}
		if distance == 0 {
			at, distance = p.find(b.src, at, b.anchor, min(last, b.anchor+len(b.dst)-b.written))
		}
		if distance == 0 {
			return
		}
		back := min(sharedBefore(b.src, at, distance), at-b.anchor)
		fitted := b.add(at-back, back+b.matchLength(at, distance), distance)
		if !fitted || b.anchor > last {
			return
		}
		*p.slot(binary.LittleEndian.Uint64(b.src[b.anchor-2:])) = uint16(b.anchor - 2)
	}
}

func (p *fastParser) slot(word uint64) *uint16 { return &p.table[word*p.multiplier>>(64-fastHashBits)] }

// find returns the match of the first probes from at to last that show one, or a distance of 0.
func (p *fastParser) find(src []byte, at, anchor, last int) (start, distance int) {
	for ; at <= last; at += probes + min((at-anchor)>>skipShift, maxSkip) {
		group := (*[probes + 7]byte)(src[at:])
		distances := [probes]uint16{
			p.swap(group[0:], at), p.swap(group[1:], at+1), p.swap(group[2:], at+2), p.swap(group[3:], at+3),
		}
		best := minMatch - 1
		for i, d := range distances {
			if binary.LittleEndian.Uint32(src[at+i-int(d):]) != binary.LittleEndian.Uint32(group[i:]) || d == 0 {
				continue
			}
			if !p.choosy {
				return at + i, int(d)
			}
			if length := match.Length(src[at+i:min(at+i+glance, len(src))], src[at+i-int(d):]); length > best {
				best, start, distance = length, at+i, int(d)
			}
		}
		if distance > 0 {
			return start, distance
		}
	}
	return at, 0
}

// swap enters a position and returns how far back the one it replaces lies.
func (p *fastParser) swap(data []byte, at int) uint16 {
	slot := p.slot(binary.LittleEndian.Uint64(data))
	distance := uint16(at) - *slot
	*slot = uint16(at)
	return distance
}

// sharedBefore returns by how many bytes, up to 7, a match can start earlier.
func sharedBefore(src []byte, at, distance int) int {
	if at-distance < 8 {
		return 0
	}
	diff := binary.LittleEndian.Uint64(src[at-8:]) ^ binary.LittleEndian.Uint64(src[at-distance-8:])
	return bits.LeadingZeros64(diff|1) >> 3
}
