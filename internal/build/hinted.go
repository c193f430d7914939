package build

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs"
)

// Hints give the files of an EROFS image different writers, and so different codecs and cluster sizes.
type Hints struct {
	// Usual is the Job's own writer.
	Usual *Variant
	// For returns the same Variant for all paths that are stored alike.
	For      func(path string) (*Variant, error)
	Warnings []string
}

// A Variant is one way to store files.
type Variant struct {
	Writer        *erofs.Writer
	CacheSettings string // see Cache.Settings
}

// group is the files of one Variant, in order.
type group struct {
	*Variant
	files []*tree.Inode
}

// writeHinted sends each group of files through a pipeline of its own, one after the other. Hints go by
// a file's final path, so the data waits until the tree is complete.
func (r *run) writeHinted(ctx context.Context, out pipeline.Output) error {
	deferred := source.NewDeferredStore(r.newSourceScratch)
	defer deferred.Close()
	files, err := r.loadOrdered(ctx, deferred)
	if err != nil {
		return err
	}
	groups, err := r.groupFiles(ctx, files)
	if err != nil {
		return err
	}
	var parts []erofs.Part
	end, lastID := r.Writer.Policy().Start, tree.NoData
	names := r.namesAfterFirst()
	for _, g := range groups {
		policy := g.Writer.Policy()
		policy.Start = end
		p, stop, err := r.startPipeline(ctx, out, policy, g.CacheSettings)
		if err != nil {
			return err
		}
		defer stop() // not before the metadata has taken the inline data
		for _, n := range g.files {
			p.NameNext(names[n.Index])
			if _, err := p.AddContent(n.Size, deferred.Content(n.Data)); err != nil {
				return err
			}
			lastID++
			n.Data = lastID
		}
		placement, err := p.Finish()
		if err != nil {
			return err
		}
		parts, end = append(parts, erofs.Part{Writer: g.Writer, Placement: placement, Files: len(g.files)}), placement.End
		r.outcome.WorkerTime += placement.WorkerTime
		for _, n := range g.files {
			r.placedBefore += n.Size
		}
	}
	r.outcome.ImageBytes, _, err = r.Hints.Usual.Writer.FinishParts(ctx, out, r.tree, parts, r.buildTime())
	return err
}

// groupFiles goes by the first path of a file that has several.
func (r *run) groupFiles(ctx context.Context, files []*tree.Inode) (groups []*group, err error) {
	for _, warning := range r.Hints.Warnings {
		r.tree.Warn(warning, func() string { return "" })
	}
	variants := make([]*Variant, len(r.tree.Inodes))
	for path, n := range r.tree.All() {
		if n.Data == tree.NoData || variants[n.Index] != nil {
			continue
		}
		variants[n.Index], err = r.Hints.For(path)
		if err = cmp.Or(context.Cause(ctx), err); err != nil {
			return nil, fmt.Errorf("%q: %w", path, err)
		}
	}
	groupOf := make(map[*Variant]*group)
	for _, n := range files {
		variant := variants[n.Index]
		if groupOf[variant] == nil {
			groupOf[variant] = &group{Variant: variant}
			groups = append(groups, groupOf[variant])
		}
		groupOf[variant].files = append(groupOf[variant].files, n)
	}
	// Those that must start on a block come before those that may end inside one.
	slices.SortStableFunc(groups, func(a, b *group) int { return cmp.Compare(b.Writer.Policy().Align, a.Writer.Policy().Align) })
	return groups, nil
}
