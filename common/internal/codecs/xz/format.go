package xz

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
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

var errCut = fmt.Errorf("xz: %w", streaming.ErrCut)

func appendCRC(b, data []byte) []byte {
	return binary.LittleEndian.AppendUint32(b, crc32.ChecksumIEEE(data))
}

// endsWithCRC reports whether the last four bytes of b are the checksum of the others.
func endsWithCRC(b []byte) bool {
	n := len(b) - crcSize
	return crc32.ChecksumIEEE(b[:n]) == binary.LittleEndian.Uint32(b[n:])
}

func padding[T int | int64](n T) int { return int(-n & 3) }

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

func allZero(b []byte) bool { return len(bytes.TrimLeft(b, "\x00")) == 0 }

func appendRecord(b []byte, unpaddedSize, dataSize int64) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(b, uint64(unpaddedSize)), uint64(dataSize))
}

// appendTrailer appends the index and the footer, which have only one valid form.
func appendTrailer(b []byte, check Check, count int64, records []byte) []byte {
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
