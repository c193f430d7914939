package zstd

import "math/bits"

const minMatch = 3

// A sequence is a run of literals and the match after it. A parser sets the first three fields,
// always with the true offset, so no mistake of its own about repeated offsets can damage a frame.
type sequence struct {
	litLen, matchLen, offset       uint32
	litCode, matchCode, offsetCode uint8
	extraWidth                     uint8
	extra                          uint64 // the bits that follow the three codes, in stream order
}

// repeats are the three latest offsets, which have short codes (RFC 8878, 3.1.1.5).
type repeats struct{ first, second, third uint32 }

var initialRepeats = repeats{1, 4, 8}

// value returns the number that stands for offset after litLen literals.
func (r repeats) value(offset, litLen uint32) uint32 {
	one, two, three := r.first, r.second, r.third
	if litLen == 0 {
		one, two, three = two, three, one-1
	}
	value := offset + 3
	if offset == three {
		value = 3
	}
	if offset == two {
		value = 2
	}
	if offset == one {
		value = 1
	}
	return value
}

// after returns the repeats that follow a sequence.
func (r repeats) after(offset, litLen uint32) repeats {
	second, third := r.first, r.second
	if offset == r.second {
		third = r.third
	}
	if litLen == 0 {
		r.first = 0
	}
	if offset == r.first {
		second, third = r.second, r.third
	}
	return repeats{offset, second, third}
}

// The number of extra bits of each length code (RFC 8878, 3.1.1.3.2.1.1).
var (
	litWidths   = [64]uint8{16: 1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}
	matchWidths = [64]uint8{32: 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}
)

// The codes of short lengths. Beyond these tables each code covers a power of two.
var shortLitCodes, shortMatchCodes = shortCodes(&litWidths), shortCodes(&matchWidths)

func shortCodes(widths *[64]uint8) (codes [128]uint8) {
	for code, at := uint8(0), 0; at < len(codes); code++ {
		for range 1 << widths[code] {
			codes[at] = code
			at++
		}
	}
	return codes
}

func litCode(litLen uint32) uint8 {
	if litLen < 128 {
		return shortLitCodes[litLen]
	}
	return uint8(bits.Len32(litLen)) + 18
}

func matchCode(matchLen uint32) uint8 {
	matchLen -= minMatch
	if matchLen < 128 {
		return shortMatchCodes[matchLen]
	}
	return uint8(bits.Len32(matchLen)) + 35
}

// offsetCode returns the code of an offset value, which is also its number of extra bits.
func offsetCode(value uint32) uint8 { return uint8(bits.Len32(value|1) - 1) }

// setCodes completes s for a decoder that has r, and returns the repeats that follow.
func (s *sequence) setCodes(r repeats) repeats {
	value := r.value(s.offset, s.litLen)
	s.litCode, s.matchCode, s.offsetCode = litCode(s.litLen), matchCode(s.matchLen), offsetCode(value)
	litWidth, matchWidth := litWidths[s.litCode&63]&31, matchWidths[s.matchCode&63]&31
	extra := uint64(value &^ (1 << (s.offsetCode & 31)))
	extra = extra<<matchWidth | uint64((s.matchLen-minMatch)&(1<<matchWidth-1))
	s.extra = extra<<litWidth | uint64(s.litLen&(1<<litWidth-1))
	s.extraWidth = litWidth + matchWidth + s.offsetCode
	return r.after(s.offset, s.litLen)
}

// A cursor is a point between two sequences of a span.
type cursor struct {
	seq, lit, src int
	repeats       repeats
}

// sequenceWeight is about how many literals take the room of one sequence.
const sequenceWeight = 4

// codeSequencesGo gives codes to the sequences from at on, counts the codes in h, gathers the
// literals in lits and moves at. It stops once it has passed weight, or with the last sequence.
func codeSequencesGo(seqs []sequence, lits, src []byte, at *cursor, h *histogram, weight int) {
	c := *at
	for ; c.seq < len(seqs) && weight > 0; c.seq++ {
		s := &seqs[c.seq]
		c.repeats = s.setCodes(c.repeats)
		h.addCodes(s, 1)
		n := int(s.litLen)
		copy(lits[c.lit:], src[c.src:c.src+n])
		c.lit += n
		c.src += n + int(s.matchLen)
		weight -= n + sequenceWeight
	}
	*at = c
}

// offered returns the offsets that the values 1 to 3 stand for after litLen literals.
func (r repeats) offered(litLen uint32) [3]uint32 {
	if litLen == 0 {
		return [3]uint32{r.second, r.third, r.first - 1}
	}
	return [3]uint32{r.first, r.second, r.third}
}
