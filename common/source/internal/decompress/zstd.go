package decompress

import (
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// The library decodes a frame (RFC 8878). What is here finds its end, and so lets it be detached.
//
//	frame: | header | blocks | [u32 checksum] |
//	block: | last:1 type:2 size:21 | content |
const (
	zstdBlockHeaderSize = 3
	zstdRunBlock        = 1 // its content is one byte, whatever its size
	zstdChecksumSize    = 4

	// maxDetachedFrame is lower than maxDetached, as a frame must be read to learn that it is longer.
	maxDetachedFrame = 12 << 20
	// usualRatio guesses at the content of a frame that does not state its size.
	usualRatio = 4
)

func openZstd(s *splitter) (member, error) {
	var header zstd.Header
	if err := header.Decode(s.input.Peek(zstd.HeaderMaxSize)); err != nil {
		return nil, err
	}
	window := header.WindowSize
	if header.SingleSegment {
		window = header.FrameContentSize
	}
	if window > streaming.MaxReach {
		return nil, streaming.ErrLargeWindow
	}
	frame := &zstdFrame{input: s.input, header: header}
	var p part
	src := streaming.NewReader(frame.next)
	// A frame that is known to be long is not read ahead, so that decoding starts at once.
	if s.partMemory > 0 && header.FrameContentSize <= usualRatio*maxPartAhead {
		start, err := frame.readUpTo(min(maxDetachedFrame, s.partMemory/usualRatio))
		switch {
		case errors.Is(err, io.EOF):
			src = bytes.NewReader(start)
			p.memory, p.size = len(start)+int(min(window, maxMemory)), max(int(header.FrameContentSize), usualRatio*len(start))
			if p.held() > s.partMemory {
				p = part{}
			}
		case err != nil:
			return nil, err
		default:
			src = io.MultiReader(bytes.NewReader(start), src)
		}
	}
	decoder, err := s.zstdDecoder()
	if err != nil {
		return nil, err
	}
	p.Reader = atEnd(decoder, func() { s.zstdDecoders.Put(decoder) })
	return only(p), decoder.Reset(src)
}

func (s *splitter) zstdDecoder() (*zstd.Decoder, error) {
	if decoder, ok := s.zstdDecoders.Get().(*zstd.Decoder); ok {
		return decoder, nil
	}
	// With a concurrency of 1 the decoder has no goroutine, and needs no Close.
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false), zstd.WithDecoderMaxWindow(streaming.MaxReach))
}

// zstdFrame hands out the bytes of one frame: its header, and then block after block.
type zstdFrame struct {
	input   *streaming.Input
	header  zstd.Header
	started bool
}

func (f *zstdFrame) next() ([]byte, error) {
	if !f.started {
		f.started = true
		return f.input.Take(f.header.HeaderSize)
	}
	header := f.input.Peek(zstdBlockHeaderSize)
	if len(header) < zstdBlockHeaderSize {
		return nil, streaming.ErrCut
	}
	word := int(header[0]) | int(header[1])<<8 | int(header[2])<<16
	last, size := word&1 != 0, word>>3
	if word>>1&3 == zstdRunBlock {
		size = 1
	}
	if last && f.header.HasCheckSum {
		size += zstdChecksumSize
	}
	block, err := f.input.Take(zstdBlockHeaderSize + size)
	if err == nil && last {
		err = io.EOF
	}
	return block, err
}

// readUpTo stops with the block that passes limit. With io.EOF, it returns the whole frame.
func (f *zstdFrame) readUpTo(limit int) (start []byte, err error) {
	for len(start) < limit && err == nil {
		var block []byte
		block, err = f.next()
		start = append(start, block...)
	}
	return start, err
}
