package erofs

import (
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// Block implements lookup.Check.
func (c *check) Block(b lookup.Block) []lookup.Problem {
	if err := c.checkBlock(b); err != nil {
		return []lookup.Problem{{Err: err}}
	}
	return nil
}

// checkBlock holds a stream against what the kernel's decoders need and ours do not.
func (r *Reader) checkBlock(b lookup.Block) error {
	return r.withStream(b, func(stream []byte) error {
		if err := r.checkStream(b, stream); err != nil {
			return lookup.Corrupt(b.Offset, "%w", err)
		}
		return nil
	})
}

func (r *Reader) checkStream(b lookup.Block, stream []byte) error {
	a := disk.Algorithm(b.Method & methodAlgorithm)
	config := r.configs[a]
	if padding := int64(b.Stored) - int64(len(stream)); b.Offset&(r.blockSize-1)+padding >= r.blockSize {
		return fmt.Errorf("%d bytes of zero padding fill the pcluster's first block", padding)
	}
	switch a {
	case disk.AlgorithmLZ4:
		if most := int64(config.PclusterBlocks) * r.blockSize; int64(b.Stored) > most {
			return fmt.Errorf("a pcluster has %d bytes, and the lz4 record allows %d", b.Stored, most)
		}
		return checkLZ4(stream, int(b.Decoded), b.Method&methodPrefix == 0, int(config.Window))
	case disk.AlgorithmLZMA:
		if int64(b.Decoded) > config.Window {
			if err := codec.CheckMicroLZMA(stream, int(b.Decoded), uint32(config.Window)); err != nil {
				return fmt.Errorf("with the lzma record's dictionary of %d bytes: %w", config.Window, err)
			}
		}
	case disk.AlgorithmZstd:
		header, err := codec.ReadHeader(codec.Zstd, stream)
		if err == nil && header.Window > uint64(config.Window) {
			return fmt.Errorf("a frame needs a window of %d bytes, and the zstd record allows %d", header.Window, config.Window)
		}
		return err
	}
	return nil
}

// checkLZ4 goes through the sequences that make the first size bytes, for their distances and, if
// that is the whole stream, for the rules on how one ends.
func checkLZ4(stream []byte, size int, whole bool, window int) error {
	const (
		minMatch       = 4
		lastLiterals   = 5
		lastMatchStart = 12
		longLength     = 15
	)
	in := 0
	length := func(n int) int {
		for more := n == longLength; more && in < len(stream); in++ {
			n, more = n+int(stream[in]), stream[in] == 0xFF
		}
		return n
	}
	for out := 0; out < size && in < len(stream); {
		token := int(stream[in])
		in++
		literals := length(token >> 4)
		in, out = in+literals, out+literals
		if out >= size || in+2 > len(stream) {
			break
		}
		distance := int(le.Uint16(stream[in:]))
		in += 2
		if distance > window {
			return fmt.Errorf("a match reaches back %d bytes, and the lz4 record allows %d", distance, window)
		}
		start := out
		out += length(token&longLength) + minMatch
		if whole && (start > size-lastMatchStart || out > size-lastLiterals) {
			return errors.New("an lz4 match is too near the end of its stream for the kernel")
		}
	}
	return nil
}
