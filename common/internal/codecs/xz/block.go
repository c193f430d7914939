package xz

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/mkimg/mkimg/common/internal/codecs/lzma"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

var errBlockSize = errors.New("xz: block's size differs from its header")

// A Block is a part of a stream that refers to no other.
type Block struct {
	blockHeader
	stream  *Stream // nil once the block is detached
	input   *streaming.Input
	start   int64 // the input's offset after the header
	written int64
	sum     checksum
}

// Sizes returns the bytes of the block's LZMA2 chunks and of its data, if its header states both.
func (b *Block) Sizes() (coded, data int64, stated bool) {
	return b.codedSize, b.dataSize, b.codedSize >= 0 && b.dataSize >= 0
}

// Dictionary returns how far the block's matches may reach.
func (b *Block) Dictionary() uint32 { return b.dictionary }

// Detach moves a block that states its sizes from the input to memory. Any goroutine may then read
// it while the Stream goes on.
func (b *Block) Detach() error {
	sumSize := len(b.sum.bytes())
	size := int(b.codedSize) + padding(b.codedSize) + sumSize
	rest, err := b.input.Append(make([]byte, 0, size), size)
	if err != nil {
		return errCut
	}
	b.stream.record(int64(b.length+sumSize)+b.codedSize, b.dataSize)
	b.stream, b.input, b.start = nil, streaming.Bytes(rest), 0
	return nil
}

// Reader returns the block's data. It has w to itself until that ends.
func (b *Block) Reader(w *streaming.Window) io.Reader {
	chunks, filters := lzma.NewChunkReader(b.input, b.dictionary), newChain(b.filters)
	return streaming.NewReader(func() ([]byte, error) {
		piece, err := chunks.Next(w)
		last := errors.Is(err, io.EOF)
		if err != nil && !last {
			return nil, err
		}
		piece = filters.pass(piece, last)
		b.add(piece)
		if !last {
			return piece, nil
		}
		chunks.Release()
		if err := b.finish(); err != nil {
			return nil, err
		}
		return piece, io.EOF
	})
}

// expand writes the block's data to dst, which needs no window beside it, and checks it. The count
// is right even beside an error.
func (b *Block) expand(dst []byte) (int, error) {
	filter, err := b.soleConverter()
	if err != nil {
		return 0, err
	}
	chunks := lzma.NewChunkReader(b.input, b.dictionary)
	defer chunks.Release()
	n, err := chunks.Expand(dst)
	filter.convert(dst[:n], toRelative)
	if err != nil {
		return n, err
	}
	b.add(dst[:n])
	return n, b.finish()
}

func (b *Block) add(data []byte) {
	b.sum.add(data)
	b.written += int64(len(data))
}

// finish checks the data against the header and against what follows the chunks.
func (b *Block) finish() error {
	read := b.input.Offset() - b.start
	if b.codedSize >= 0 && b.codedSize != read || b.dataSize >= 0 && b.dataSize != b.written {
		return errBlockSize
	}
	sum, pad := b.sum.bytes(), padding(read)
	switch tail, err := b.input.Take(pad + len(sum)); {
	case err != nil:
		return errCut
	case !allZero(tail[:pad]):
		return errors.New("xz: damaged block padding")
	case !bytes.Equal(tail[pad:], sum):
		return fmt.Errorf("xz: data does not match its %v", b.sum.check)
	}
	if b.stream != nil {
		b.stream.record(int64(b.length+len(sum))+read, b.written)
	}
	return nil
}
