package xz

import (
	"encoding/binary"
	"math/bits"
)

const (
	targetHashBits = 12
	// A converter must win on one call for every bytesPerWin of the block.
	bytesPerWin = 4096
	// A kernel often has only the converter of its own processor, so none may be chosen by luck.
	// Code calls at least this many functions more than once, which data hardly ever seems to.
	minFunctions = 8
)

// filterChooser picks the converter for a block without compressing it. A converter helps where
// absolute targets repeat and hurts where relative ones do, so it counts both. Bytes that only
// look like calls repeat in neither form, or in the relative one.
type filterChooser struct {
	filters            []Filter
	absolute, relative targetCounts
}

// targetCounts counts repeats among the targets of calls.
type targetCounts struct {
	repeats   int
	functions int                         // targets that were repeated
	recent    [1 << targetHashBits]uint32 // a target, above how often it was seen
}

func (t *targetCounts) add(target uint32) {
	switch slot := &t.recent[target*0x9e3779b1>>(32-targetHashBits)]; *slot - target<<2 {
	case 1:
		t.functions++
		*slot++
		fallthrough
	case 2:
		t.repeats++
	default:
		*slot = target<<2 + 1
	}
}

func (c *filterChooser) choose(b []byte) Filter {
	best, most := NoFilter, len(b)/bytesPerWin
	for _, f := range c.filters {
		c.absolute, c.relative = targetCounts{}, targetCounts{}
		c.countCalls(f, b)
		if wins := c.absolute.repeats - c.relative.repeats; wins > most && c.absolute.functions >= minFunctions {
			best, most = f, wins
		}
	}
	return best
}

// call counts a call whose target is a field of the given width, at an address in the same unit.
func (c *filterChooser) call(offset uint32, address, width int) {
	mask := uint32(1)<<width - 1
	c.absolute.add((offset + uint32(address)) & mask)
	c.relative.add(offset & mask)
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
				c.call(word&riscvUpper+signExtend(second>>20, 12), i, 30)
			}
		}
	}
}
