package xz

import (
	"encoding/binary"
	"math/bits"
)

const (
	targetHashBits = 12
	// A converter must win on this many calls, and on one for every bytesPerWin of the block.
	minWins     = 4
	bytesPerWin = 4096
)

// filterChooser picks the converter for a block without compressing it. A converter helps where
// absolute targets repeat and hurts where relative ones do, so it counts both. Bytes that only
// look like calls repeat in neither form, or in the relative one.
type filterChooser struct {
	filters            []Filter
	absolute, relative recentTargets
	wins               int
}

type recentTargets [1 << targetHashBits]uint32

// repeats records target, and returns 1 if it was seen lately.
func (r *recentTargets) repeats(target uint32) int {
	slot := &r[target*0x9e3779b1>>(32-targetHashBits)]
	last := *slot
	*slot = ^target
	if last == ^target {
		return 1
	}
	return 0
}

func (c *filterChooser) choose(b []byte) Filter {
	best, most := NoFilter, max(minWins, len(b)/bytesPerWin)-1
	for _, f := range c.filters {
		c.absolute, c.relative, c.wins = recentTargets{}, recentTargets{}, 0
		if c.countCalls(f, b); c.wins > most {
			best, most = f, c.wins
		}
	}
	return best
}

// call counts a call whose target is a field of the given width, at an address in the same unit.
func (c *filterChooser) call(offset uint32, address, width int) {
	mask := uint32(1)<<width - 1
	c.wins += c.absolute.repeats((offset+uint32(address))&mask) - c.relative.repeats(offset&mask)
}

func (c *filterChooser) countCalls(f Filter, b []byte) {
	switch f {
	case X86:
		for i := nextX86Branch(b, 0); i >= 0; i = nextX86Branch(b, i+1) {
			if isSignByte(b[i+4]) {
				c.call(binary.LittleEndian.Uint32(b[i+1:]), i, 25)
				i += 4
			}
		}
	case IA64:
		ia64Calls(b, func(bundle int, offset uint32) uint32 {
			c.call(offset, bundle/16, 21)
			return offset
		})
	case ARMThumb, RISCV:
		c.countHalfwordCalls(f, b)
	default:
		c.countWordCalls(f, b)
	}
}

// countWordCalls serves the machines whose instructions all have four bytes.
func (c *filterChooser) countWordCalls(f Filter, b []byte) {
	for i := 0; i+4 <= len(b); i += 4 {
		word := binary.LittleEndian.Uint32(b[i:])
		switch swapped := bits.ReverseBytes32(word); {
		case f == ARM && isARMCall(word):
			c.call(word, i/4, 24)
		case f == ARM64 && isARM64Call(word):
			c.call(word, i/4, 26)
		case f == PowerPC && isPowerPCCall(swapped):
			c.call(swapped, i, 26)
		case f == SPARC && isSPARCCall(swapped):
			c.call(swapped, i/4, 23)
		}
	}
}

func (c *filterChooser) countHalfwordCalls(f Filter, b []byte) {
	for i := 0; i+8 <= len(b); i += 2 {
		switch word := binary.LittleEndian.Uint32(b[i:]); {
		case f == ARMThumb:
			if isThumbCall(word) {
				c.call(thumbOffset(word), i/2, 22)
			}
		case isRISCVCall(word):
			c.call(riscvCallOffset(word), i, 21)
		case word&0x7f == riscvAUIPC && !isX0OrX2(word>>7):
			if second := binary.LittleEndian.Uint32(b[i+4:]); isRISCVPair(word, second) {
				c.call(word&riscvUpper+signExtend(second>>20, 12), i, 31)
			}
		}
	}
}
