package decompress

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz/lzma"
)

// Format is a compression that an archive may be wrapped in.
type Format struct {
	name  string
	magic string
	open  func(io.Reader) (io.Reader, error) // nil if the format is known only by name
}

var formats = [...]Format{
	{"gzip", "\x1f\x8b", openGzip},
	{"zstd", "\x28\xb5\x2f\xfd", openZstd},
	{"xz", "\xfd7zXZ\x00", openXZ},
	{"bzip2", "BZh", func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }},
	{"lz4", "\x04\x22\x4d\x18", openLZ4},
	{"lz4", "\x02\x21\x4c\x18", openLZ4},
	{"lzma", "\x5d\x00\x00", openLZMA},
	{"lzip", "LZIP", nil},
	{"lzop", "\x89LZO", nil},
	{"compress", "\x1f\x9d", nil},
}

// Name returns the name of the format's own tool.
func (f *Format) Name() string { return f.name }

// Detect looks at the first 512 bytes of a stream, and returns nil if it is not compressed.
func Detect(head []byte) *Format {
	const skippableFrame = 0x184D2A50 // pzstd starts with one
	if len(head) >= 4 && binary.LittleEndian.Uint32(head)&^0xF == skippableFrame {
		return &Format{name: "zstd", open: openZstd}
	}
	for i := range formats {
		if bytes.HasPrefix(head, []byte(formats[i].magic)) {
			return &formats[i]
		}
	}
	return nil
}

func openZstd(r io.Reader) (io.Reader, error) {
	// With a concurrency of 1 the decoder has no goroutine, and needs no Close.
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false), zstd.WithDecoderMaxWindow(maxWindow))
}

func openLZMA(r io.Reader) (io.Reader, error) {
	decoder, err := lzma.ReaderConfig{DictCap: maxWindow}.NewReader(r)
	if _, ok := errors.AsType[*lzma.ErrDictSize](err); ok {
		return nil, errLargeWindow
	}
	return decoder, err
}

func openLZ4(r io.Reader) (io.Reader, error) { return lz4.NewReader(r), nil }

// gzipMembers reads joined gzip streams, and accepts the zeros that tape blocking puts after them.
type gzipMembers struct {
	*gzip.Reader
	from *bufio.Reader
}

func openGzip(r io.Reader) (io.Reader, error) {
	g := gzipMembers{from: bufio.NewReader(r)}
	var err error
	g.Reader, err = gzip.NewReader(g.from)
	return g, err
}

func (g gzipMembers) Read(p []byte) (int, error) {
	for {
		g.Multistream(false)
		n, err := g.Reader.Read(p)
		if err != io.EOF { //nolint:errorlint // only a bare EOF is the end
			return n, err
		}
		var c byte
		for err = nil; err == nil && c == 0; {
			c, err = g.from.ReadByte()
		}
		if err == nil {
			_ = g.from.UnreadByte() // a byte was just read
			if err = g.Reset(g.from); errors.Is(err, io.EOF) {
				err = io.ErrUnexpectedEOF
			}
		}
		if n > 0 || err != nil {
			return n, err
		}
	}
}
