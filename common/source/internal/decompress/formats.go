package decompress

import (
	"bytes"
	"encoding/binary"
	"io"
)

// Format is a compression that an archive may be wrapped in.
type Format struct {
	name   string
	starts func(head []byte) bool
	// open reads the header of the member that is next in the splitter's input.
	open func(*splitter) (member, error)
}

// A member returns its parts one after another, and then io.EOF.
type member func() (part, error)

// headSize is enough to tell every format.
const headSize = 16

var formats = [...]Format{
	{"gzip", magic("\x1f\x8b"), onePart(openGzip)},
	{"zstd", magic("\x28\xb5\x2f\xfd"), openZstd},
	{"xz", magic("\xfd7zXZ\x00"), openXZ},
	{"bzip2", magic("BZh"), onePart(openBzip2)},
	{"lz4", magic("\x04\x22\x4d\x18"), onePart(openLZ4)},
	{"lz4", magic("\x02\x21\x4c\x18"), onePart(openLegacyLZ4)},
	{"lzip", magic("LZIP"), onePart(openLzip)},
	{"lzop", magic(lzopMagic), onePart(openLzop)},
	{"compress", magic("\x1f\x9d"), onePart(openLZW)},
	{"zstd or lz4", startsSkippableFrame, skipFrame},
	{"lzma", startsLZMA, onePart(openLZMA)}, // last, as it has no magic number
}

// Name returns the name of the format's own tool.
func (f *Format) Name() string { return f.name }

// Detect looks at the first 512 bytes of a stream, and returns nil if it is not compressed.
func Detect(head []byte) *Format {
	for i := range formats {
		if formats[i].starts(head) {
			return &formats[i]
		}
	}
	return nil
}

func magic(prefix string) func([]byte) bool {
	return func(head []byte) bool { return bytes.HasPrefix(head, []byte(prefix)) }
}

// onePart makes the opener of a format whose members cannot be split.
func onePart(open func(*splitter) (io.Reader, error)) func(*splitter) (member, error) {
	return func(s *splitter) (member, error) {
		r, err := open(s)
		return only(part{Reader: r}), err
	}
}

func only(p part) member {
	given := false
	return func() (part, error) {
		if given {
			return part{}, io.EOF
		}
		given = true
		return p, nil
	}
}

// zstd and lz4 share the skippable frame, in which tools keep indexes and other notes:
//
//	| magic, whose low four bits are free | u32 size | that many bytes |
func startsSkippableFrame(head []byte) bool {
	return len(head) >= 4 && binary.LittleEndian.Uint32(head)&^0xF == 0x184D2A50
}

func skipFrame(s *splitter) (member, error) {
	header, err := s.input.Take(8)
	if err != nil {
		return nil, err
	}
	noParts := func() (part, error) { return part{}, io.EOF }
	return noParts, s.input.Discard(int64(binary.LittleEndian.Uint32(header[4:])))
}
