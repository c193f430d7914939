package deflate

import (
	"encoding/binary"
	"errors"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

var (
	errBlockType = errors.New("deflate: a block is of no known type")
	errStored    = errors.New("deflate: the length of a stored block is damaged")
	errCodes     = errors.New("deflate: a block's header does not describe a Huffman code")
	errSymbol    = errors.New("deflate: a code stands for nothing")
	errDistance  = errors.New("deflate: a match starts outside the data")
)

// A phase is where in a stream an inflater stands.
type phase uint8

const (
	betweenBlocks phase = iota
	inStoredBlock
	inCodedBlock
)

// inflater expands a stream. Its output buffer is also its dictionary.
type inflater struct {
	bitReader
	phase     phase
	lastBlock bool
	// What is left to copy of a match, or of a stored block.
	length, distance int

	hasFixedCodes bool
	literals      [literalTableSize]entry
	distances     [distanceTableSize]entry
}

func (f *inflater) start(in *streaming.Input) {
	f.bitReader = bitReader{input: in}
	f.phase, f.lastBlock, f.length = betweenBlocks, false, 0
}

// inflate writes at dst[out:] until the stream ends, and returns how far it came. After errTooLong,
// dst is full, and another call goes on from there.
func (f *inflater) inflate(dst []byte, out int) (_ int, err error) {
	for err == nil {
		switch {
		case f.phase == inStoredBlock:
			out, err = f.copyStored(dst, out)
		case f.phase == inCodedBlock && f.length > 0:
			out, err = f.copyMatch(dst, out)
		case f.phase == inCodedBlock:
			out = f.bulk(dst, out)
			if f.length == 0 {
				out, err = f.readSymbol(dst, out)
			}
		case f.lastBlock:
			f.align()
			return out, nil
		default:
			err = f.readBlockHeader()
		}
		if f.overrun() {
			err = errCut
		}
	}
	return out, err
}

func (f *inflater) readBlockHeader() error {
	f.refill()
	f.lastBlock = f.take(1) == 1
	kind := blockType(f.take(2))
	switch {
	case f.overrun():
		return errCut
	case kind == stored:
		return f.readStoredHeader()
	case kind == fixed:
		f.useFixedCodes()
	case kind == dynamic:
		f.hasFixedCodes = false
		if !f.readCodes() {
			return errCodes
		}
	default:
		return errBlockType
	}
	f.phase = inCodedBlock
	return nil
}

func (f *inflater) readStoredHeader() error {
	f.align()
	header, err := f.input.Take(4)
	if err != nil {
		return errCut
	}
	length, complement := binary.LittleEndian.Uint16(header), binary.LittleEndian.Uint16(header[2:])
	if length != ^complement {
		return errStored
	}
	f.phase, f.length = inStoredBlock, int(length)
	return nil
}

func (f *inflater) copyStored(dst []byte, out int) (int, error) {
	for f.length > 0 {
		src := f.input.Peek(1)
		if len(src) == 0 {
			return out, errCut
		}
		if out == len(dst) {
			return out, errTooLong
		}
		n := copy(dst[out:], src[:min(len(src), f.length)])
		f.input.Skip(n)
		out, f.length = out+n, f.length-n
	}
	f.phase = betweenBlocks
	return out, nil
}

// readSymbol takes a literal, a match or the end of a block, with every check that bulk leaves out.
func (f *inflater) readSymbol(dst []byte, out int) (int, error) {
	f.refill()
	e := lookUp(f.literals[:], literalRootBits, f.bits)
	switch {
	case e.totalBits() > f.count:
		return out, errCut
	case e&isInvalid != 0:
		return out, errSymbol
	case e&isEndOfBlock != 0:
		f.takeEntry(e)
		f.phase = betweenBlocks
	case e&isLiteral == 0:
		f.length = f.takeEntry(e)
		f.distance = f.takeEntry(lookUp(f.distances[:], distanceRootBits, f.bits))
	case out == len(dst):
		return out, errTooLong
	default:
		dst[out] = byte(f.takeEntry(e))
		out++
	}
	return out, nil
}

func (f *inflater) copyMatch(dst []byte, out int) (int, error) {
	if f.distance == 0 || f.distance > out {
		return out, errDistance
	}
	n := min(f.length, len(dst)-out)
	match.Copy(dst, out, out+n, f.distance)
	f.length -= n
	if f.length > 0 {
		return out + n, errTooLong
	}
	return out + n, nil
}
