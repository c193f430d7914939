//go:build unix

package hostdir

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/slab"
	"github.com/mkimg/mkimg/common/tree"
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
	root     *hostRoot
	prefix   string // the root's path in the tree
	skip     []load.FileID
	replaced *load.FileID

	open     *scanBatch
	inFlight []*scanBatch
	queue    chan *scanBatch // nil if there are no scanners
	scanner  scanner

	links map[load.FileID]*tree.Inode
	files slab.Of[hostFile]
}

// hostDir is a directory that was listed.
type hostDir struct {
	root  *hostRoot
	path  string // below the root; "" for the root itself
	id    load.FileID
	inode *tree.Inode // once it is in the tree
}

// Load reads the host's file or directory at hostPath into the tree at the path at.
func Load(l *load.Loader, hostPath, at string) error {
	w := &walker{Loader: l, open: new(scanBatch), links: make(map[load.FileID]*tree.Inode)}
	w.scanner.onlyACL = l.NoXattrs
	if l.Replaced != nil {
		w.replaced = hostID(l.Replaced)
	}
	for _, info := range l.Skip {
		if id := hostID(info); id != nil {
			w.skip = append(w.skip, *id)
		}
	}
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
		if w.PlacedLinks == nil {
			w.PlacedLinks = w.links
		}
		w.links = w.PlacedLinks
	}
	b := w.NewBuilder(w.Tree.Root, load.MarkersAreFiles)
	if err := b.MoveTo(dirPath); err != nil {
		return fmt.Errorf("%s: %w", load.Quote(at), err)
	}
	w.prefix = string(b.Cursor.Path)
	if b.Cursor.Excluded || hostName != "." && w.Exclude != nil && w.Exclude(w.prefix+"/"+name) {
		return nil
	}
	if w.root, err = openHostRoot(rootPath); err != nil {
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
	fd, id, err := top.open()
	if err != nil {
		return err
	}
	closeFD(fd)
	top.id = id
	return w.enqueue(scanned{dir: top, name: hostName, as: name})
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

// read returns the directory's entries in byte order, and sets its id.
func (d *hostDir) read() ([]fs.DirEntry, error) {
	fd, id, err := d.open()
	if err != nil {
		return nil, err
	}
	d.id = id
	file := os.NewFile(uintptr(fd), d.root.path+d.path)
	defer file.Close()
	entries, err := file.ReadDir(-1)
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, err
}

func (d *hostDir) open() (fd int, id load.FileID, err error) {
	if fd, err = d.root.open(d.path, unix.O_DIRECTORY); err != nil {
		return 0, id, d.failure("open", "", err)
	}
	var stat unix.Stat_t
	if err := retry(func() error { return unix.Fstat(fd, &stat) }); err != nil {
		closeFD(fd)
		return 0, id, d.failure("stat", "", err)
	}
	return fd, idOf(&stat), nil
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

// hostID returns nil for a file that is not the host's.
func hostID(info fs.FileInfo) *load.FileID {
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return nil
	}
	return &load.FileID{Device: uint64(stat.Dev), Inode: stat.Ino} //nolint:unconvert // not on every system
}

// take puts a scanned entry into the tree.
func (w *walker) take(e *scanned) error {
	skipped := e.listed == nil && slices.Contains(w.skip, e.id)
	if w.replaced != nil && *w.replaced == e.id && e.meta.Mode.Type() == tree.Regular {
		// Under another name, even an earlier image is an entry that the user wants.
		if !skipped || e.linked && e.name != w.Replaced.Name() {
			return e.dir.failure("read", e.name, load.ErrReplaced)
		}
	}
	if skipped {
		return nil
	}
	if e.err != nil {
		return e.err
	}
	if e.meta.IsDir() != (e.listed != nil) || e.listed != nil && e.listed.id != e.id {
		return e.dir.failure("read", e.name, content.ErrChanged)
	}
	if n := w.links[e.id]; e.linked && n != nil {
		e.dir.inode.SetChild(w.KeepName(e.as), n)
		return nil
	}
	w.SetXattrs(&e.meta, e.xattrs)
	if e.listed == e.dir {
		w.Describe(e.dir.inode, &e.meta)
		return nil
	}
	n := w.Place(e.dir.inode, e.as, &e.meta)
	if e.listed != nil {
		e.listed.inode = n
	} else if e.linked {
		w.links[e.id] = n
	}
	if n.Size == 0 {
		return nil
	}
	if n.Size > load.MaxFileSize {
		return e.dir.failure("read", e.name, fmt.Errorf("the file is larger than the limit of %d bytes", int64(load.MaxFileSize)))
	}
	file := w.files.Add(hostFile{dir: e.dir, name: e.name, id: e.id, size: n.Size, mtime: n.Mtime, hasHoles: e.hasHoles})
	return w.AddContent(n, file, w.NeedOf(w.prefix+e.dir.path, e.as))
}
