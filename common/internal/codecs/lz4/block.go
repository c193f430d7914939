package lz4

import (
	"encoding/binary"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

// A block is an LZ4 block being written into a buffer that may be too small for all of src.
// Whatever has been added, the rest of the buffer can take literals that end it lawfully.
type block struct {
	dst, src []byte
	written  int
	anchor   int // src[:anchor] is in dst
}

// add appends the literals before start and a match there. If they do not both fit, it appends
// as much of the match as pays and reports false: the block is then ready for finish.
func (b *block) add(start, length, distance int) bool {
	literals := start - b.anchor
	if literals < tokenMax && length <= shortLength && len(b.dst)-b.written >= shortRoom && len(b.src)-b.anchor >= wideCopy {
		b.addShort(literals, length, distance)
		return true
	}
	room := len(b.dst) - b.written - literalsSize(literals)
	fits := matchSize(length)+endSize(length) <= room
	if !fits {
		spare := room - 2 - endSize(endMatchGap)
		if spare < 0 || length < endMatchGap-endLiterals+1 {
			return false
		}
		length = min(length, minMatch+tokenMax-1+255*spare)
	}
	token := b.written
	b.putLiterals(literals)
	binary.LittleEndian.PutUint16(b.dst[b.written:], uint16(distance))
	b.written += 2
	b.dst[token] |= b.putCount(length - minMatch)
	b.anchor += length
	return fits
}

const (
	wideCopy = 16
	// shortRoom holds any sequence that is only a token long, and the last one after it.
	shortRoom = 1 + wideCopy + 2 + 1 + endMatchGap
)

// addShort is add for the usual sequence, whose token holds both counts. It copies the literals as one vector.
func (b *block) addShort(literals, length, distance int) {
	dst := (*[shortRoom]byte)(b.dst[b.written:])
	*(*[wideCopy]byte)(dst[1:]) = [wideCopy]byte(b.src[b.anchor:])
	dst[0] = byte(literals<<4 | (length - minMatch))
	binary.LittleEndian.PutUint16(dst[1+literals&tokenMax:], uint16(distance))
	b.written += literals + shortCost
	b.anchor += literals + length
}

// matchLength returns how long a match at start may be.
func (b *block) matchLength(start, distance int) int {
	end := len(b.src) - endLiterals
	if room := len(b.dst) - b.written; room < (end-start)/255 {
		end = start + 255*(room+1) // already more than fits
	}
	return match.Length(b.src[start:end], b.src[start-distance:])
}

// endSize returns the size of the shortest last sequence that may follow a match.
func endSize(length int) int { return 1 + max(endLiterals, endMatchGap-length) }

// finish ends the block with as many literals as fit.
func (b *block) finish() (written, consumed int) {
	b.putLiterals(min(len(b.src)-b.anchor, literalsThatFit(len(b.dst)-b.written)))
	return b.written, b.anchor
}

func (b *block) putLiterals(count int) {
	token := b.written
	b.written++
	b.dst[token] = b.putCount(count) << 4
	b.written += copy(b.dst[b.written:], b.src[b.anchor:b.anchor+count])
	b.anchor += count
}

// putCount writes what a token cannot hold of count and returns the token's half.
func (b *block) putCount(count int) byte {
	if count < tokenMax {
		return byte(count)
	}
	for count -= tokenMax; count >= 255; count -= 255 {
		b.dst[b.written] = 255
		b.written++
	}
	b.dst[b.written] = byte(count)
	b.written++
	return tokenMax
}
