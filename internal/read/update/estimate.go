package update

import (
	"context"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/mkimg/mkimg/common/lookup"
)

// Cost is how many bytes each kind of updater fetches.
type Cost struct {
	Blocks  int64 `json:"block_bytes"`
	Rolling int64 `json:"rolling_bytes"`
}

func (c *Cost) add(other Cost) { c.Blocks, c.Rolling = c.Blocks+other.Blocks, c.Rolling+other.Rolling }

// Report is what an update from one image to another costs.
type Report struct {
	Old       string `json:"old"`
	New       string `json:"new"`
	NewBytes  int64  `json:"new_bytes"`
	BlockSize int    `json:"block_size"`
	Cost

	// These three add up to Cost. Unchanged files are fetched where they have moved, or are
	// compressed together with others than before. Metadata includes padding and what follows the
	// file system.
	Changed   Cost `json:"changed_files"`
	Unchanged Cost `json:"unchanged_files"`
	Metadata  Cost `json:"metadata"`
	// Paths are the files that cost anything, the dearest by rolling hash first.
	Paths []Path `json:"paths"`
}

// Path is one file's share of a Report.
type Path struct {
	Path  string `json:"path"`
	State State  `json:"state"`
	Cost
}

// State compares a file's data with that of the same path in the old image.
type State string

// The states.
const (
	Added     State = "added"
	Changed   State = "changed"
	Unchanged State = "unchanged"
)

// Estimate compares two images. maxBytes is for expansion.NewBudget. The caller sets the names.
func Estimate(ctx context.Context, old, next *lookup.Image, maxBytes int64) (*Report, error) {
	var m missing
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		m.blocks, err = ByBlocks(groupCtx, bytesOf(old), bytesOf(next))
		return err
	})
	group.Go(func() (err error) {
		m.rolling, err = ByRollingHash(groupCtx, bytesOf(old), bytesOf(next))
		return err
	})
	if err := group.Wait(); err != nil {
		return nil, err
	}
	r := &Report{NewBytes: next.Storage().Size(), BlockSize: BlockSize, Cost: Cost{m.blocks.Bytes(), m.rolling.Bytes()}}
	var err error
	if r.Paths, err = blame(ctx, old, next, m, maxBytes); err != nil {
		return nil, err
	}
	for _, p := range r.Paths {
		if p.State == Unchanged {
			r.Unchanged.add(p.Cost)
		} else {
			r.Changed.add(p.Cost)
		}
	}
	r.Metadata = Cost{
		max(r.Blocks-r.Changed.Blocks-r.Unchanged.Blocks, 0),
		max(r.Rolling-r.Changed.Rolling-r.Unchanged.Rolling, 0),
	}
	return r, nil
}

// missing is the parts of the new image that each kind of updater fetches.
type missing struct{ blocks, rolling *Ranges }

func (m missing) within(start, length int64) Cost {
	return Cost{m.blocks.Within(start, start+length), m.rolling.Within(start, start+length)}
}

// bytesOf reads an image as the file that it is.
func bytesOf(img *lookup.Image) io.Reader {
	return io.NewSectionReader(storageReader{img.Storage()}, 0, img.Storage().Size())
}

type storageReader struct{ storage *lookup.Storage }

func (r storageReader) ReadAt(p []byte, offset int64) (int, error) {
	if err := r.storage.Read(p, offset); err != nil {
		return 0, err
	}
	return len(p), nil
}
