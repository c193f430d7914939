package build

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/build/similar"
)

// Order says in which order file data goes to the pipeline.
type Order struct {
	By    Key
	First []string // paths that come before all others
	// Deferred holds the data back until the tree is final, even if the order is the source's.
	Deferred bool
	// Reach is how far apart like files may lie and still help each other. 0 means a unit.
	Reach int64
}

// Key is what files are ordered by.
type Key string

// The keys.
const (
	BySource     Key = "source"
	ByPath       Key = "path"
	BySimilarity Key = "similarity"
)

func (o *Order) needsTreeFirst() bool { return o.By != BySource || len(o.First) > 0 || o.Deferred }

// orderedFiles returns each inode that has data, in the order that the options ask for.
func (r *run) orderedFiles(ctx context.Context, store *source.DeferredStore) ([]*tree.Inode, error) {
	taken := make([]bool, len(r.tree.Inodes))
	take := func(n *tree.Inode) bool {
		wanted := n.Data != tree.NoData && !taken[n.Index]
		taken[n.Index] = true
		return wanted
	}
	var first, rest []*tree.Inode
	for _, path := range r.Order.First {
		n, err := r.tree.Resolve(path, true)
		switch {
		case err != nil:
			return nil, fmt.Errorf("order: %q: %w", path, err)
		case n == nil:
			r.tree.Note("the order lists paths that are not in the image", func() string { return path })
		case take(n):
			first = append(first, n)
		}
	}
	var files []similar.File
	policy := r.Writer.Policy()
	policy.TailsInOrder = r.Order.By == BySimilarity
	for path, n := range r.tree.All() {
		if take(n) {
			rest = append(rest, n)
			if r.Order.By == BySimilarity {
				files = append(files, similar.File{Path: path, Size: n.Size, TailSize: policy.TailSize(n.Size), Open: store.Content(n.Data).Open})
			}
		}
	}
	switch r.Order.By {
	case BySource:
		slices.SortStableFunc(rest, func(x, y *tree.Inode) int { return cmp.Compare(x.Data, y.Data) })
	case BySimilarity:
		packing := similar.Packing{Reach: int64(policy.UnitSize), InBlocks: true}
		if r.Order.Reach > 0 {
			packing = similar.Packing{Reach: r.Order.Reach}
		}
		order, err := similar.Order(ctx, files, packing, r.Load.Jobs)
		for _, i := range order {
			first = append(first, rest[i])
		}
		return first, err
	}
	return append(first, rest...), nil
}

// namesAfterFirst returns a name of each inode, by its Index. The files that must come first get
// none, so that the pipeline leaves them together.
func (r *run) namesAfterFirst() []string {
	names := make([]string, len(r.tree.Inodes))
	for path, n := range r.tree.All() {
		if names[n.Index] == "" {
			names[n.Index] = strings.Clone(path[strings.LastIndexByte(path, '/')+1:])
		}
	}
	for _, path := range r.Order.First {
		if n, err := r.tree.Resolve(path, true); err == nil && n != nil {
			names[n.Index] = ""
		}
	}
	return names
}
