package disk

import "github.com/mkimg/mkimg/bloom"

const (
	XattrHeaderSize = 12
	XattrEntrySize  = 4
	XattrAlign      = 4 // also the size and the unit of a shared id

	MaxSharedXattrs  = 255
	MaxXattrValue    = 1<<16 - 1
	MaxXattrAreaSize = XattrHeaderSize + XattrAlign*(1<<16-2)

	// An entry's index is an xattr.Namespace, or LongPrefix plus a place in the table of long
	// prefixes. A record there is | u16 length | u8 namespace | infix |, aligned to 4.
	LongPrefix      = 0x80
	MaxLongPrefixes = 128
)

func XattrAreaSize(xattrCount uint16) int {
	if xattrCount == 0 {
		return 0
	}
	return XattrHeaderSize + XattrAlign*(int(xattrCount)-1)
}

// XattrCountOf is the inverse of XattrAreaSize.
func XattrCountOf(areaSize int) uint16 {
	if areaSize == 0 {
		return 0
	}
	return uint16((areaSize-XattrHeaderSize)/XattrAlign + 1)
}

// XattrHeader starts an xattr area: | header | u32 shared ids | inline entries |
type XattrHeader struct {
	Filter      bloom.Word // 0
	SharedCount uint8      // 4
}

func ParseXattrHeader(b []byte) XattrHeader { return XattrHeader{bloom.Word(le.Uint32(b)), b[4]} }

func (h XattrHeader) Append(dst []byte) []byte {
	return le.AppendUint64(le.AppendUint32(dst, uint32(h.Filter)), uint64(h.SharedCount))
}

// XattrEntry starts an xattr, inline or shared: | entry | name without its prefix | value | zeros up to 4 |
type XattrEntry struct {
	NameLength  uint8  // 0
	Index       uint8  // 1
	ValueLength uint16 // 2
}

func ParseXattrEntry(b []byte) XattrEntry { return XattrEntry{b[0], b[1], le.Uint16(b[2:])} }

// Size counts the name, the value and the padding too.
func (e XattrEntry) Size() int {
	return AlignUp(XattrEntrySize+int(e.NameLength)+int(e.ValueLength), XattrAlign)
}

// AppendXattr appends a whole xattr, whose name and value must fit their fields.
func AppendXattr(dst []byte, index uint8, name, value string) []byte {
	e := XattrEntry{uint8(len(name)), index, uint16(len(value))}
	dst, b := Extend(dst, e.Size())
	b[0], b[1] = e.NameLength, e.Index
	le.PutUint16(b[2:], e.ValueLength)
	copy(b[XattrEntrySize:], name)
	copy(b[XattrEntrySize+len(name):], value)
	return dst
}
