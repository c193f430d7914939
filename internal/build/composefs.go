package build

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/internal/base/fsverity"
	"github.com/mkimg/mkimg/internal/build/objectstore"
)

// Composefs asks for an image of metadata alone, in place of the Writer's.
type Composefs struct {
	Objects       string // the folder that gets the file data; with "" it is only hashed
	KeepHardLinks bool
}

// writeComposefs waits for the whole tree, so that no removed file reaches the store.
func (r *run) writeComposefs(ctx context.Context, out pipeline.Output) error {
	if dir := r.Composefs.Objects; dir != "" && r.takesIn(splitExisting(dir)) {
		return fmt.Errorf("the object store %s lies inside a source, so images would hold its objects; move it or exclude it", dir)
	}
	deferred := source.NewDeferredStore(r.newSourceScratch)
	defer deferred.Close()
	if err := r.load(ctx, deferred); err != nil {
		return err
	}
	store, err := objectstore.Open(r.Composefs.Objects)
	if err != nil {
		return err
	}
	data, err := r.storeObjects(ctx, store, deferred)
	if err != nil {
		return err
	}
	image, err := erofs.EncodeComposefs(r.tree, func(n *tree.Inode) string { return data[n.Index] }, r.Composefs.KeepHardLinks)
	if err != nil {
		return err
	}
	if _, err := out.WriteAt(image, 0); err != nil {
		return err
	}
	r.outcome.ImageBytes, r.outcome.FSVerityDigest = int64(len(image)), fsverity.Sum(image).String()
	return store.Sync()
}

// storeObjects returns for each inode its data if that is small, and else its object's digest.
func (r *run) storeObjects(ctx context.Context, store *objectstore.Store, contents *source.DeferredStore) ([]string, error) {
	var (
		inodes   = r.tree.Inodes
		data     = make([]string, len(inodes))
		next     atomic.Int64
		progress = r.newObjectProgress()
	)
	group, ctx := errgroup.WithContext(ctx)
	for range objectWorkers(r.Load.Jobs, r.Memory) {
		group.Go(func() (err error) {
			worker := store.NewWorker()
			for i := next.Add(1) - 1; i < int64(len(inodes)) && err == nil; i = next.Add(1) - 1 {
				n := inodes[i]
				if n.Size > erofs.ComposefsInlineLimit {
					var digest fsverity.Digest
					digest, err = worker.Add(ctx, n.Size, contents.Content(n.Data))
					data[i] = string(digest[:])
				} else if n.Size > 0 {
					data[i], err = readSmall(n.Size, contents.Content(n.Data))
				}
				progress(n.Size)
			}
			return err
		})
	}
	return data, group.Wait()
}

func (r *run) newObjectProgress() func(size int64) {
	if r.Progress == nil {
		return func(int64) {}
	}
	var (
		lock        sync.Mutex
		done, total int64
	)
	for _, n := range r.tree.Inodes {
		total += n.Size
	}
	return func(size int64) {
		lock.Lock()
		defer lock.Unlock()
		done += size
		r.Progress(Progress{Bytes: done, Total: total})
	}
}

func readSmall(size int64, content tree.Content) (string, error) {
	r, err := content.Open()
	if err != nil {
		return "", err
	}
	data := make([]byte, size)
	_, err = io.ReadFull(r, data)
	return string(data), cmp.Or(err, r.Close())
}
