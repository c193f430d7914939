// Package filekind names the files that people give in place of a source or an image, and says what
// to do with each.
package filekind

import (
	"bytes"
	"slices"
)

// HeadSize is how much of a file's start Identify can use. ISO 9660's magic number lies furthest in.
const HeadSize = 32774

// Kind is a kind of file.
type Kind struct {
	Name string // fits after "it is"
	// Advice says how to get a source out of it.
	Advice string
	// Offset is where an image would start behind a program, or 0.
	Offset int64
}

// String returns the name and the advice.
func (k Kind) String() string { return "it is " + k.Name + "; " + k.Advice }

const (
	viaBsdtar  = "convert it: bsdtar --format pax -cf - @FILE | mkimg build -o IMAGE -"
	viaMount   = "mount it, and build from that directory"
	decompress = "decompress it first"
	asFile     = "an image is read only from a plain file, so decompress it or save it to one first"
)

type signature struct {
	offset int
	magic  string
}

// The first that matches counts, so weak signatures stand last.
var kinds = [...]struct {
	name, advice string
	signatures   []signature
}{
	{"a SquashFS image", asFile, []signature{{0, "hsqs"}}},
	{"a Debian package", "take its files: dpkg-deb --fsys-tarfile FILE | mkimg build -o IMAGE -", []signature{{0, "!<arch>\ndebian-binary"}}},
	{"an ar archive", viaBsdtar, []signature{{0, "!<arch>\n"}}},
	{"an rpm package", viaBsdtar, []signature{{0, "\xed\xab\xee\xdb"}}},
	{"a zip archive", viaBsdtar, []signature{{0, "PK\x03\x04"}, {0, "PK\x05\x06"}, {0, "PK\x07\x08"}}},
	{"a 7-Zip archive", viaBsdtar, []signature{{0, "7z\xbc\xaf\x27\x1c"}}},
	{"a cpio archive", viaBsdtar, []signature{{0, "070701"}, {0, "070702"}, {0, "070707"}, {0, "\xc7\x71"}, {0, "\x71\xc7"}}},
	{"an Android sparse image", "expand it with simg2img first", []signature{{0, "\x3a\xff\x26\xed"}}},
	{"compressed with gzip", decompress, []signature{{0, "\x1f\x8b"}}},
	{"compressed with xz", decompress, []signature{{0, "\xfd7zXZ\x00"}}},
	{"compressed with zstd", decompress, []signature{{0, "\x28\xb5\x2f\xfd"}}},
	{"compressed with bzip2", decompress, []signature{{0, "BZh"}}},
	{"compressed with lz4", decompress, []signature{{0, "\x04\x22\x4d\x18"}}},
	{"a qcow2 disk", viaMount, []signature{{0, "QFI\xfb"}}},
	{"an EROFS image", asFile, []signature{{1024, "\xe2\xe1\xf5\xe0"}}},
	{"an ISO 9660 image", viaBsdtar, []signature{{32769, "CD001"}}},
	{"a disk with partitions", "copy out a partition, or mount one and build from that directory", []signature{{512, "EFI PART"}}},
	{"an ext2, ext3 or ext4 file system", viaMount, []signature{{1080, "\x53\xef"}}},
}

// Identify tells a file by its first bytes.
func Identify(head []byte) (kind Kind, known bool) {
	// The first AppImages were programs and ISO images at once.
	if bytes.HasPrefix(head, []byte(elfMagic)) && !(signature{32769, "CD001"}).matches(head) {
		return identifyProgram(head), true
	}
	for _, k := range kinds {
		if slices.ContainsFunc(k.signatures, func(s signature) bool { return s.matches(head) }) {
			return Kind{Name: k.name, Advice: k.advice}, true
		}
	}
	return Kind{}, false
}

func (s signature) matches(head []byte) bool {
	return len(head) > s.offset && bytes.HasPrefix(head[s.offset:], []byte(s.magic))
}
