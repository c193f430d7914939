package codec

import "fmt"

// Stream is the framing of one compressed block.
type Stream uint8

// The streams that EROFS and SquashFS store.
const (
	None      Stream = iota
	LZ4              // a bare LZ4 block
	Deflate          // bare RFC 1951
	Zlib             // RFC 1950
	Zstd             // one frame, written without a checksum
	MicroLZMA        // EROFS's headerless LZMA1
	LZMAAlone        // the .lzma container; decoded only
	XZ               // a whole .xz stream with CRC-32
	LZO              // bare LZO1X
)

// String returns the stream's usual name.
func (s Stream) String() string {
	names := [...]string{"none", "lz4", "deflate", "gzip", "zstd", "lzma", "lzma", "xz", "lzo"}
	if int(s) < len(names) {
		return names[s]
	}
	return fmt.Sprintf("stream %d", uint8(s))
}

// Filters is a set of xz branch converters, with the bits of SquashFS's xz options.
type Filters uint32

// The branch converters.
const (
	FilterX86 Filters = 1 << iota
	FilterPowerPC
	FilterIA64
	FilterARM
	FilterARMThumb
	FilterSPARC
	FilterARM64
	FilterRISCV
)

// LiteralModel fixes LZMA's lc, lp and pb.
type LiteralModel struct{ ContextBits, LiteralPositionBits, PositionBits int }

// Config selects an encoder.
type Config struct {
	Stream Stream
	// Level has the C library's range. For LZ4, 0 is the fast encoder and 1 to 12 are HC.
	// For LZMA and xz, 100 to 109 are the extreme presets.
	Level int
	// Window, a power of two, bounds match distances and what a stream declares.
	// It applies to Zstd, MicroLZMA and XZ.
	Window int
	// Filters are the converters that an XZ encoder may choose from, block by block.
	Filters Filters
	// Model, when set, stops an LZMA or XZ encoder from choosing its own.
	Model *LiteralModel
}

// An Encoder compresses independent blocks. Its output depends only on its Config and the
// arguments of the call, never on earlier calls or on the processor. It is not safe for
// concurrent use, and does not allocate once it has seen its largest block.
type Encoder interface {
	// Encode compresses all of src, which is not empty, into dst and returns the stream's
	// length, or 0 if the stream does not fit.
	Encode(dst, src []byte) int
}

// A Filler is an Encoder with fixed-size output. The encoders of LZ4, Deflate, Zstd and
// MicroLZMA are Fillers.
type Filler interface {
	Encoder
	// Fill compresses as long a prefix of src as fits into dst. The stream is complete, decodes
	// to exactly src[:consumed] and never starts with a zero byte. The work is in proportion to
	// consumed, not to len(src). It returns 0, 0 if nothing fits.
	Fill(dst, src []byte) (written, consumed int)
}

// A Decoder expands blocks. It is safe for concurrent use, treats src as hostile, and uses
// memory in proportion to len(dst) whatever the stream declares.
type Decoder interface {
	// Decode expands the whole stream src into dst and returns its length. A stream that is
	// damaged, is cut, or holds more than len(dst) bytes is an error.
	// A MicroLZMA stream has no end of its own and is taken to hold exactly len(dst) bytes.
	Decode(dst, src []byte) (int, error)
	// DecodePrefix fills dst with the stream's first bytes and ignores whatever follows.
	DecodePrefix(dst, src []byte) error
}

// NewEncoder returns an encoder for c.
func NewEncoder(c Config) (Encoder, error) {
	switch c.Stream {
	case LZ4:
		return newLZ4Encoder(c)
	case Deflate, Zlib:
		return newDeflateEncoder(c)
	case Zstd:
		return newZstdEncoder(c)
	case MicroLZMA, XZ:
		return newLZMAEncoder(c)
	case LZO:
		return newLZOEncoder(c)
	default:
		return nil, fmt.Errorf("no encoder for %v", c.Stream)
	}
}

// NewDecoder returns a decoder for s.
func NewDecoder(s Stream) (Decoder, error) {
	switch s {
	case LZ4:
		return newLZ4Decoder()
	case Deflate, Zlib:
		return newDeflateDecoder(s)
	case Zstd:
		return newZstdDecoder()
	case MicroLZMA, LZMAAlone, XZ:
		return newLZMADecoder(s)
	case LZO:
		return newLZODecoder()
	default:
		return nil, fmt.Errorf("no decoder for %v", s)
	}
}
