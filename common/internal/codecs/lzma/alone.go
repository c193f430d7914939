package lzma

import (
	"encoding/binary"
	"errors"
)

// A .lzma stream: | properties | u32 dictionary size | u64 data size | range-coded symbols |
const (
	aloneHeaderSize = 13
	unknownSize     = 1<<64 - 1
)

// MinWindow is the smallest dictionary that a decoder keeps, whatever a stream declares.
const MinWindow = 4 << 10

var errFirstByte = errors.New("lzma: range-coded data does not start with zero")

// DecodeAlone expands the .lzma stream src into dst and returns its length. The stream states
// its size, closes with an end marker, or both.
func DecodeAlone(dst, src []byte) (int, error) {
	d := newDecoder(anyWindow)
	defer d.release()
	size, err := d.startAlone(src)
	if err != nil {
		return 0, err
	}
	if size != unknownSize {
		if size > uint64(len(dst)) {
			return 0, ErrTooLong
		}
		dst = dst[:size]
	}
	n, err := d.expand(dst, 0)
	switch {
	case size == unknownSize && errors.Is(err, errEndMarker):
	case size == unknownSize && errors.Is(err, errLongMatch):
		return 0, ErrTooLong
	case err != nil:
		return 0, err
	case size != unknownSize && d.finish() == nil:
	case d.readEndMarker(n):
	case d.overrun():
		return 0, errCut
	case size == unknownSize:
		return 0, ErrTooLong
	default:
		return 0, errBadEnd
	}
	if err := d.finish(); err != nil {
		return 0, err
	}
	return n, nil
}

// DecodeAlonePrefix fills dst with the first bytes of the .lzma stream src.
func DecodeAlonePrefix(dst, src []byte) error {
	d := newDecoder(anyWindow)
	defer d.release()
	size, err := d.startAlone(src)
	if err != nil {
		return err
	}
	if size < uint64(len(dst)) {
		return errCut
	}
	return d.expandPrefix(dst)
}

func (d *decoder) startAlone(src []byte) (size uint64, err error) {
	if len(src) < aloneHeaderSize {
		return 0, errCut
	}
	m, err := parseProperties(src[0])
	if err != nil {
		return 0, err
	}
	d.reset(m)
	d.window = max(binary.LittleEndian.Uint32(src[1:]), MinWindow)
	return binary.LittleEndian.Uint64(src[5:]), d.startAtZero(src[aloneHeaderSize:])
}

func (d *decoder) startAtZero(src []byte) error {
	if len(src) > 0 && src[0] != 0 {
		return errFirstByte
	}
	return d.start(src)
}

func (d *decoder) readEndMarker(pos int) bool {
	posState := uint32(pos) & d.posMask
	if !d.bit(&d.isMatch[d.state*maxPosStates+posState]) {
		return false
	}
	return d.decodeMatch(posState) == atMarker
}
