package xz

import (
	"encoding/binary"
	"fmt"
	"math/bits"
)

// Filter is a branch converter, by its xz filter ID. A converter turns the relative targets of
// calls into absolute ones, so that calls of one function look alike.
type Filter uint8

// The converters.
const (
	NoFilter Filter = 0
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

func (d direction) times(address int) uint32 { return uint32(d) * uint32(address) }

// convert rewrites the branches of b in place.
func (f Filter) convert(b []byte, d direction) {
	if f.converts() {
		[...]func([]byte, direction){
			convertX86, convertPowerPC, convertIA64, convertARM,
			convertARMThumb, convertSPARC, convertARM64, convertRISCV,
		}[f-X86](b, d)
	}
}

// nextX86Branch returns the first position from i that holds a CALL or JMP opcode and has room
// for an operand, or -1.
func nextX86Branch(b []byte, i int) int {
	const ones = 0x0101010101010101
	for ; i+12 <= len(b); i += 8 {
		x := binary.LittleEndian.Uint64(b[i:])&(0xfe*ones) ^ 0xe8*ones
		if zeros := (x - ones) &^ x & (0x80 * ones); zeros != 0 {
			return i + bits.TrailingZeros64(zeros)>>3
		}
	}
	for ; i+5 <= len(b); i++ {
		if b[i]&0xfe == 0xe8 {
			return i
		}
	}
	return -1
}

func isSignByte(b byte) bool { return b+1 < 2 }

// convertX86 converts operands within 16 MiB. An opcode that was passed over up to three bytes
// earlier has its operand's top byte inside this operand. That byte must not look like a sign
// before or after, or the other direction would decide differently.
func convertX86(b []byte, d direction) {
	passed, passedBefore := -4, -4
	for i := nextX86Branch(b, 0); i >= 0; i = nextX86Branch(b, i+1) {
		gap := i - passed
		if !isSignByte(b[i+4]) || i-passedBefore <= 3 || gap <= 3 && isSignByte(b[passed+4]) {
			passed, passedBefore = i, passed
			continue
		}
		target := binary.LittleEndian.Uint32(b[i+1:]) + d.times(i+5)
		if gap <= 3 && isSignByte(byte(target>>(24-8*gap))) {
			target = target ^ (1<<(32-8*gap) - 1) + d.times(i+5)
		}
		binary.LittleEndian.PutUint32(b[i+1:], signExtend(target, 25))
		i += 4
	}
}

func signExtend(v uint32, width uint) uint32 { return uint32(int32(v<<(32-width)) >> (32 - width)) }

// addToField adds n to the bits of word that mask selects, dropping the carry.
func addToField(word, mask, n uint32) uint32 { return word&^mask | (word+n)&mask }

func isPowerPCCall(word uint32) bool { return word&0xfc000003 == 0x48000001 }

func convertPowerPC(b []byte, d direction) {
	for i := 0; i+4 <= len(b); i += 4 {
		if word := binary.BigEndian.Uint32(b[i:]); isPowerPCCall(word) {
			binary.BigEndian.PutUint32(b[i:], addToField(word, 0x03fffffc, d.times(i)))
		}
	}
}

func isARMCall(word uint32) bool { return word>>24 == 0xeb }

func convertARM(b []byte, d direction) {
	for i := 0; i+4 <= len(b); i += 4 {
		if word := binary.LittleEndian.Uint32(b[i:]); isARMCall(word) {
			binary.LittleEndian.PutUint32(b[i:], addToField(word, 0x00ffffff, d.times(i/4+2)))
		}
	}
}

func isThumbCall(word uint32) bool { return word&0xf800f800 == 0xf800f000 }

// thumbOffset joins the 11 bits that each half of a BL holds.
func thumbOffset(word uint32) uint32 { return word&0x7ff<<11 | word>>16&0x7ff }

func convertARMThumb(b []byte, d direction) {
	for i := 0; i+4 <= len(b); i += 2 {
		if word := binary.LittleEndian.Uint32(b[i:]); isThumbCall(word) {
			target := thumbOffset(word) + d.times(i/2+2)
			binary.LittleEndian.PutUint32(b[i:], 0xf800f000|target>>11&0x7ff|target&0x7ff<<16)
			i += 2
		}
	}
}

func isSPARCCall(word uint32) bool { return word>>22 == 0x100 || word>>22 == 0x1ff }

func convertSPARC(b []byte, d direction) {
	for i := 0; i+4 <= len(b); i += 4 {
		if word := binary.BigEndian.Uint32(b[i:]); isSPARCCall(word) {
			binary.BigEndian.PutUint32(b[i:], 1<<30|signExtend(word+d.times(i/4), 23)&(1<<30-1))
		}
	}
}

func isARM64Call(word uint32) bool { return word>>26 == 0x25 }

// convertARM64 converts BL, and ADRP within 512 MiB.
func convertARM64(b []byte, d direction) {
	for i := 0; i+4 <= len(b); i += 4 {
		word := binary.LittleEndian.Uint32(b[i:])
		if isARM64Call(word) {
			binary.LittleEndian.PutUint32(b[i:], addToField(word, 0x03ffffff, d.times(i/4)))
		} else if word&0x9f000000 == 0x90000000 {
			page := signExtend(word>>5<<2|word>>29&3, 21)
			if page == signExtend(page, 18) {
				page = signExtend(page+d.times(i>>12), 18)
				binary.LittleEndian.PutUint32(b[i:], word&0x9000001f|page&3<<29|page>>2&0x7ffff<<5)
			}
		}
	}
}

// ia64BranchSlots returns which of a bundle's three slots its template gives to the branch unit.
func ia64BranchSlots(template byte) uint {
	switch template & 0x1e {
	case 0x10, 0x18, 0x1c:
		return 0b100
	case 0x12:
		return 0b110
	case 0x16:
		return 0b111
	}
	return 0
}

// ia64Calls visits each call of b with its bundle's position, and stores the offset returned.
func ia64Calls(b []byte, visit func(bundle int, offset uint32) uint32) {
	for i := 0; i+16 <= len(b); i += 16 {
		for slots := ia64BranchSlots(b[i]); slots != 0; slots &= slots - 1 {
			bit := 5 + 41*bits.TrailingZeros(slots)
			at := min(bit/8, 8)
			shift := bit - 8*at
			word := binary.LittleEndian.Uint64(b[i+at:])
			op := word >> shift
			if op>>37&15 != 5 || op>>9&7 != 0 {
				continue
			}
			offset := uint32(op>>13&0xfffff | op>>36&1<<20)
			if changed := uint64(visit(i, offset) ^ offset); changed != 0 {
				binary.LittleEndian.PutUint64(b[i+at:], word^(changed&0xfffff<<13|changed>>20&1<<36)<<shift)
			}
		}
	}
}

func convertIA64(b []byte, d direction) {
	ia64Calls(b, func(bundle int, offset uint32) uint32 { return offset + d.times(bundle/16) })
}
