package xz

import "fmt"

// Filter is a branch converter, by its xz filter ID. A converter turns the relative targets of
// calls into absolute ones, so that calls of one function look alike.
type Filter uint8

// The converters.
const (
	NoFilter Filter = 0
	delta    Filter = 3 // no converter, and only read
	X86      Filter = 4
	PowerPC  Filter = 5
	IA64     Filter = 6
	ARM      Filter = 7
	ARMThumb Filter = 8
	SPARC    Filter = 9
	ARM64    Filter = 10
	RISCV    Filter = 11
)

// filterReach bounds how many bytes after a position can affect how it is converted.
const filterReach = 16

// String returns the name that mksquashfs uses.
func (f Filter) String() string {
	switch {
	case f == NoFilter:
		return "none"
	case f.converts():
		return [...]string{"x86", "powerpc", "ia64", "arm", "armthumb", "sparc", "arm64", "riscv"}[f-X86]
	}
	return fmt.Sprintf("filter %#x", uint8(f))
}

func (f Filter) converts() bool { return X86 <= f && f <= RISCV }

// direction multiplies an instruction's address before it is added to the target.
type direction uint32

const (
	toAbsolute direction = 1
	toRelative direction = 1<<32 - 1
)

// A converter rewrites the branches of one block, which it may be given in pieces.
type converter struct {
	filter    Filter
	direction direction
	address   uint32 // of the piece's first byte
	// x86 only: where in the piece the last two opcodes were that it passed over.
	passed, passedBefore int
}

// longAgo is a position before a piece that has no bearing on it.
const longAgo = -4

func newConverter(f Filter, d direction, address uint32) *converter {
	return &converter{filter: f, direction: d, address: address, passed: longAgo, passedBefore: longAgo}
}

// convert rewrites the branches of the whole block b in place.
func (f Filter) convert(b []byte, d direction) { newConverter(f, d, 0).apply(b) }

// apply rewrites b in place and returns how many bytes are done. The others may begin a branch, so
// they go at the start of the next piece; at the end of the block they stay as they are.
func (c *converter) apply(b []byte) (done int) {
	switch c.filter {
	case X86:
		done = c.convertX86(b)
	case PowerPC:
		done = c.convertPowerPC(b)
	case IA64:
		done = c.convertIA64(b)
	case ARM:
		done = c.convertARM(b)
	case ARMThumb:
		done = c.convertARMThumb(b)
	case SPARC:
		done = c.convertSPARC(b)
	case ARM64:
		done = c.convertARM64(b)
	case RISCV:
		done = c.convertRISCV(b)
	default:
		done = len(b)
	}
	c.address += uint32(done)
	return done
}

// adjustment returns what is added to a target that counts from position i, in units of 1<<shift.
func (c *converter) adjustment(i int, shift uint) uint32 {
	return uint32(c.direction) * ((c.address + uint32(i)) >> shift)
}
