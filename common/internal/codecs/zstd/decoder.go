package zstd

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	lib "github.com/klauspost/compress/zstd"
)

// A Decoder expands frames. Its zero value is ready, and it is safe for concurrent use.
type Decoder struct {
	idle sync.Pool // of *frameDecoder
}

// frameDecoder decodes one frame at a time.
type frameDecoder struct {
	*lib.Decoder
	roomy []byte
}

// The library copies in whole vectors only if it may write this far past the content. For a frame of
// few blocks, that saves more than it costs to decode elsewhere and copy.
const (
	librarySlack  = maxBlockSize + 64
	largestCopied = 4 * maxBlockSize
)

// acquire returns a library decoder that starts no goroutine, and so needs no closing.
func (d *Decoder) acquire() (*frameDecoder, error) {
	if z, ok := d.idle.Get().(*frameDecoder); ok {
		return z, nil
	}
	z, err := lib.NewReader(nil, lib.WithDecoderConcurrency(1), lib.WithDecodeAllCapLimit(true))
	return &frameDecoder{Decoder: z}, err
}

// Decode expands src, which is exactly one frame, into dst and returns the length of its content.
func (d *Decoder) Decode(dst, src []byte) (int, error) {
	n, err := frameLength(src)
	if err != nil {
		return 0, err
	}
	if n < len(src) {
		return 0, fmt.Errorf("zstd: %d bytes follow the frame", len(src)-n)
	}
	z, err := d.acquire()
	if err != nil {
		return 0, fmt.Errorf("zstd: %w", err)
	}
	defer d.idle.Put(z)
	room := dst[:0:len(dst)]
	if len(dst) <= largestCopied {
		z.roomy = slices.Grow(z.roomy, len(dst)+librarySlack)
		room = z.roomy
	}
	out, err := z.DecodeAll(src, room)
	if errors.Is(err, lib.ErrDecoderSizeExceeded) || len(out) > len(dst) {
		return 0, fmt.Errorf("zstd: the frame holds more than %d bytes", len(dst))
	}
	if err != nil {
		return 0, fmt.Errorf("zstd: %w", err)
	}
	if len(out) > 0 && &out[0] != &dst[0] {
		copy(dst, out)
	}
	return len(out), nil
}

// DecodePrefix fills dst with the first bytes of the frame that src starts with.
func (d *Decoder) DecodePrefix(dst, src []byte) error {
	h, err := readHeader(src)
	if err != nil {
		return err
	}
	z, err := d.acquire()
	if err != nil {
		return fmt.Errorf("zstd: %w", err)
	}
	defer d.idle.Put(z)

	// A streaming decoder allocates the window that it is told. No block that starts inside dst
	// can reach further than this one.
	var header [windowHeaderSize]byte
	putWindowHeader(header[:], len(dst)+maxBlockSize)
	err = z.Reset(io.MultiReader(bytes.NewReader(header[:]), bytes.NewReader(src[h.HeaderSize:blocksEnd(src, h)])))
	if err != nil {
		return fmt.Errorf("zstd: %w", err)
	}
	n, err := io.ReadFull(z, dst)
	_ = z.Reset(nil) // an unfinished stream would keep the block decoder that DecodeAll waits for
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("zstd: the frame ends after %d of %d bytes", n, len(dst))
	}
	if err != nil {
		return fmt.Errorf("zstd: %w", err)
	}
	return nil
}

// blocksEnd returns where the frame's last block ends, or len(src) if the frame is cut.
func blocksEnd(src []byte, h lib.Header) int {
	n, err := frameLength(src)
	if err != nil {
		return len(src)
	}
	if h.HasCheckSum {
		n -= checksumSize
	}
	return n
}
