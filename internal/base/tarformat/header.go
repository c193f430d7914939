// Package tarformat holds what reading and writing a tar share: the fields of a header block, the
// types of member, and how numbers and the checksum are stored.
//
// An archive is a row of 512-byte blocks:
//
//	| header | data, padded | header | data, padded | ... | zeros | zeros |
//
// A header of the types Pax, LongName or LongTarget is no member. Its data says what did not fit
// into the header that follows.
package tarformat

import "bytes"

// BlockSize is the size of a header, and what data is padded to.
const BlockSize = 512

// Padding returns how many bytes fill the last block of size bytes of data.
func Padding(size int64) int64 { return -size & (BlockSize - 1) }

// Header is one block of a tar that describes a member.
type Header [BlockSize]byte

// Field is a part of a header.
type Field struct {
	Name           string // for messages
	Offset, Length int
}

// The fields. All dialects share those up to the link target.
var (
	NameField     = Field{"name", 0, 100}
	ModeField     = Field{"mode", 100, 8}
	UIDField      = Field{"uid", 108, 8}
	GIDField      = Field{"gid", 116, 8}
	SizeField     = Field{"size", 124, 12}
	MtimeField    = Field{"mtime", 136, 12}
	ChecksumField = Field{"checksum", 148, 8}
	TargetField   = Field{"link target", 157, 100}
	MagicField    = Field{"magic", 257, 6}
	VersionField  = Field{"version", 263, 2}
	MajorField    = Field{"device major", 329, 8}
	MinorField    = Field{"device minor", 337, 8}
	PrefixField   = Field{"prefix", 345, 155} // ustar

	StarPrefixField = Field{"prefix", 345, 131}
	StarMagicField  = Field{"magic", 508, 4}

	// The map of a member of the type Sparse. The byte after GNU's runs, and after those in each
	// block that follows the header, says whether another such block comes.
	GNURunsField      = Field{"sparse map", 386, 4 * RunSize}
	GNURealSizeField  = Field{"real size", 483, 12}
	StarRunsField     = Field{"sparse map", 356, 4 * RunSize}
	StarRealSizeField = Field{"real size", 452, 12}
	MoreRunsField     = Field{"sparse map", 0, 21 * RunSize}
)

const (
	// TypeOffset is where a header has its type, which is one byte.
	TypeOffset = 156
	// StarMoreOffset is where star says whether a block with more runs follows the header.
	StarMoreOffset = 355
	// RunSize is the size of an offset and a length in a sparse map.
	RunSize = 24
)

// What MagicField and StarMagicField hold in each dialect. The oldest, V7, has zeros there.
const (
	UstarMagic = "ustar\x00"
	GNUMagic   = "ustar "
	StarMagic  = "tar\x00"
)

// The types of header.
const (
	TypeOldRegular  = 0
	TypeRegular     = '0'
	TypeHardLink    = '1'
	TypeSymlink     = '2'
	TypeCharDevice  = '3'
	TypeBlockDevice = '4'
	TypeDirectory   = '5'
	TypeFIFO        = '6'
	TypeContiguous  = '7'
	TypePax         = 'x'
	TypeGlobalPax   = 'g'
	TypeSolarisPax  = 'X'
	TypeSolarisACL  = 'A'
	TypeDumpDir     = 'D'
	TypeLongTarget  = 'K'
	TypeLongName    = 'L'
	TypeContinued   = 'M'
	TypeSparse      = 'S'
	TypeVolumeLabel = 'V'
)

// Bytes returns a field's part of the header.
func (h *Header) Bytes(f Field) []byte { return h[f.Offset : f.Offset+f.Length] }

// Text returns a field up to its first NUL.
func (h *Header) Text(f Field) []byte { return BeforeNUL(h.Bytes(f)) }

// IsGNU reports whether the header has GNU tar's own fields in place of ustar's prefix.
func (h *Header) IsGNU() bool { return string(h.Bytes(MagicField)) == GNUMagic }

// AppendPath appends the member's name as the header alone gives it.
func (h *Header) AppendPath(dst []byte) []byte {
	if string(h.Bytes(MagicField)) == UstarMagic {
		prefix := PrefixField
		if string(h.Bytes(StarMagicField)) == StarMagic {
			prefix = StarPrefixField
		}
		if text := h.Text(prefix); len(text) > 0 {
			dst = append(append(dst, text...), '/')
		}
	}
	return append(dst, h.Text(NameField)...)
}

// BeforeNUL returns data up to its first NUL, or all of it.
func BeforeNUL(data []byte) []byte {
	if i := bytes.IndexByte(data, 0); i >= 0 {
		return data[:i]
	}
	return data
}
