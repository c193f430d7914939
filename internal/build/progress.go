package build

import (
	"context"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mkimg/mkimg/common/tree"
)

// Progress is how far a build has come, in bytes of file data.
type Progress struct {
	Bytes, Total int64
	Growing      bool // the sources have not been read to their end, so Total may rise
}

// tally counts the file data that the sources have announced.
type tally struct {
	bytes    atomic.Int64
	complete atomic.Bool
}

func (t *tally) progress(placed, submitted int64) Progress {
	growing := !t.complete.Load() // first, or the total could be older than the flag
	return Progress{Bytes: placed, Total: max(submitted, t.bytes.Load()), Growing: growing}
}

// mostFilesAhead is how far the reading of a source may run ahead of the pipeline.
const mostFilesAhead = 1 << 18

// aheadStore queues the data that can be read later. A directory or a plain tar is then listed in
// a moment, and its total known, while the pipeline is still at the first files.
type aheadStore struct {
	store  *pipelineStore
	tally  *tally
	files  tree.DataID
	name   string // of the next file
	queue  chan queuedFile
	queued sync.WaitGroup
	failed context.Context // ends, with the cause, at the pipeline's first error
}

type queuedFile struct {
	size    int64
	content tree.Content
	name    string
}

// loadInto is load, through an aheadStore if the build reports its progress.
func (r *run) loadInto(ctx context.Context, store *pipelineStore) error {
	if r.Progress == nil || r.Pipeline.Serial {
		defer r.tally.complete.Store(true)
		return r.load(ctx, store)
	}
	failed, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	s := &aheadStore{store: store, tally: &r.tally, queue: make(chan queuedFile, mostFilesAhead), failed: failed}
	defer close(s.queue)
	go s.submitAll(fail)
	if err := r.load(ctx, s); err != nil {
		fail(err)
	} else {
		r.tally.complete.Store(true)
	}
	s.queued.Wait()
	return context.Cause(failed)
}

func (s *aheadStore) submitAll(fail context.CancelCauseFunc) {
	for file := range s.queue {
		if s.failed.Err() == nil {
			s.store.NameNext(file.name)
			if _, err := s.store.AddContent(file.size, file.content); err != nil {
				fail(err)
			}
		}
		s.queued.Done()
	}
}

func (s *aheadStore) NameNext(name string) { s.name = strings.Clone(name) } // the loader reuses its memory

func (s *aheadStore) NoteWorkerTime(took time.Duration) { s.store.NoteWorkerTime(took) }

// AddContent can tell the id at once, since the pipeline numbers files in their order.
func (s *aheadStore) AddContent(size int64, content tree.Content) (tree.DataID, error) {
	s.tally.bytes.Add(size)
	s.files++
	s.queued.Add(1)
	s.queue <- queuedFile{size, content, s.name}
	s.name = ""
	return s.files, context.Cause(s.failed)
}

func (s *aheadStore) AddStream(size int64, r io.Reader) (tree.DataID, error) {
	s.tally.bytes.Add(size)
	s.files++
	s.queued.Wait()
	if err := context.Cause(s.failed); err != nil {
		return tree.NoData, err
	}
	s.store.NameNext(s.name)
	s.name = ""
	return s.store.AddStream(size, r)
}
