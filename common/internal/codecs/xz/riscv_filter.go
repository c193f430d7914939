package xz

import (
	"encoding/binary"
	"math/bits"
)

// The RISC-V converter handles JAL, and AUIPC with the instruction that uses its result. Such a
// pair is packed into an AUIPC to x2 that holds the second instruction's low 20 bits, and a
// big-endian address. Input that already looks packed is unpacked instead, without arithmetic,
// which keeps the conversion reversible.
const (
	riscvAUIPC  = 0x17
	riscvPacked = riscvAUIPC | 2<<7
	riscvUpper  = 0xfffff000
)

// isRISCVCall matches a JAL that links to x1 or x5.
func isRISCVCall(word uint32) bool { return word&0xdff == 0x0ef }

func isRISCVPair(first, second uint32) bool {
	return second&3 == 3 && second>>15&31 == first>>7&31
}

func isX0OrX2(register uint32) bool { return register&31&^2 == 0 }

func riscvCallOffset(word uint32) uint32 {
	return word>>31<<20 | word>>21&0x3ff<<1 | word>>20&1<<11 | word&0xff000
}

func (c *converter) convertRISCV(b []byte) (done int) {
	i, d := 0, c.direction
	for ; i+8 <= len(b); i += 2 {
		first, at := binary.LittleEndian.Uint32(b[i:]), c.address+uint32(i)
		switch {
		case isRISCVCall(first):
			binary.LittleEndian.PutUint32(b[i:], convertRISCVCall(first, at, d))
			i += 2
		case first&0x7f != riscvAUIPC:
		case !isX0OrX2(first >> 7):
			if isRISCVPair(first, binary.LittleEndian.Uint32(b[i+4:])) {
				packRISCVPair(b[i:], at, d)
				i += 2
			}
			i += 4
		default:
			if first&0x3fff == riscvPacked|3<<12 && !isX0OrX2(first>>27) {
				unpackRISCVPair(b[i:], at, d)
				i += 4
			}
			i += 2
		}
	}
	return i
}

// convertRISCVCall stores an absolute target big-endian, in halfwords.
func convertRISCVCall(word uint32, at uint32, d direction) uint32 {
	if d == toAbsolute {
		target := (riscvCallOffset(word) + at) >> 1
		return word&0xfff | bits.ReverseBytes32(target&0xffff|target&0xf0000<<4)
	}
	swapped := bits.ReverseBytes32(word)
	offset := (swapped&0xffff|swapped>>4&0xf0000)<<1 - at
	return word&0xfff | offset>>20<<31 | offset>>1&0x3ff<<21 | offset>>11&1<<20 | offset&0xff000
}

func packRISCVPair(b []byte, at uint32, d direction) {
	first, second := binary.LittleEndian.Uint32(b), binary.LittleEndian.Uint32(b[4:])
	address := first&riscvUpper | second>>20
	if d == toAbsolute {
		address = bits.ReverseBytes32(first&riscvUpper + signExtend(second>>20, 12) + at)
	}
	binary.LittleEndian.PutUint32(b, riscvPacked|second<<12)
	binary.LittleEndian.PutUint32(b[4:], address)
}

func unpackRISCVPair(b []byte, at uint32, d direction) {
	packed, address := binary.LittleEndian.Uint32(b), binary.LittleEndian.Uint32(b[4:])
	upper := address
	if d == toRelative {
		address = bits.ReverseBytes32(address) - at
		upper = address + 0x800 // the low 12 bits are signed
	}
	binary.LittleEndian.PutUint32(b, riscvAUIPC|packed>>27<<7|upper&riscvUpper)
	binary.LittleEndian.PutUint32(b[4:], packed>>12|address<<20)
}
