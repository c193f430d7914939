package lzo

import "encoding/binary"

const pairHashBits = 12

// A pairFinder finds the matches of two bytes. They save nothing themselves, but keep runs of
// literals short enough to need no count of their own.
type pairFinder struct {
	entered int
	latest  [1 << pairHashBits]uint16 // the low bits of a position
}

// find returns the distance of a match for the two bytes at a position, or 0.
func (p *pairFinder) find(src []byte, at int) int {
	if at+2 > len(src) {
		return 0
	}
	for i := max(p.entered, at-pairDistance); i < at; i++ {
		*p.slot(src, i) = uint16(i)
	}
	p.entered = at
	distance := int(uint16(at) - *p.slot(src, at))
	if distance > pairDistance || src[at-distance] != src[at] || src[at-distance+1] != src[at+1] {
		return 0
	}
	return distance
}

func (p *pairFinder) slot(src []byte, at int) *uint16 {
	return &p.latest[uint32(binary.LittleEndian.Uint16(src[at:]))*0x9E3779B1>>(32-pairHashBits)]
}
