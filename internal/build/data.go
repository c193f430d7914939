package build

import (
	"context"
	"io"
	"time"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/read/layer"
)

// writeData fills and freezes the tree, and sends all file data through the pipeline.
func (r *run) writeData(ctx context.Context, p *pipeline.Pipeline) (*pipeline.Placement, error) {
	store := &pipelineStore{pipeline: p}
	if !r.Order.needsTreeFirst() && r.Raw == nil {
		if err := r.loadInto(ctx, store); err != nil {
			return nil, err
		}
		r.outcome.WorkerTime += store.scanTime
		r.noteReplacedData(store.files)
		return p.Finish()
	}
	deferred := source.NewDeferredStore(r.newSourceScratch)
	defer deferred.Close()
	files, err := r.loadOrdered(ctx, deferred)
	if err != nil {
		return nil, err
	}
	names, raw := r.namesAfterFirst(), r.rawInodes()
	for _, n := range files {
		if raw[n] {
			p.StoreNextRaw()
		}
		store.NameNext(names[n.Index])
		if n.Data, err = store.AddContent(n.Size, deferred.Content(n.Data)); err != nil {
			return nil, err
		}
	}
	return p.Finish()
}

func (r *run) rawInodes() map[*tree.Inode]bool {
	if r.Raw == nil {
		return nil
	}
	raw := make(map[*tree.Inode]bool)
	for path, n := range r.tree.All() {
		if n.Data != tree.NoData && r.Raw(path) {
			raw[n] = true
		}
	}
	return raw
}

// loadOrdered completes the tree while its data waits in a store, and returns the files in the order to write them.
func (r *run) loadOrdered(ctx context.Context, deferred *source.DeferredStore) ([]*tree.Inode, error) {
	if err := r.load(ctx, deferred); err != nil {
		return nil, err
	}
	files, err := r.orderedFiles(ctx, deferred)
	if err != nil {
		return nil, err
	}
	for _, n := range files {
		r.tally.bytes.Add(n.Size)
	}
	r.tally.complete.Store(true)
	return files, nil
}

func (r *run) newSourceScratch() (source.Scratch, error) { return r.newScratch() }

// load reads the sources, applies the rules and freezes the tree.
func (r *run) load(ctx context.Context, store tree.Store) error {
	options := r.Load
	BoundSources(&options, r.Memory)
	options.Exclude, options.NewScratch = r.Rules.ExcludeFunc(), r.newSourceScratch
	options.Keep, options.Kept = r.Rules.KeepFunc(), make(map[tree.DataID]tree.Content)
	options.OpenImage = layer.Open
	if err := source.Load(ctx, r.tree, store, options, r.Sources...); err != nil {
		return err
	}
	err := r.Rules.Apply(ctx, r.tree, store, options.Kept)
	r.tree.Freeze()
	return err
}

// noteReplacedData tells of data that went by before a later member of the tar took its name.
func (r *run) noteReplacedData(submitted tree.DataID) {
	used, unused := make([]bool, submitted+1), submitted
	for _, n := range r.tree.Inodes {
		if n.Data != tree.NoData && !used[n.Data] {
			used[n.Data] = true
			unused--
		}
	}
	if unused > 0 {
		r.tree.Note("the data of replaced files is still in the image, unreachable; Options.Order path leaves it out",
			func() string { return "" })
	}
}

// pipelineStore makes the pipeline's file ids the tree's data ids.
type pipelineStore struct {
	pipeline *pipeline.Pipeline
	files    tree.DataID
	scanTime time.Duration
}

// NameNext is called by the loader before it adds a file.
func (s *pipelineStore) NameNext(name string) { s.pipeline.NameNext(name) }

// NoteWorkerTime is called by the loader for the scanners of a directory.
func (s *pipelineStore) NoteWorkerTime(took time.Duration) { s.scanTime += took }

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
