package deflate

import "github.com/mkimg/mkimg/common/internal/codecs/match"

// The bulk loops run while this much is left of each buffer, and so need not check either end.
const (
	bulkInputMargin  = 24            // two refills
	bulkOutputMargin = maxMatch + 48 // a few literals, and a match copied in whole vectors
)

// bulkGo expands literals and matches at dst[out:] for as long as both buffers have their margins.
// It stops before the end of a block or a bad code, and leaves a match with a bad distance in
// f.length and f.distance. It may have written beyond the position that it returns.
func (f *inflater) bulkGo(dst []byte, out int) int {
	bits, count, src, next := f.bits, f.count, f.src, f.next
	for next <= len(src)-bulkInputMargin && out <= len(dst)-bulkOutputMargin {
		bits, count, next = loadWord(bits, count, src, next)
		e := lookUp(f.literals[:], literalRootBits, bits)
		if e&isLiteral != 0 {
			dst[out] = byte(e.base())
			out++
			bits, count = bits>>e.totalBits(), count-e.totalBits()
			continue
		}
		if e&(isEndOfBlock|isInvalid) != 0 {
			break
		}
		length := e.base() + int(bits&(1<<e.totalBits()-1))>>e.codeBits()
		bits, count = bits>>e.totalBits(), count-e.totalBits()
		e = lookUp(f.distances[:], distanceRootBits, bits)
		distance := e.base() + int(bits&(1<<e.totalBits()-1))>>e.codeBits()
		bits, count = bits>>e.totalBits(), count-e.totalBits()
		switch {
		case distance == 0 || distance > out:
			f.bits, f.count, f.next, f.length, f.distance = bits, count, next, length, distance
			return out
		case length <= 16 && distance >= length:
			*(*[16]byte)(dst[out:]) = *(*[16]byte)(dst[out-distance:])
		default:
			match.Copy(dst, out, out+length, distance)
		}
		out += length
	}
	f.bits, f.count, f.next = bits, count, next
	return out
}
