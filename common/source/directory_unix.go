//go:build unix

package source

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/tree"
)

// Directory returns the source for a directory of the host. It follows a symlink at path itself
// and none below it. A file that changes while it is read is an error.
func Directory(path string) Source { return &directorySource{path: path} }

type directorySource struct {
	resources
	path string
}

const (
	scanBatchSize = 128
	// mostScanners is where more goroutines stop helping a walk. Each holds a descriptor.
	mostScanners = 8
)

// walker reads a host directory. The caller's goroutine lists directories, in the order of their
// paths; scanners fetch the metadata of a batch of names at a time; and the caller's goroutine
// again takes the batches, in order, into the tree.
type walker struct {
	*loader
	root *hostRoot
	skip []fileID

	open     *scanBatch
	inFlight []*scanBatch
	queue    chan *scanBatch // nil if there are no scanners
	scanner  scanner

	links map[fileID]*tree.Inode
	files slab[hostFile]
}

// hostDir is a directory that was listed.
type hostDir struct {
	root  *hostRoot
	path  string // in the tree; "" for the root
	id    fileID
	inode *tree.Inode // once it is in the tree
}

func (s *directorySource) load(l *loader) error {
	root, err := openHostRoot(s.path)
	if err != nil {
		return err
	}
	s.own(root)
	w := &walker{loader: l, root: root, open: new(scanBatch), links: make(map[fileID]*tree.Inode)}
	w.scanner.onlyACL = l.NoXattrs
	for _, info := range l.Skip {
		if stat, ok := info.Sys().(*syscall.Stat_t); ok {
			w.skip = append(w.skip, fileID{uint64(stat.Dev), stat.Ino}) //nolint:unconvert // not on every system
		}
	}
	if l.Jobs > 1 {
		defer w.startScanners(min(l.Jobs, mostScanners))()
	}

	top := &hostDir{root: root, inode: l.tree.Root}
	if err := w.list(top, scanned{dir: top, name: "."}, 1); err != nil {
		return err
	}
	return w.dispatch(0)
}

func (w *walker) startScanners(count int) (stop func()) {
	w.queue = make(chan *scanBatch, 4*count)
	var running sync.WaitGroup
	for range count {
		s := w.scanner
		running.Go(func() {
			for batch := range w.queue {
				s.scan(batch)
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
	entries, err := dir.read()
	if err != nil {
		return err
	}
	self.listed = dir
	if err := w.enqueue(self); err != nil {
		return err
	}
	for _, entry := range entries {
		name := entry.Name()
		if w.Exclude != nil && w.Exclude(dir.path+"/"+name) {
			continue
		}
		if err := errors.Join(w.countEntry(), checkPlace(name, depth, len(dir.path)+1+len(name))); err != nil {
			return dir.failure("read", name, err)
		}
		if entry.IsDir() {
			err = w.list(&hostDir{root: w.root, path: dir.path + "/" + name}, scanned{dir: dir, name: name}, depth+1)
		} else {
			err = w.enqueue(scanned{dir: dir, name: name})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// read returns the directory's entries in byte order, and sets its id.
func (d *hostDir) read() ([]fs.DirEntry, error) {
	fd, err := d.root.open(d.path, unix.O_DIRECTORY)
	if err != nil {
		return nil, d.failure("open", "", err)
	}
	file := os.NewFile(uintptr(fd), d.root.path+d.path)
	defer file.Close()
	var stat unix.Stat_t
	if err := retry(func() error { return unix.Fstat(fd, &stat) }); err != nil {
		return nil, d.failure("stat", "", err)
	}
	d.id = idOf(&stat)
	entries, err := file.ReadDir(-1)
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, err
}

// failure names an entry of the directory, or the directory itself.
func (d *hostDir) failure(op, name string, err error) error {
	path := d.root.path + d.path
	if name != "" && name != "." {
		path += "/" + name
	} else if path == "" {
		path = "/"
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

func (w *walker) enqueue(entry scanned) error {
	if w.open.entries = append(w.open.entries, entry); len(w.open.entries) < scanBatchSize {
		return nil
	}
	return w.dispatch(cap(w.queue))
}

// dispatch starts the open batch, and takes finished ones until at most backlog are left.
func (w *walker) dispatch(backlog int) error {
	if w.queue == nil {
		w.scanner.scan(w.open)
	} else {
		w.open.done.Add(1)
		w.queue <- w.open
	}
	w.inFlight, w.open = append(w.inFlight, w.open), new(scanBatch)
	for len(w.inFlight) > backlog {
		batch := w.inFlight[0]
		w.inFlight = w.inFlight[1:]
		batch.done.Wait()
		for i := range batch.entries {
			if err := w.take(&batch.entries[i]); err != nil {
				return err
			}
		}
		w.open.entries = batch.entries[:0]
	}
	return nil
}

// take puts a scanned entry into the tree.
func (w *walker) take(e *scanned) error {
	if e.listed == nil && slices.Contains(w.skip, e.id) {
		return nil
	}
	if e.err != nil {
		return e.err
	}
	if e.meta.IsDir() != (e.listed != nil) || e.listed != nil && e.listed.id != e.id {
		return e.dir.failure("read", e.name, errChanged)
	}
	if n := w.links[e.id]; e.linked && n != nil {
		e.dir.inode.SetChild(w.keepName(e.name), n)
		return nil
	}
	w.setXattrs(&e.meta, e.xattrs)
	if e.listed == e.dir {
		describe(e.dir.inode, &e.meta)
		return nil
	}
	n := w.place(e.dir.inode, e.name, &e.meta)
	if e.listed != nil {
		e.listed.inode = n
	} else if e.linked {
		w.links[e.id] = n
	}
	if n.Size == 0 {
		return nil
	}
	if n.Size > maxFileSize {
		return e.dir.failure("read", e.name, fmt.Errorf("the file is larger than the limit of %d bytes", int64(maxFileSize)))
	}
	file := w.files.add(hostFile{dir: e.dir, name: e.name, id: e.id, size: n.Size, mtime: n.Mtime, hasHoles: e.hasHoles})
	return w.addContent(n, file, w.needOf(e.dir.path, e.name))
}
