package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz/lzma"
)

// compression is a format that an archive may be wrapped in.
type compression struct {
	name  string
	magic string
	open  func(io.Reader) (io.Reader, error) // nil if the format is known only by name
}

var compressions = [...]compression{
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
	{"zip", "PK\x03\x04", nil},
}

// detectCompression looks at the first block of a blob, and returns nil if it is not compressed.
func detectCompression(head []byte) *compression {
	if IsTar(head) {
		return nil // whatever its first name is
	}
	const skippableFrame = 0x184D2A50 // pzstd starts with one
	if len(head) >= 4 && binary.LittleEndian.Uint32(head)&^0xF == skippableFrame {
		return &compression{name: "zstd", open: openZstd}
	}
	for i := range compressions {
		if bytes.HasPrefix(head, []byte(compressions[i].magic)) {
			return &compressions[i]
		}
	}
	return nil
}

func openZstd(r io.Reader) (io.Reader, error) {
	// With a concurrency of 1 the decoder has no goroutine, and needs no Close.
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false), zstd.WithDecoderMaxWindow(maxDecoderWindow))
}

func openLZMA(r io.Reader) (io.Reader, error) {
	decoder, err := lzma.ReaderConfig{DictCap: maxDecoderWindow}.NewReader(r)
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

// watchedReader ends with its context, counts the bytes read, and remembers the failure that some
// decoders hide.
type watchedReader struct {
	ctx   context.Context
	from  io.Reader
	count int64
	err   error
}

func (r *watchedReader) Read(p []byte) (int, error) {
	if r.err == nil {
		r.err = context.Cause(r.ctx)
	}
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.from.Read(p)
	if r.count += int64(n); err != nil && err != io.EOF {
		r.err = err
	}
	return n, err
}

// unsupportedError is about a stream that may well be whole.
type unsupportedError string

func (e unsupportedError) Error() string { return string(e) }

var errLargeWindow = unsupportedError(fmt.Sprintf("its compression needs a window past the limit of %d bytes", maxDecoderWindow))

// decompressor names the format and the place in its decoder's errors.
type decompressor struct {
	format  *compression
	input   watchedReader
	decoder io.Reader
	err     error
}

func (d *decompressor) Read(p []byte) (n int, err error) {
	if d.err != nil {
		return 0, d.err
	}
	if d.decoder == nil {
		d.decoder, err = d.format.open(bufio.NewReaderSize(&d.input, 64<<10))
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
	}
	if err == nil {
		n, err = d.decoder.Read(p)
	}
	switch {
	case err == nil || err == io.EOF && d.input.err == nil: //nolint:errorlint // only a bare EOF is the end
		d.err = err
	case d.input.err != nil:
		d.err = d.input.err
	case errors.As(err, new(unsupportedError)):
		d.err = err
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		d.err = errLargeWindow
	case errors.Is(err, io.ErrUnexpectedEOF):
		d.err = fmt.Errorf("the %s stream is cut short at byte %d", d.format.name, d.input.count)
	default:
		d.err = fmt.Errorf("the %s stream is damaged before byte %d: %w", d.format.name, d.input.count, err)
	}
	return n, d.err
}

// decompress returns the content of b, and whether that had to be decoded. Only a plain file stays
// a file.
func decompress(ctx context.Context, b blob) (_ blob, compressed bool, err error) {
	head := make([]byte, blockSize)
	var stream io.Reader
	if b.file != nil {
		head, stream = head[:min(b.size, blockSize)], io.NewSectionReader(b.file, 0, b.size)
		err = readFullAt(b.file, head, 0)
	} else {
		rest := &watchedReader{ctx: ctx, from: interruptible(ctx, b.stream)}
		n, _ := io.ReadFull(rest, head) // the parser reports a short archive
		head, err = head[:n], rest.err
		stream = io.MultiReader(bytes.NewReader(head), rest)
	}
	switch format := detectCompression(head); {
	case err != nil:
		return blob{}, false, err
	case format == nil && b.file != nil:
		return b, false, nil
	case format == nil:
		return blob{stream: stream}, false, nil
	case format.open == nil:
		return blob{}, false, fmt.Errorf("the %s format is not supported; unpack it first", format.name)
	default:
		return blob{stream: &decompressor{format: format, input: watchedReader{ctx: ctx, from: stream}}}, true, nil
	}
}
