package xz

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// blockHeader is a parsed block header. A size that it does not state is -1.
type blockHeader struct {
	length              int
	codedSize, dataSize int64
	filters             []filterSpec // in the order in which the encoder applied them, before LZMA2
	dictionary          uint32
}

// filterSpec is a filter with its setting: a converter's first address, or delta's distance.
type filterSpec struct {
	filter  Filter
	setting uint32
}

var errBlockHeader = errors.New("xz: damaged block header")

// appendBlockHeader appends a header that states no sizes, and so always has 12 bytes.
func appendBlockHeader(b []byte, f Filter, dictionaryCode byte) []byte {
	const sizeCode = 12/4 - 1
	start := len(b)
	if f == NoFilter {
		b = append(b, sizeCode, 0)
	} else {
		b = append(b, sizeCode, 1, byte(f), 0)
	}
	b = appendPadding(append(b, filterLZMA2, 1, dictionaryCode), start)
	return appendCRC(b, b[start:])
}

// blockHeaderLength takes a header's first byte, which is not zero.
func blockHeaderLength(first byte) int { return (int(first) + 1) * 4 }

// parseBlockHeader reads the whole header src.
func parseBlockHeader(src []byte) (blockHeader, error) {
	h := blockHeader{length: len(src), codedSize: -1, dataSize: -1}
	flags, rest := src[1], src[2:len(src)-crcSize]
	if !endsWithCRC(src) || flags&^(flagFilterCount|flagCodedSize|flagDataSize) != 0 {
		return h, errBlockHeader
	}
	if flags&flagCodedSize != 0 {
		h.codedSize, rest = cutSize(rest)
	}
	if flags&flagDataSize != 0 {
		h.dataSize, rest = cutSize(rest)
	}
	// Each filter is | ID | size of its properties | properties |.
	for range flags & flagFilterCount {
		if len(rest) < 2 || len(rest)-2 < int(rest[1]) {
			return h, errBlockHeader
		}
		properties := rest[2:][:rest[1]]
		spec, err := parseFilter(Filter(rest[0]), properties)
		if err != nil {
			return h, err
		}
		h.filters, rest = append(h.filters, spec), rest[2+len(properties):]
	}
	if len(rest) < 3 || rest[0] != filterLZMA2 || rest[1] != 1 || rest[2] > maxDictionaryCode || !allZero(rest[3:]) {
		return h, errBlockHeader
	}
	h.dictionary = dictionarySize(rest[2])
	return h, nil
}

func parseFilter(f Filter, properties []byte) (filterSpec, error) {
	switch {
	case f == delta && len(properties) == 1:
		return filterSpec{f, uint32(properties[0]) + 1}, nil
	case f.converts() && len(properties) == 0:
		return filterSpec{f, 0}, nil
	case f.converts() && len(properties) == 4:
		return filterSpec{f, binary.LittleEndian.Uint32(properties)}, nil
	case f == delta || f.converts():
		return filterSpec{}, errBlockHeader
	}
	return filterSpec{}, fmt.Errorf("xz: %v is not supported", f)
}

// soleConverter returns the block's filter, if any. It fails for the chains that Linux cannot read.
func (h blockHeader) soleConverter() (Filter, error) {
	if len(h.filters) == 0 {
		return NoFilter, nil
	}
	switch first := h.filters[0]; {
	case len(h.filters) > 1:
		return NoFilter, errors.New("xz: more than one filter before LZMA2 is not supported")
	case !first.filter.converts():
		return NoFilter, fmt.Errorf("xz: %v is not supported", first.filter)
	case first.setting != 0:
		return NoFilter, fmt.Errorf("xz: a start offset for the %v filter is not supported", first.filter)
	default:
		return first.filter, nil
	}
}

// cutSize reads a number in its shortest form. It leaves no rest if there is none.
func cutSize(b []byte) (size int64, rest []byte) {
	v, n := binary.Uvarint(b)
	if n <= 0 || n > 9 || n > 1 && b[n-1] == 0 {
		return 0, nil
	}
	return int64(v), b[n:]
}
