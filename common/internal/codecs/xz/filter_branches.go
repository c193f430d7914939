package xz

import (
	"encoding/binary"
	"math/bits"
)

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
func (c *converter) convertX86(b []byte) (done int) {
	passed, passedBefore := c.passed, c.passedBefore
	for i := nextX86Branch(b, 0); i >= 0; i = nextX86Branch(b, i+1) {
		gap := i - passed
		if !isSignByte(b[i+4]) || i-passedBefore <= 3 || gap <= 3 && isSignByte(b[passed+4]) {
			passed, passedBefore = i, passed
			continue
		}
		target := binary.LittleEndian.Uint32(b[i+1:]) + c.adjustment(i+5, 0)
		if gap <= 3 && isSignByte(byte(target>>(24-8*gap))) {
			target = target ^ (1<<(32-8*gap) - 1) + c.adjustment(i+5, 0)
		}
		binary.LittleEndian.PutUint32(b[i+1:], signExtend(target, 25))
		i += 4
		done = i + 1
	}
	done = max(done, len(b)-4)
	c.passed, c.passedBefore = max(passed-done, longAgo), max(passedBefore-done, longAgo)
	return done
}

func signExtend(v uint32, width uint) uint32 { return uint32(int32(v<<(32-width)) >> (32 - width)) }

// addToField adds n to the bits of word that mask selects, dropping the carry.
func addToField(word, mask, n uint32) uint32 { return word&^mask | (word+n)&mask }

func isPowerPCCall(word uint32) bool { return word&0xfc000003 == 0x48000001 }

func (c *converter) convertPowerPC(b []byte) (done int) {
	for i := 0; i+4 <= len(b); i += 4 {
		if word := binary.BigEndian.Uint32(b[i:]); isPowerPCCall(word) {
			binary.BigEndian.PutUint32(b[i:], addToField(word, 0x03fffffc, c.adjustment(i, 0)))
		}
	}
	return len(b) &^ 3
}

func isARMCall(word uint32) bool { return word>>24 == 0xeb }

func (c *converter) convertARM(b []byte) (done int) {
	for i := 0; i+4 <= len(b); i += 4 {
		if word := binary.LittleEndian.Uint32(b[i:]); isARMCall(word) {
			binary.LittleEndian.PutUint32(b[i:], addToField(word, 0x00ffffff, c.adjustment(i+8, 2)))
		}
	}
	return len(b) &^ 3
}

func isThumbCall(word uint32) bool { return word&0xf800f800 == 0xf800f000 }

// thumbOffset joins the 11 bits that each half of a BL holds.
func thumbOffset(word uint32) uint32 { return word&0x7ff<<11 | word>>16&0x7ff }

func (c *converter) convertARMThumb(b []byte) (done int) {
	i := 0
	for ; i+4 <= len(b); i += 2 {
		if word := binary.LittleEndian.Uint32(b[i:]); isThumbCall(word) {
			target := thumbOffset(word) + c.adjustment(i+4, 1)
			binary.LittleEndian.PutUint32(b[i:], 0xf800f000|target>>11&0x7ff|target&0x7ff<<16)
			i += 2
		}
	}
	return i
}

func isSPARCCall(word uint32) bool { return word>>22 == 0x100 || word>>22 == 0x1ff }

func (c *converter) convertSPARC(b []byte) (done int) {
	for i := 0; i+4 <= len(b); i += 4 {
		if word := binary.BigEndian.Uint32(b[i:]); isSPARCCall(word) {
			binary.BigEndian.PutUint32(b[i:], 1<<30|signExtend(word+c.adjustment(i, 2), 23)&(1<<30-1))
		}
	}
	return len(b) &^ 3
}

func isARM64Call(word uint32) bool { return word>>26 == 0x25 }

// convertARM64 converts BL, and ADRP within 512 MiB.
func (c *converter) convertARM64(b []byte) (done int) {
	for i := 0; i+4 <= len(b); i += 4 {
		word := binary.LittleEndian.Uint32(b[i:])
		if isARM64Call(word) {
			binary.LittleEndian.PutUint32(b[i:], addToField(word, 0x03ffffff, c.adjustment(i, 2)))
		} else if word&0x9f000000 == 0x90000000 {
			page := signExtend(word>>5<<2|word>>29&3, 21)
			if page == signExtend(page, 18) {
				page = signExtend(page+c.adjustment(i, 12), 18)
				binary.LittleEndian.PutUint32(b[i:], word&0x9000001f|page&3<<29|page>>2&0x7ffff<<5)
			}
		}
	}
	return len(b) &^ 3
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

func (c *converter) convertIA64(b []byte) (done int) {
	ia64Calls(b, func(bundle int, offset uint32) uint32 { return offset + c.adjustment(bundle, 4) })
	return len(b) &^ 15
}
