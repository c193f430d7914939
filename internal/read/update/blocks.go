package update

import (
	"bufio"
	"context"
	"errors"
	"hash/maphash"
	"io"
)

// BlockSize is RAUC's, and the usual one to give rsync for an image.
const BlockSize = 4096

// readSize is how much of an image is read at a time.
const readSize = 1 << 20

// ByBlocks returns the blocks of next that no block of old equals.
func ByBlocks(ctx context.Context, old, next io.Reader) (*Ranges, error) {
	held := newBlockSet()
	if err := eachBlock(ctx, old, func(_ int64, block []byte) { held.add(block) }); err != nil {
		return nil, err
	}
	missing := new(Ranges)
	err := eachBlock(ctx, next, func(offset int64, block []byte) {
		if !held.has(block) {
			missing.add(offset, offset+int64(len(block)))
		}
	})
	return missing, err
}

// blockSet keeps a 64-bit hash for each block. A collision would cost the estimate one block.
type blockSet struct {
	seed   maphash.Seed
	hashes map[uint64]struct{}
}

func newBlockSet() blockSet { return blockSet{maphash.MakeSeed(), make(map[uint64]struct{})} }

func (s blockSet) add(block []byte) { s.hashes[maphash.Bytes(s.seed, block)] = struct{}{} }

func (s blockSet) has(block []byte) bool {
	_, ok := s.hashes[maphash.Bytes(s.seed, block)]
	return ok
}

// eachBlock passes use the blocks of r, of which the last may be short.
func eachBlock(ctx context.Context, r io.Reader, use func(offset int64, block []byte)) error {
	in := bufio.NewReaderSize(r, readSize)
	for offset := int64(0); ctx.Err() == nil; offset += BlockSize {
		block, err := in.Peek(BlockSize)
		if len(block) > 0 {
			use(offset, block)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		_, _ = in.Discard(BlockSize) // they are in the buffer
	}
	return context.Cause(ctx)
}
