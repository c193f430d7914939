package lz4

import (
	"encoding/binary"
	"errors"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

var (
	errCut      = errors.New("lz4: the block ends early")
	errDistance = errors.New("lz4: a match starts outside the data")
	errTooLong  = errors.New("lz4: the block holds more data than expected")
)

// A Decoder expands blocks. It has no state and is safe for concurrent use.
type Decoder struct{}

// Decode expands the whole block src into dst and returns its length.
func (Decoder) Decode(dst, src []byte) (int, error) {
	n, err := decode(dst, src, 0, decodeBulk)
	if err != nil {
		return 0, err
	}
	return n, nil
}

// DecodePrefix fills dst with the block's first bytes and ignores whatever follows them.
func (Decoder) DecodePrefix(dst, src []byte) error {
	n, err := decode(dst, src, 0, decodeBulk)
	switch {
	case n == len(dst):
		return nil
	case err != nil:
		return err
	default:
		return errCut
	}
}

// DecodeAfter expands the whole block src, whose matches may reach into dst[:at], and returns where
// its data ends.
func DecodeAfter(dst, src []byte, at int) (end int, err error) {
	return decode(dst, src, at, decodeBulk)
}

// decode expands src at dst[out:] until it ends or dst is full. The end is right even beside an error.
// bulk takes as many of the easy sequences off its hands as it likes.
func decode(dst, src []byte, out int, bulk func(dst, src []byte, out, in int) (int, int)) (int, error) {
	in := 0
	for {
		out, in = bulk(dst, src, out, in)
		if in == len(src) {
			return out, errCut
		}
		token := int(src[in])
		var literals, length int
		literals, in = readCount(src, in+1, token>>4, len(dst))
		copied := copy(dst[out:], src[in:in+min(literals, len(src)-in)])
		out, in = out+copied, in+copied
		switch {
		case copied < literals && in < len(src):
			return out, errTooLong
		case copied < literals || len(src)-in == 1:
			return out, errCut
		case in == len(src):
			return out, nil
		}
		distance := int(binary.LittleEndian.Uint16(src[in:]))
		if distance == 0 || distance > out {
			return out, errDistance
		}
		length, in = readCount(src, in+2, token&tokenMax, len(dst))
		length += minMatch
		if length > len(dst)-out {
			match.Copy(dst, out, len(dst), distance)
			return len(dst), errTooLong
		}
		match.Copy(dst, out, out+length, distance)
		out += length
	}
}

// readCount completes the count that a token's half begins. One above limit is cut short, to
// stay within an int.
func readCount(src []byte, in, count, limit int) (total, next int) {
	for more := count == tokenMax; more && in < len(src); in++ {
		count = min(count, limit+1) + int(src[in])
		more = src[in] == 255
	}
	return count, in
}

// decodeShort is the portable decodeBulk. It expands sequences for as long as they need no extra
// count bytes and lie far from both ends, which lets it copy in fixed sizes.
func decodeShort(dst, src []byte, out, in int) (newOut, newIn int) {
	for in+32 <= len(src) && out+48 <= len(dst) {
		sequence := (*[32]byte)(src[in : in+32])
		literals, length := int(sequence[0]>>4), int(sequence[0]&tokenMax)
		distance := int(binary.LittleEndian.Uint16(sequence[1+literals:]))
		from := out + literals - distance
		if literals == tokenMax || length == tokenMax || from < 0 || distance < 8 {
			break
		}
		to := (*[48]byte)(dst[out : out+48])
		*(*[16]byte)(to[:]) = *(*[16]byte)(sequence[1:])
		earlier := (*[24]byte)(dst[from : from+24])
		*(*[8]byte)(to[literals:]) = *(*[8]byte)(earlier[:])
		*(*[8]byte)(to[literals+8:]) = *(*[8]byte)(earlier[8:])
		*(*[2]byte)(to[literals+16:]) = *(*[2]byte)(earlier[16:])
		out += literals + length + minMatch
		in += literals + 3
	}
	return out, in
}
