// Package similar orders files so that like ones lie together, where a compressor sees them at once.
package similar

import (
	"cmp"
	"context"
	"io"
	"path"
	"slices"
)

// File is one file to place.
type File struct {
	Path string
	Size int64
	Open func() (io.ReadCloser, error)
}

// Order returns the files' positions in their new order.
func Order(ctx context.Context, files []File, _ int) ([]int, error) {
	order := make([]int, len(files))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		x, y := files[a].Path, files[b].Path
		return cmp.Or(cmp.Compare(path.Ext(x), path.Ext(y)), cmp.Compare(path.Base(x), path.Base(y)))
	})
	return order, context.Cause(ctx)
}
