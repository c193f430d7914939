package lzo

import (
	"errors"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

var (
	errCut      = errors.New("lzo: the stream ends early")
	errDistance = errors.New("lzo: a match starts outside the data")
	errTooLong  = errors.New("lzo: the stream holds more data than expected")
	errEnd      = errors.New("lzo: the end marker is damaged or is not last")
)

// A Decoder expands streams. It has no state and is safe for concurrent use.
type Decoder struct{}

// Decode expands the whole stream src into dst and returns its length.
func (Decoder) Decode(dst, src []byte) (int, error) {
	x := expansion{dst: dst, src: src}
	if err := x.run(); err != nil {
		return 0, err
	}
	return x.out, nil
}

// DecodePrefix fills dst with the stream's first bytes and ignores whatever follows them.
func (Decoder) DecodePrefix(dst, src []byte) error {
	x := expansion{dst: dst, src: src}
	switch err := x.run(); {
	case x.out == len(dst):
		return nil
	case err != nil:
		return err
	default:
		return errCut
	}
}

// An expansion is one stream being decoded. dst[:out] is right even after an error.
type expansion struct {
	dst, src []byte
	out, in  int // in passes len(src) when the stream is cut
}

func (x *expansion) run() error {
	literals := 0
	if len(x.src) > 0 && x.src[0] > firstLiteralsBias {
		literals = x.next() - firstLiteralsBias
	}
	for {
		if err := x.copyLiterals(literals); err != nil {
			return err
		}
		op := x.next()
		if op < opFar && literals == 0 {
			literals = shortLiterals + x.count(op, literalsMask)
			continue
		}
		var length, distance int
		length, distance, literals = x.readMatch(op, literals)
		switch {
		case x.in > len(x.src):
			return errCut
		case distance == 0 && length == 3 && x.in == len(x.src):
			return nil
		case distance == 0:
			return errEnd
		case distance > x.out:
			return errDistance
		}
		start := x.out
		x.out += min(length, len(x.dst)-start)
		match.Copy(x.dst, start, x.out, distance)
		if x.out-start < length {
			return errTooLong
		}
	}
}

// readMatch decodes the match that op begins. The end marker has distance 0.
func (x *expansion) readMatch(op, literalsBefore int) (length, distance, literalsAfter int) {
	switch {
	case op >= opNear:
		return 1 + op>>5, 1 + op>>2&7 + x.next()<<3, op & shortLiterals
	case op >= opMiddle:
		length = 2 + x.count(op, middleMask)
		word := x.next() | x.next()<<8
		return length, 1 + word>>2, word & shortLiterals
	case op >= opFar:
		length = 2 + x.count(op, farMask)
		word := x.next() | x.next()<<8
		distance = op&8<<11 + word>>2
		if distance > 0 {
			distance += middleDistance
		}
		return length, distance, word & shortLiterals
	case literalsBefore > shortLiterals:
		return 3, nearDistance + 1 + op>>2 + x.next()<<2, op & shortLiterals
	default:
		return 2, 1 + op>>2 + x.next()<<2, op & shortLiterals
	}
}

func (x *expansion) next() int {
	x.in++
	if x.in > len(x.src) {
		return 0
	}
	return int(x.src[x.in-1])
}

// count completes the L in op. One that is longer than dst is cut short, to stay within an int.
func (x *expansion) count(op, mask int) int {
	if op&mask != 0 {
		return op & mask
	}
	total := mask
	for ; x.in < len(x.src) && x.src[x.in] == 0; x.in++ {
		total = min(total, len(x.dst)) + 255
	}
	return total + x.next()
}

func (x *expansion) copyLiterals(count int) error {
	if x.in > len(x.src) {
		return errCut
	}
	present := min(count, len(x.src)-x.in)
	copied := copy(x.dst[x.out:], x.src[x.in:x.in+present])
	x.out, x.in = x.out+copied, x.in+copied
	switch {
	case present < count:
		return errCut
	case copied < count:
		return errTooLong
	default:
		return nil
	}
}
