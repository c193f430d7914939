package verity

import (
	"context"
	"errors"
	"hash"
	"io"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// readSize is small enough for the bytes to be still in the processor's cache when they are hashed.
const readSize = 128 << 10

// inParallel calls a worker for each number below count. Each goroutine makes its own worker.
func inParallel(ctx context.Context, jobs int, count int64, newWorker func() func(i int64) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var taken atomic.Int64
	for range min(int64(max(jobs, 1)), count) {
		group.Go(func() error {
			work := newWorker()
			for i := taken.Add(1) - 1; i < count; i = taken.Add(1) - 1 {
				if ctx.Err() != nil {
					return context.Cause(ctx)
				}
				if err := work(i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

// hashRun computes the level above a run. It calls use for each hash block, concurrently and in no order.
func (t *Tree) hashRun(ctx context.Context, jobs int, from io.ReaderAt, below run, use func(index int64, block []byte) error) error {
	slots, slotSize := t.slotsPerBlock(), t.slotSize()
	return inParallel(ctx, jobs, divideUp(below.blocks, slots), func() func(int64) error {
		h := algorithms[t.Algorithm].New()
		input, block := make([]byte, max(readSize, below.blockSize)), make([]byte, t.HashBlockSize)
		return func(index int64) error {
			clear(block)
			at := below.offset + index*slots*below.blockSize
			end, free := min(at+slots*below.blockSize, below.end()), block
			for ; at < end; at += int64(len(input)) {
				piece := input[:min(int64(len(input)), end-at)]
				if err := readFull(from, piece, at); err != nil {
					return err
				}
				for ; len(piece) > 0; piece, free = piece[below.blockSize:], free[slotSize:] {
					t.digest(h, free[:0], piece[:below.blockSize])
				}
			}
			return use(index, block)
		}
	})
}

// digest appends a block's digest to dst.
func (t *Tree) digest(h hash.Hash, dst, block []byte) []byte {
	h.Reset()
	h.Write(t.Salt)
	h.Write(block)
	return h.Sum(dst)
}

// RootHash returns the root hash that the stored tree gives. It checks nothing.
func (t *Tree) RootHash(data, tree io.ReaderAt) ([]byte, error) {
	from, top := data, t.data()
	if levels := t.levels(); len(levels) > 0 {
		from, top = tree, levels[len(levels)-1]
	}
	block := make([]byte, top.blockSize)
	if err := readFull(from, block, top.offset); err != nil {
		return nil, err
	}
	return t.digest(algorithms[t.Algorithm].New(), nil, block), nil
}

func readFull(r io.ReaderAt, p []byte, offset int64) error {
	n, err := r.ReadAt(p, offset)
	switch {
	case n == len(p):
		return nil
	case err == nil || errors.Is(err, io.EOF):
		return io.ErrUnexpectedEOF
	}
	return err
}
