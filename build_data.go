package mkimg

import (
	"context"
	"io"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
)

// writeData fills and freezes the tree, and sends all file data through the pipeline.
func (b *build) writeData(ctx context.Context, p *pipeline.Pipeline) (*pipeline.Placement, error) {
	store := &pipelineStore{pipeline: p}
	if !b.needsTreeFirst() {
		if err := b.load(ctx, store); err != nil {
			return nil, err
		}
		b.noteReplacedData(store.files)
		return p.Finish()
	}
	deferred := source.NewDeferredStore(b.newSourceScratch)
	defer deferred.Close()
	if err := b.load(ctx, deferred); err != nil {
		return nil, err
	}
	files, err := b.orderedFiles(ctx, deferred)
	if err != nil {
		return nil, err
	}
	for _, n := range files {
		if n.Data, err = store.AddContent(n.Size, deferred.Content(n.Data)); err != nil {
			return nil, err
		}
	}
	return p.Finish()
}

func (b *build) needsTreeFirst() bool {
	o := &b.options
	// Labels can part hard links, and an older EROFS needs the data again for each inode.
	mayNeedCopies := o.Format == EROFS && o.FileContexts != "" &&
		o.Kernel != (kernel.Version{}) && !o.Kernel.AtLeast(kernel.Version{Major: 6, Minor: 1})
	return o.Order != OrderSource || len(o.First) > 0 || mayNeedCopies
}

func (b *build) newSourceScratch() (source.Scratch, error) { return b.newScratch() }

// load reads the sources, applies the rules and freezes the tree.
func (b *build) load(ctx context.Context, store tree.Store) error {
	options := source.LoadOptions{
		Exclude: b.rules.ExcludeFunc(), NoXattrs: b.options.NoXattrs, Skip: b.ownFiles,
		Jobs: b.options.Jobs, NewScratch: b.newSourceScratch, MaxEntries: b.options.MaxEntries,
	}
	options.Keep, options.Kept = b.rules.KeepFunc(), make(map[tree.DataID]tree.Content)
	if err := source.Load(ctx, b.tree, store, options, b.sources...); err != nil {
		return err
	}
	err := b.rules.Apply(ctx, b.tree, store, options.Kept)
	b.tree.Freeze()
	return err
}

// noteReplacedData tells of data that went by before a later member of the tar took its name.
func (b *build) noteReplacedData(submitted tree.DataID) {
	used, unused := make([]bool, submitted+1), submitted
	for _, n := range b.tree.Inodes {
		if n.Data != tree.NoData && !used[n.Data] {
			used[n.Data] = true
			unused--
		}
	}
	if unused > 0 {
		b.tree.Note("the data of replaced files is still in the image, unreachable; --order path leaves it out",
			func() string { return "" })
	}
}

// pipelineStore makes the pipeline's file ids the tree's data ids.
type pipelineStore struct {
	pipeline *pipeline.Pipeline
	files    tree.DataID
}

func (s *pipelineStore) AddStream(size int64, r io.Reader) (tree.DataID, error) {
	return s.added(s.pipeline.AddStream(size, r))
}

func (s *pipelineStore) AddContent(size int64, c tree.Content) (tree.DataID, error) {
	return s.added(s.pipeline.AddContent(size, c))
}

func (s *pipelineStore) added(id pipeline.FileID, err error) (tree.DataID, error) {
	s.files = tree.DataID(id)
	return s.files, err
}
