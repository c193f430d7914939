package similar

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sync/errgroup"

	"github.com/mkimg/mkimg/internal/base/descriptors"
)

// sketch stands for a tail.
type sketch struct {
	whole   uint64   // a hash of all of it
	strings []uint32 // hashes of some, each once
}

const (
	usualRarity = 64 // one string in so many is sampled
	// mostStrings bounds the memory; a larger tree is sampled more thinly.
	mostStrings = 4 << 20
)

func sketchAll(ctx context.Context, files []File, jobs int) ([]sketch, error) {
	var total int64
	for _, f := range files {
		total += f.TailSize
	}
	limit := math.MaxUint64 / uint64(max(usualRarity, total/mostStrings))
	sketches := make([]sketch, len(files))
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for range min(cmp.Or(jobs, runtime.GOMAXPROCS(0)), descriptors.Share()) {
		group.Go(func() (err error) {
			var data []byte
			var strings []uint32
			for i := next.Add(1) - 1; i < int64(len(files)); i = next.Add(1) - 1 {
				data, err = files[i].readTail(data)
				if err = cmp.Or(err, context.Cause(ctx)); err != nil {
					return err
				}
				strings = appendStrings(strings[:0], data, limit)
				slices.Sort(strings)
				sketches[i] = sketch{xxhash.Sum64(data), slices.Clone(slices.Compact(strings))}
			}
			return nil
		})
	}
	return sketches, group.Wait()
}

func (f File) readTail(buffer []byte) ([]byte, error) {
	data := slices.Grow(buffer[:0], int(f.TailSize))[:f.TailSize]
	if len(data) == 0 {
		return data, nil
	}
	r, err := f.Open()
	if err != nil {
		return nil, err
	}
	if file, ok := r.(io.ReaderAt); ok {
		_, err = io.ReadFull(io.NewSectionReader(file, f.Size-f.TailSize, f.TailSize), data)
	} else if _, err = io.CopyN(io.Discard, r, f.Size-f.TailSize); err == nil {
		_, err = io.ReadFull(r, data)
	}
	return data, errors.Join(err, r.Close())
}

// appendStrings samples by the hash, so a string is taken in every tail or in none.
func appendStrings(strings []uint32, data []byte, limit uint64) []uint32 {
	const odd = 0x9E3779B97F4A7C15
	for ; len(data) >= 8; data = data[1:] {
		if hash := (binary.LittleEndian.Uint64(data) + 1) * odd; hash <= limit {
			strings = append(strings, uint32(hash>>20))
		}
	}
	return strings
}
