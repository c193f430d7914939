package source_test

import (
	"fmt"
	"slices"
	"strconv"
)

// These helpers write a tar byte by byte, so that it can be as odd as those found in use.

const memberTime = 1_600_000_000

// part is one header with its data.
type part []byte

// The offsets of a header's fields.
const (
	atName, atMode, atUID, atGID, atSize, atMtime = 0, 100, 108, 116, 124, 136
	atType, atTarget, atMagic, atUname            = 156, 157, 257, 265
	atMajor, atMinor, atPrefix                    = 329, 337, 345
)

func rawMember(kind byte, name, target, data string) part {
	p := make(part, 512+(len(data)+511)/512*512)
	copy(p[atName:atName+100], name)
	copy(p[atTarget:atTarget+100], target)
	copy(p[512:], data)
	copy(p[atMagic:], "ustar\x0000")
	mode := map[byte]int{'5': 0o111, '2': 0o133}[kind] | 0o644
	copy(p[atMode:], fmt.Sprintf("%07o\x000000000\x000000000\x00%011o\x00%011o\x00", mode, len(data), memberTime))
	return p.set(atType, string(kind))
}

// set overwrites bytes of the header.
func (p part) set(offset int, text string) part {
	p = slices.Clone(p)
	copy(p[offset:], text)
	copy(p[148:], "        ")
	sum := 0
	for _, c := range p[:512] {
		sum += int(c)
	}
	copy(p[148:], fmt.Sprintf("%06o\x00", sum))
	return p
}

func (p part) mode(mode int) part { return p.set(atMode, fmt.Sprintf("%07o", mode)) }

// pax puts a header with records such as "uid=7" before p.
func (p part) pax(records ...string) part { return slices.Concat(paxHeader('x', records...), p) }

func paxHeader(kind byte, records ...string) part {
	var body []byte
	for _, record := range records {
		length := len(record) + 3
		for length != len(record)+2+len(strconv.Itoa(length)) {
			length++
		}
		body = fmt.Appendf(body, "%d %s\n", length, record)
	}
	return rawMember(kind, "PaxHeader", "", string(body))
}

func file(name, data string) part       { return rawMember('0', name, "", data) }
func dir(name string) part              { return rawMember('5', name, "", "") }
func symlink(name, target string) part  { return rawMember('2', name, target, "") }
func hardLink(name, target string) part { return rawMember('1', name, target, "") }

func device(name string, major, minor int) part {
	return rawMember('3', name, "", "").set(atMajor, fmt.Sprintf("%07o\x00%07o", major, minor))
}

// base256 is GNU's encoding of a number that octal digits cannot hold.
func base256(value int64, length int) string {
	text := make([]byte, length)
	for i := length - 1; i >= 0; i-- {
		text[i], value = byte(value), value>>8
	}
	text[0] |= 0x80
	return string(text)
}

func archive(parts ...part) []byte { return append(slices.Concat(parts...), make([]byte, 1024)...) }
