package tarformat

import "math"

// ParseNumber reads octal digits, or the two's complement that follows a set top bit.
func ParseNumber(text []byte) (value int64, ok bool) {
	if text[0] >= 0x80 {
		value = int64(int8(text[0]<<1) >> 1)
		for _, c := range text[1:] {
			if value > math.MaxInt64>>8 || value < math.MinInt64>>8 {
				return 0, false
			}
			value = value<<8 | int64(c)
		}
		return value, true
	}
	i := 0
	if text[0] == 0 { // old programs let the field before run over into this one
		i++
	}
	for i < len(text) && isSpace(text[i]) {
		i++
	}
	for ; i < len(text) && text[i]-'0' < 8; i++ {
		value = value<<3 | int64(text[i]-'0')
	}
	for i < len(text) && isSpace(text[i]) {
		i++
	}
	return value, i == len(text) || text[i] == 0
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
