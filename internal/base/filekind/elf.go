package filekind

import (
	"encoding/binary"
	"fmt"
)

const elfMagic = "\x7fELF"

// An AppImage is a program with an image behind it. It marks the padding of its ELF header.
var appImage = signature{8, "AI\x02"}

func identifyProgram(head []byte) Kind {
	kind := Kind{Name: "a program, perhaps an AppImage", Offset: programSize(head)}
	if appImage.matches(head) {
		kind.Name = "an AppImage"
	}
	kind.Advice = fmt.Sprintf("cut out its image, at offset %d: tail -c +%d FILE >IMAGE", kind.Offset, kind.Offset+1)
	if kind.Offset == 0 {
		kind.Advice = "unpack it first"
	}
	return kind
}

// programSize returns where the table of sections ends, which linkers put last. It is 0 if unknown.
func programSize(head []byte) int64 {
	const (
		classAt, class64       = 4, 2
		byteOrderAt, bigEndian = 5, 2
		headerSize             = 64
	)
	if len(head) < headerSize {
		return 0
	}
	var order binary.ByteOrder = binary.LittleEndian
	if head[byteOrderAt] == bigEndian {
		order = binary.BigEndian
	}
	// e_shoff, e_shentsize and e_shnum
	table, entrySize, entries := uint64(order.Uint32(head[0x20:])), order.Uint16(head[0x2E:]), order.Uint16(head[0x30:])
	if head[classAt] == class64 {
		table, entrySize, entries = order.Uint64(head[0x28:]), order.Uint16(head[0x3A:]), order.Uint16(head[0x3C:])
	}
	if table > 1<<48 {
		return 0
	}
	return int64(table) + int64(entrySize)*int64(entries)
}
