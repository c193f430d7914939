package tarformat

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// ParseNumber reads a field of 8 bytes or more: octal digits, or the two's complement that follows
// a set top bit.
func ParseNumber(text []byte) (value int64, ok bool) {
	value, i := leadingOctal(text)
	switch {
	case text[0] >= 0x80:
		return parseBase256(text)
	case i == 0:
		if text[0] == 0 { // old programs let the field before run over into this one
			i++
		}
		for i < len(text) && isSpace(text[i]) {
			i++
		}
	}
	for ; i < len(text) && text[i]-'0' < 8; i++ {
		value = value<<3 | int64(text[i]-'0')
	}
	for i < len(text) && isSpace(text[i]) {
		i++
	}
	return value, i == len(text) || text[i] == 0
}

// leadingOctal reads the digits among the first 8 bytes at once, as the lanes of one word (SWAR).
// Each step joins neighbouring lanes: 3 bits in each 8, then 6 in each 16, 12 in each 32, and 24.
func leadingOctal(text []byte) (value int64, digits int) {
	word := binary.BigEndian.Uint64(text) ^ 0x3030303030303030 // a digit is now below 8
	digits = bits.LeadingZeros64(word&^0x0707070707070707) / 8
	word >>= 64 - 8*uint(digits)
	word = (word | word>>5) & 0x003F003F003F003F
	word = (word | word>>10) & 0x00000FFF00000FFF
	return int64((word | word>>20) & 0xFFFFFF), digits
}

func parseBase256(text []byte) (value int64, ok bool) {
	value = int64(int8(text[0]<<1) >> 1) // the second bit is the sign
	for _, c := range text[1:] {
		if value > math.MaxInt64>>8 || value < math.MinInt64>>8 {
			return 0, false
		}
		value = value<<8 | int64(c)
	}
	return value, true
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\n' }

// SetOctal writes a number, and reports whether it fits. If not, the field is zero.
func (h *Header) SetOctal(f Field, value int64) bool {
	digits := h.Bytes(f)[:f.Length-1]
	fits := value >= 0 && value>>(3*len(digits)) == 0
	if !fits {
		value = 0
	}
	for i := len(digits) - 1; i >= 0; i, value = i-1, value>>3 {
		digits[i] = '0' + byte(value&7)
	}
	return fits
}
