package mkimg

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/build/similar"
)

// orderedFiles returns each inode that has data, in the order that the options ask for.
func (b *build) orderedFiles(ctx context.Context, store *source.DeferredStore) ([]*tree.Inode, error) {
	taken := make([]bool, len(b.tree.Inodes))
	take := func(n *tree.Inode) bool {
		wanted := n.Data != tree.NoData && !taken[n.Index]
		taken[n.Index] = true
		return wanted
	}
	var first, rest []*tree.Inode
	for _, path := range b.options.First {
		n, err := b.tree.Resolve(path, true)
		switch {
		case err != nil:
			return nil, fmt.Errorf("order: %q: %w", path, err)
		case n == nil:
			b.tree.Note("the order lists paths that are not in the image", func() string { return path })
		case take(n):
			first = append(first, n)
		}
	}
	var files []similar.File
	policy := b.writer.Policy()
	for path, n := range b.tree.All() {
		if take(n) {
			rest = append(rest, n)
			if b.options.Order == OrderSimilarity {
				files = append(files, similar.File{Path: path, Size: n.Size, TailSize: policy.TailSize(n.Size), Open: store.Content(n.Data).Open})
			}
		}
	}
	switch b.options.Order {
	case OrderSource:
		slices.SortStableFunc(rest, func(x, y *tree.Inode) int { return cmp.Compare(x.Data, y.Data) })
	case OrderSimilarity:
		packing := similar.Packing{Reach: int64(policy.UnitSize), InBlocks: true}
		if b.options.Format == EROFS { // a cluster holds about three times its size
			packing = similar.Packing{Reach: 3 * int64(cmp.Or(b.options.BlockSize, 64<<10))}
		}
		order, err := similar.Order(ctx, files, packing, b.options.Jobs)
		for _, i := range order {
			first = append(first, rest[i])
		}
		return first, err
	}
	return append(first, rest...), nil
}
