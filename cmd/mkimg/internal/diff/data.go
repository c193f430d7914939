package diff

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/mkimg/mkimg/common/tree"
)

const bufferSize = 256 << 10

// filePair is a path at which both sides have a file of one size.
type filePair struct {
	path string
	a, b *tree.Inode
}

// compareData goes in the order of B's data, which for a source is that of its image too. It reads
// the data of hard links once.
func (c *comparison) compareData(ctx context.Context) error {
	slices.SortStableFunc(c.files, func(x, y filePair) int {
		return cmp.Or(cmp.Compare(x.b.Data, y.b.Data), cmp.Compare(x.a.Data, y.a.Data))
	})
	repeats := func(i int) bool {
		return i > 0 && c.files[i].a.Data == c.files[i-1].a.Data && c.files[i].b.Data == c.files[i-1].b.Data
	}
	found := make([]*Difference, len(c.files))
	var taken atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for range max(c.options.Workers, 1) {
		group.Go(func() (err error) {
			buffers := [2][]byte{make([]byte, bufferSize), make([]byte, bufferSize)}
			for i := int(taken.Add(1)) - 1; i < len(c.files) && err == nil; i = int(taken.Add(1)) - 1 {
				if !repeats(i) {
					found[i], err = c.compareFile(ctx, c.files[i], buffers)
				}
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, file := range c.files {
		if repeats(i) {
			found[i] = found[i-1]
		}
		if d := found[i]; d != nil {
			c.add(Difference{file.path, Data, d.Detail, d.A, d.B})
		}
	}
	return nil
}

func (c *comparison) compareFile(ctx context.Context, file filePair, buffers [2][]byte) (_ *Difference, err error) {
	var readers [2]io.ReadCloser
	for i, n := range [...]*tree.Inode{file.a, file.b} {
		if readers[i], err = c.sides[i].store.Content(n.Data).Open(); err != nil {
			return nil, err
		}
		defer func() { err = cmp.Or(err, readers[i].Close()) }()
	}
	for offset, size := int64(0), file.a.Size; offset < size; {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		if size-offset > bufferSize {
			if offset, err = skipSharedHole(readers, offset); err != nil {
				return nil, err
			}
		}
		length := min(size-offset, bufferSize)
		a, b := buffers[0][:length], buffers[1][:length]
		_, errA := io.ReadFull(readers[0], a)
		_, errB := io.ReadFull(readers[1], b)
		if err := cmp.Or(errA, errB); err != nil {
			return nil, err
		}
		if !bytes.Equal(a, b) {
			return firstDifference(offset, a, b), nil
		}
		offset += length
	}
	return nil, nil
}

// skipSharedHole moves both readers past what both know to be zeros, and returns their new offset.
func skipSharedHole(readers [2]io.ReadCloser, offset int64) (int64, error) {
	a, okA := readers[0].(tree.HoleFinder)
	b, okB := readers[1].(tree.HoleFinder)
	if !okA || !okB {
		return offset, nil
	}
	startA, _, errA := a.NextData(offset)
	startB, _, errB := b.NextData(offset)
	skip := min(startA, startB) - offset
	if err := errors.Join(errA, errB); err != nil || skip <= 0 {
		return offset, err
	}
	return offset + skip, errors.Join(a.SkipZeros(skip), b.SkipZeros(skip))
}

func firstDifference(offset int64, a, b []byte) *Difference {
	i := 0
	for a[i] == b[i] {
		i++
	}
	return &Difference{Detail: fmt.Sprintf("at byte %d", offset+int64(i)), A: fmt.Sprintf("%#02x", a[i]), B: fmt.Sprintf("%#02x", b[i])}
}
