//go:build unix

package hostdir

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/slab"
)

const (
	scanBatchSize = 128
	// mostScanners is where more goroutines stop helping a walk. Each holds a descriptor.
	mostScanners = 8
)

// walker reads a host directory. The caller's goroutine lists directories, in the order of their
// paths; scanners fetch the metadata of a batch of names at a time; and the caller's goroutine
// again takes the batches, in order, into the tree.
type walker struct {
	*load.Loader
	host   *Host
	root   *hostRoot
	prefix string // the root's path in the tree

	open     *scanBatch
	inFlight []*scanBatch
	queue    chan *scanBatch // nil if there are no scanners
	scanner  scanner

	links *hardLinks
	files slab.Of[hostFile]
}

// Load reads the host's file or directory at hostPath into the tree at the path at.
func (h *Host) Load(l *load.Loader, hostPath, at string) error {
	w := &walker{Loader: l, host: h, open: new(scanBatch), links: new(hardLinks)}
	w.scanner.onlyACL = l.NoXattrs
	if l.Jobs > 1 {
		defer w.startScanners(min(l.Jobs, mostScanners))()
	}
	if err := w.start(hostPath, at); err != nil {
		return err
	}
	return w.dispatch(0)
}

// start queues all of the source.
func (w *walker) start(hostPath, at string) error {
	rootPath, hostName := hostPath, "."
	dirPath, name, err := load.SplitPath(at)
	if err != nil {
		return fmt.Errorf("%s: %w", load.Quote(at), err)
	}
	if name != "" {
		info, err := os.Lstat(hostPath)
		if err != nil {
			return err
		}
		if info.IsDir() {
			dirPath += "/" + name
		} else {
			rootPath, hostName = filepath.Split(hostPath)
			rootPath = cmp.Or(rootPath, ".")
		}
		w.links = &w.host.placedLinks
	}
	b := w.NewBuilder(w.Tree.Root, load.MarkersAreFiles)
	if err := b.MoveTo(dirPath); err != nil {
		return fmt.Errorf("%s: %w", load.Quote(at), err)
	}
	w.prefix = string(b.Cursor.Path)
	if b.Cursor.Excluded || hostName != "." && w.Exclude != nil && w.Exclude(w.prefix+"/"+name) {
		return nil
	}
	if w.root, err = w.host.openRoot(rootPath); err != nil {
		return err
	}
	w.Own(w.root)
	top := &hostDir{root: w.root, inode: b.Cursor.Dir()}
	if hostName == "." {
		return w.list(top, scanned{dir: top, name: "."}, b.Cursor.Depth()+1)
	}
	if err := load.CheckPlace(name, b.Cursor.Depth()+1, len(w.prefix)+1+len(name)); err != nil {
		return fmt.Errorf("%s: %w", load.Quote(at), err)
	}
	fd, err := top.identify(w.host)
	if err != nil {
		return err
	}
	closeFD(fd)
	return w.enqueue(scanned{dir: top, name: hostName, as: name})
}

func (w *walker) startScanners(count int) (stop func()) {
	w.queue = make(chan *scanBatch, 4*count)
	var running sync.WaitGroup
	for range count {
		s := w.scanner
		running.Go(func() {
			for batch := range w.queue {
				s.scanTimed(batch)
				batch.done.Done()
			}
		})
	}
	return func() {
		close(w.queue)
		running.Wait()
	}
}

// list queues a directory's own entry and all below it.
func (w *walker) list(dir *hostDir, self scanned, depth int) error {
	entries, err := dir.read(w.host)
	if err != nil {
		return err
	}
	self.listed = dir
	if w.OneFileSystem && dir.id.device != self.dir.id.device { // self.dir is the parent
		entries = nil
	}
	if err := w.enqueue(self); err != nil {
		return err
	}
	for _, entry := range entries {
		name := entry.Name()
		if w.Exclude != nil && w.Exclude(w.prefix+dir.path+"/"+name) {
			continue
		}
		if err := errors.Join(w.CountEntry(), load.CheckPlace(name, depth, len(w.prefix)+len(dir.path)+1+len(name))); err != nil {
			return dir.failure("read", name, err)
		}
		if entry.IsDir() {
			err = w.list(&hostDir{root: w.root, path: dir.path + "/" + name}, scanned{dir: dir, name: name, as: name}, depth+1)
		} else {
			err = w.enqueue(scanned{dir: dir, name: name, as: name})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) enqueue(entry scanned) error {
	w.open.entries = append(w.open.entries, entry)
	if len(w.open.entries) < scanBatchSize {
		return nil
	}
	return w.dispatch(cap(w.queue))
}

// dispatch starts the open batch, and takes finished ones until at most backlog are left.
func (w *walker) dispatch(backlog int) error {
	if w.queue == nil {
		w.scanner.scanTimed(w.open)
	} else {
		w.open.done.Add(1)
		w.queue <- w.open
	}
	w.inFlight, w.open = append(w.inFlight, w.open), new(scanBatch)
	for len(w.inFlight) > backlog {
		batch := w.inFlight[0]
		w.inFlight = w.inFlight[1:]
		batch.done.Wait()
		w.NoteWorkerTime(batch.took)
		for i := range batch.entries {
			if err := w.take(&batch.entries[i]); err != nil {
				return err
			}
		}
		w.open.entries = batch.entries[:0]
	}
	return nil
}
