package source

import (
	"bytes"
	"encoding/binary"
	"math"
)

const blockSize = 512

// header is one block of a tar that describes a member.
type header [blockSize]byte

// field is a part of a header.
type field struct {
	name           string
	offset, length int
}

// The fields. All dialects share those up to the link target.
var (
	nameField     = field{"name", 0, 100}
	modeField     = field{"mode", 100, 8}
	uidField      = field{"uid", 108, 8}
	gidField      = field{"gid", 116, 8}
	sizeField     = field{"size", 124, 12}
	mtimeField    = field{"mtime", 136, 12}
	checksumField = field{"checksum", 148, 8}
	targetField   = field{"link target", 157, 100}
	magicField    = field{"magic", 257, 6}
	majorField    = field{"device major", 329, 8}
	minorField    = field{"device minor", 337, 8}
	prefixField   = field{"prefix", 345, 155} // ustar

	starPrefixField = field{"prefix", 345, 131}
	starMagicField  = field{"magic", 508, 4}

	gnuRunsField     = field{"sparse map", 386, 4*gnuRunSize + 1} // then whether more blocks follow
	gnuRealSizeField = field{"real size", 483, 12}
	gnuMoreRunsField = field{"sparse map", 0, 21*gnuRunSize + 1} // in such a block
)

const (
	typeOffset = 156
	gnuRunSize = 24 // an offset and a length
)

// The types of header.
const (
	typeOldRegular  = 0
	typeRegular     = '0'
	typeHardLink    = '1'
	typeSymlink     = '2'
	typeCharDevice  = '3'
	typeBlockDevice = '4'
	typeDirectory   = '5'
	typeFIFO        = '6'
	typeContiguous  = '7'
	typePax         = 'x'
	typeGlobalPax   = 'g'
	typeSolarisPax  = 'X'
	typeSolarisACL  = 'A'
	typeDumpDir     = 'D'
	typeLongTarget  = 'K'
	typeLongName    = 'L'
	typeContinued   = 'M'
	typeSparse      = 'S'
	typeVolumeLabel = 'V'
)

func (h *header) bytes(f field) []byte { return h[f.offset : f.offset+f.length] }

func (h *header) text(f field) []byte { return beforeNUL(h.bytes(f)) }

func (h *header) isGNU() bool { return string(h.bytes(magicField)) == "ustar " }

// appendPath appends the member's name as the header alone gives it.
func (h *header) appendPath(dst []byte) []byte {
	if string(h.bytes(magicField)) == "ustar\x00" {
		prefix := prefixField
		if string(h.bytes(starMagicField)) == "tar\x00" {
			prefix = starPrefixField
		}
		if text := h.text(prefix); len(text) > 0 {
			dst = append(append(dst, text...), '/')
		}
	}
	return append(dst, h.text(nameField)...)
}

// checksumMatches reports whether the block is a header.
func (h *header) checksumMatches() bool {
	want, ok := parseNumber(h.bytes(checksumField))
	const evenBytes = 0x00FF00FF00FF00FF
	var lanes uint64 // four sums of 128 bytes each
	for i := 0; i < blockSize; i += 8 {
		word := binary.LittleEndian.Uint64(h[i:])
		lanes += word&evenBytes + word>>8&evenBytes
	}
	sum := int64(lanes&0xFFFF + lanes>>16&0xFFFF + lanes>>32&0xFFFF + lanes>>48)
	for _, c := range h.bytes(checksumField) {
		sum += ' ' - int64(c)
	}
	if sum == want {
		return ok
	}
	for _, c := range h { // some old programs added signed bytes
		sum -= int64(c>>7) << 8
	}
	return ok && sum == want
}

// parseNumber reads octal digits, or the two's complement that follows a set top bit.
func parseNumber(text []byte) (value int64, ok bool) {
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
	for i < len(text) && (text[i] == ' ' || text[i] == 0) {
		i++
	}
	for ; i < len(text) && text[i]-'0' < 8; i++ {
		value = value<<3 | int64(text[i]-'0')
	}
	for i < len(text) && text[i] == ' ' {
		i++
	}
	return value, i == len(text) || text[i] == 0
}

func beforeNUL(data []byte) []byte {
	if i := bytes.IndexByte(data, 0); i >= 0 {
		return data[:i]
	}
	return data
}

func paddingAfter(size int64) int64 { return -size & (blockSize - 1) }

// IsTar reports whether head, the first 512 bytes or more of a file, starts a plain tar.
func IsTar(head []byte) bool { return len(head) >= blockSize && (*header)(head).checksumMatches() }
