package xz

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"hash/crc64"
)

// A stream. Each part is padded with zeros to a multiple of four bytes.
//
//	header: | magic | 0, check type | CRC-32 |
//	block:  | header size | flags | [sizes] | filters | CRC-32 | LZMA2 | check |   (any number)
//	index:  | 0 | count | unpadded size and data size of each block | CRC-32 |
//	footer: | CRC-32 | index size | 0, check type | "YZ" |
const (
	headerMagic = "\xfd7zXZ\x00"
	footerMagic = "YZ"
	headerSize  = 12
	footerSize  = 12
	crcSize     = 4

	flagFilterCount = 0x03 // less one
	flagCodedSize   = 0x40
	flagDataSize    = 0x80

	filterLZMA2       = 0x21
	maxDictionaryCode = 40
)

var errCut = errors.New("xz: stream is cut short")

// Check is the kind of checksum that follows each block.
type Check uint8

// The checks. Linux reads only the first two.
const (
	CheckNone   Check = 0
	CheckCRC32  Check = 1
	CheckCRC64  Check = 4
	CheckSHA256 Check = 10
)

// String returns the check's usual name.
func (c Check) String() string {
	switch c {
	case CheckNone:
		return "none"
	case CheckCRC32:
		return "CRC-32"
	case CheckCRC64:
		return "CRC-64"
	case CheckSHA256:
		return "SHA-256"
	}
	return fmt.Sprintf("check %d", uint8(c))
}

func (c Check) appendSum(b, data []byte) []byte {
	switch c {
	case CheckCRC32:
		return appendCRC(b, data)
	case CheckCRC64:
		return binary.LittleEndian.AppendUint64(b, crc64.Checksum(data, crc64.MakeTable(crc64.ECMA)))
	case CheckSHA256:
		sum := sha256.Sum256(data)
		return append(b, sum[:]...)
	}
	return b
}

func appendCRC(b, data []byte) []byte {
	return binary.LittleEndian.AppendUint32(b, crc32.ChecksumIEEE(data))
}

// endsWithCRC reports whether the last four bytes of b are the checksum of the others.
func endsWithCRC(b []byte) bool {
	n := len(b) - crcSize
	return crc32.ChecksumIEEE(b[:n]) == binary.LittleEndian.Uint32(b[n:])
}

func padding(n int) int { return -n & 3 }

const zeros = "\x00\x00\x00"

// appendPadding pads what starts at b[start].
func appendPadding(b []byte, start int) []byte {
	return append(b, zeros[:padding(len(b)-start)]...)
}

func dictionarySize(code byte) uint32 {
	if code == maxDictionaryCode {
		return 1<<32 - 1
	}
	return (2 | uint32(code)&1) << (code/2 + 11)
}

func appendHeader(b []byte, check Check) []byte {
	b = append(append(b, headerMagic...), 0, byte(check))
	return appendCRC(b, b[len(b)-2:])
}

func parseHeader(src []byte) (Check, error) {
	if len(src) < headerSize {
		return 0, errCut
	}
	check := Check(src[7])
	switch {
	case string(src[:len(headerMagic)]) != headerMagic:
		return 0, errors.New("xz: not an xz stream")
	case !endsWithCRC(src[len(headerMagic):headerSize]) || src[6] != 0:
		return 0, errors.New("xz: damaged stream header")
	case check != CheckNone && check != CheckCRC32 && check != CheckCRC64 && check != CheckSHA256:
		return 0, fmt.Errorf("xz: unknown %v", check)
	}
	return check, nil
}

// blockHeader is a parsed block header. A size that it does not state is -1.
type blockHeader struct {
	length              int
	codedSize, dataSize int64
	filter              Filter
	dictionary          uint32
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

// parseBlockHeader reads a header from src, whose first byte is not zero.
func parseBlockHeader(src []byte) (blockHeader, error) {
	h := blockHeader{length: (int(src[0]) + 1) * 4, codedSize: -1, dataSize: -1}
	if len(src) < h.length {
		return h, errCut
	}
	flags, rest := src[1], src[2:h.length-crcSize]
	if !endsWithCRC(src[:h.length]) || flags&^(flagFilterCount|flagCodedSize|flagDataSize) != 0 {
		return h, errBlockHeader
	}
	if flags&flagCodedSize != 0 {
		h.codedSize, rest = cutSize(rest)
	}
	if flags&flagDataSize != 0 {
		h.dataSize, rest = cutSize(rest)
	}
	if len(rest) < 3 {
		return h, errBlockHeader
	}
	if flags&flagFilterCount > 1 {
		return h, errors.New("xz: more than one filter before LZMA2 is not supported")
	}
	if flags&flagFilterCount == 1 {
		if h.filter = Filter(rest[0]); !h.filter.converts() {
			return h, fmt.Errorf("xz: filter %#x is not supported", rest[0])
		}
		if rest[1] != 0 {
			return h, fmt.Errorf("xz: a start offset for the %v filter is not supported", h.filter)
		}
		rest = rest[2:]
	}
	if len(rest) < 3 || rest[0] != filterLZMA2 || rest[1] != 1 || rest[2] > maxDictionaryCode || !allZero(rest[3:]) {
		return h, errBlockHeader
	}
	h.dictionary = dictionarySize(rest[2])
	return h, nil
}

// cutSize reads a number in its shortest form. It leaves no rest if there is none.
func cutSize(b []byte) (size int64, rest []byte) {
	v, n := binary.Uvarint(b)
	if n <= 0 || n > 9 || n > 1 && b[n-1] == 0 {
		return 0, nil
	}
	return int64(v), b[n:]
}

func allZero(b []byte) bool { return len(bytes.TrimLeft(b, "\x00")) == 0 }

func appendRecord(b []byte, unpaddedSize, dataSize int) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(b, uint64(unpaddedSize)), uint64(dataSize))
}

// appendTrailer appends the index and the footer, which have only one valid form.
func appendTrailer(b []byte, check Check, count int, records []byte) []byte {
	index := len(b)
	b = binary.AppendUvarint(append(b, 0), uint64(count))
	b = appendPadding(append(b, records...), index)
	b = appendCRC(b, b[index:])
	footer := len(b)
	b = binary.LittleEndian.AppendUint32(append(b, 0, 0, 0, 0), uint32((footer-index)/4-1))
	b = append(b, 0, byte(check))
	binary.LittleEndian.PutUint32(b[footer:], crc32.ChecksumIEEE(b[footer+crcSize:]))
	return append(b, footerMagic...)
}
