// Package similar orders files so that like ones share a fragment block, where a compressor sees
// them together.
//
// Each tail is reduced to a sample of its eight-byte strings. Blocks are then filled one by one,
// always with the tail that has the largest share of its strings in the block already.
package similar

import (
	"cmp"
	"context"
	"io"
	"path"
	"slices"
)

// File is one file to place. Its last TailSize bytes go into a fragment block.
type File struct {
	Path           string
	Size, TailSize int64
	Open           func() (io.ReadCloser, error)
}

// Packing is how the tails will be compressed.
type Packing struct {
	// Reach is how many bytes the compressor sees at once.
	Reach int64
	// InBlocks tells that a tail which does not fit into what is left of Reach starts a new block.
	// Otherwise they run on.
	InBlocks bool
}

// Order returns the files' positions in their new order, which does not depend on jobs.
func Order(ctx context.Context, files []File, packing Packing, jobs int) ([]int, error) {
	byKind := make([]int, len(files))
	for i := range byKind {
		byKind[i] = i
	}
	slices.SortStableFunc(byKind, func(a, b int) int { return cmp.Compare(path.Ext(files[a].Path), path.Ext(files[b].Path)) })
	sketches, err := sketchAll(ctx, files, jobs)
	if err != nil {
		return nil, err
	}
	// A repeated tail takes no room, so it can go anywhere after the first.
	var tails []tail
	var others []int
	seen := make(map[uint64]bool)
	for _, i := range byKind {
		if files[i].TailSize == 0 || seen[sketches[i].whole] {
			others = append(others, i)
			continue
		}
		seen[sketches[i].whole] = true
		tails = append(tails, tail{file: i, size: files[i].TailSize, strings: sketches[i].strings})
	}
	order, err := newPacker(tails, packing).pack(ctx)
	return append(order, others...), err
}
