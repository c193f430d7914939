package extract

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// A batch of files ends at the first change of block after batchFiles files or batchBytes, and at
// longestBatch files at the latest.
const (
	batchFiles   = 256
	batchBytes   = 4 << 20
	longestBatch = 1024
)

// directoryState is what workers share about a directory on the host.
type directoryState struct {
	once  sync.Once
	err   error
	fresh bool // it was not there before
}

// extraction is one run of Plan.WriteDirectory.
type extraction struct {
	path   string
	root   folder
	losses losses

	keepReadable bool
	style        Style
}

// WriteDirectory makes the tree at path, which it creates if need be. What is there already under a
// name of the image is replaced, and the rest is left. What the host refuses to set, such as an
// owner without root, is a warning. A Plan can do this once.
//
// It goes in three passes: files, on all cores; hard links, whose first paths then exist; and the
// attributes of directories. A directory itself is made when its first entry is.
func (p *Plan) WriteDirectory(ctx context.Context, path string, workers int) (*Result, error) {
	if !p.entries[0].node.IsDir() {
		return p.writeAlone(ctx, path)
	}
	var directories, files, links []*entry
	for _, e := range p.entries {
		switch {
		case e.node.IsDir():
			e.directory = new(directoryState)
			directories = append(directories, e)
		case e.first != nil:
			links = append(links, e)
		default:
			files = append(files, e)
		}
	}
	x := &extraction{path: path, keepReadable: p.KeepReadable, style: p.Style}
	if err := x.openRoot(p.entries[0].directory); err != nil {
		return nil, err
	}
	defer x.root.close()

	if err := x.writeFiles(ctx, files, max(min(workers, mostWorkers()), 1)); err != nil {
		return nil, err
	}
	if err := x.each(ctx, links, (*worker).link); err != nil {
		return nil, err
	}
	// Directories come last and children first: a mode may shut us out, a default ACL would be
	// inherited, and every new name changes the time.
	slices.Reverse(directories)
	if err := x.each(ctx, directories, (*worker).finishDirectory); err != nil {
		return nil, err
	}
	return x.losses.result(p), nil
}

// writeAlone makes a top that is no directory. It leaves the directory above as it is.
func (p *Plan) writeAlone(ctx context.Context, path string) (_ *Result, err error) {
	dir, name := filepath.Split(path)
	x := &extraction{path: cmp.Or(dir, "."), keepReadable: p.KeepReadable, style: p.Style}
	x.root, err = openFolder(x.path)
	if err != nil {
		return nil, err
	}
	defer x.root.close()
	top := p.entries[0]
	top.name, top.depth, top.parent = name, 1, &entry{directory: new(directoryState)}
	if err := x.each(ctx, p.entries, (*worker).create); err != nil {
		return nil, err
	}
	return x.losses.result(p), nil
}

func (x *extraction) openRoot(state *directoryState) error {
	if err := os.MkdirAll(filepath.Dir(filepath.Clean(x.path)), 0o777); err != nil {
		return err
	}
	err := os.Mkdir(x.path, privateDirectory)
	state.fresh = err == nil
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if info, err := os.Stat(x.path); err == nil && info.IsDir() && info.Mode()&privateDirectory != privateDirectory {
		_ = os.Chmod(x.path, info.Mode()|privateDirectory) // if it is needed and fails, so does what comes next
	}
	x.root, err = openFolder(x.path)
	if err == nil {
		x.root.dropACLs()
	}
	return err
}

// writeFiles goes in the order of the data, so that a block which many files share is decoded once.
func (x *extraction) writeFiles(ctx context.Context, files []*entry, workers int) error {
	slices.SortFunc(files, func(a, b *entry) int {
		return cmp.Or(cmp.Compare(a.place.block, b.place.block), cmp.Compare(a.place.offset, b.place.offset), cmp.Compare(a.index, b.index))
	})
	batches, total := cutBatches(files), batchSize(files)
	var taken atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for range min(workers, len(batches)) {
		group.Go(func() error {
			w := x.newWorker(ctx)
			defer w.close()
			for i := taken.Add(1) - 1; i < int64(len(batches)); i = taken.Add(1) - 1 {
				// Data that is decoded where it is written stays in that core's cache. Only the last
				// batches, and a file that outlasts many, need the help of other cores.
				w.scanner.Alone = int(i)+workers < len(batches) && batchSize(batches[i]) < total/int64(4*workers)
				if err := w.each(batches[i], (*worker).create); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

func batchSize(files []*entry) (bytes int64) {
	for _, e := range files {
		bytes += e.stored
	}
	return bytes
}

func cutBatches(files []*entry) (batches [][]*entry) {
	start, bytes := 0, int64(0)
	for i, e := range files {
		bytes += e.stored
		count := i + 1 - start
		if i+1 == len(files) || count == longestBatch ||
			(count >= batchFiles || bytes >= batchBytes) && files[i+1].place.block != e.place.block {
			batches, start, bytes = append(batches, files[start:i+1]), i+1, 0
		}
	}
	return batches
}

func (x *extraction) each(ctx context.Context, entries []*entry, do func(*worker, *entry) error) error {
	w := x.newWorker(ctx)
	defer w.close()
	return w.each(entries, do)
}

// hostPath is for messages.
func (x *extraction) hostPath(e *entry) string { return filepath.Join(x.path, e.path()) }

func (x *extraction) fail(op string, e *entry, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: x.hostPath(e), Err: cause(err)}
}

// cause returns an error without the path that the os package gave it.
func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}
