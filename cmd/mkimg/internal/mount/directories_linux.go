package mount

import (
	"slices"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
)

// The kernel asks for a directory a page at a time, by the number of the next entry. So the
// listings that are under way are kept, up to these bounds; the newest is kept in any case.
const (
	mostListings      = 64
	mostListedEntries = 100_000
)

// A listing is a directory's entries, with "." and ".." first.
type listing struct {
	dir     lookup.ID
	entries []lookup.Entry
	err     error // comes after them
}

const dotEntries = 2

type listings struct {
	parents sync.Map // for each directory that the kernel knows, the inode number of its ".."

	mu     sync.Mutex
	recent []*listing // the newest first
}

func (l *listings) get(dir *lookup.Node) *listing {
	l.mu.Lock()
	defer l.mu.Unlock()
	if i := slices.IndexFunc(l.recent, func(kept *listing) bool { return kept.dir == dir.ID }); i >= 0 {
		return l.recent[i]
	}
	entries, err := dir.Entries()
	dots := []lookup.Entry{{Name: ".", Type: tree.Directory}, {Name: "..", Type: tree.Directory}}
	l.recent = slices.Insert(l.recent, 0, &listing{dir.ID, append(dots, entries...), err})
	total := 0
	for i, kept := range l.recent {
		total += len(kept.entries)
		if i == mostListings || i > 0 && total > mostListedEntries {
			l.recent = slices.Delete(l.recent, i, len(l.recent))
			break
		}
	}
	return l.recent[0]
}

func (l *listings) drop(done *listing) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.recent = slices.DeleteFunc(l.recent, func(kept *listing) bool { return kept == done })
}

func (f *fileSystem) ReadDir(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(in, func(_, _ *lookup.Node, entry fuse.DirEntry) bool { return out.AddDirEntry(entry) })
}

func (f *fileSystem) ReadDirPlus(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(in, func(dir, n *lookup.Node, entry fuse.DirEntry) bool {
		attributes := out.AddDirLookupEntry(entry)
		if attributes != nil && n != nil {
			f.introduce(dir, n, attributes)
		}
		return attributes != nil
	})
}

// list passes add the entries from the request's offset on, until one does not fit. n is nil for
// the dots, and for an inode that cannot be read: its name shows, and a lookup of it fails.
func (f *fileSystem) list(in *fuse.ReadIn, add func(dir, n *lookup.Node, entry fuse.DirEntry) bool) fuse.Status {
	dir, err := f.node(&in.InHeader)
	if err != nil {
		return f.damaged("readdir", err)
	}
	l := f.listings.get(dir)
	if in.Offset >= uint64(len(l.entries)) {
		f.listings.drop(l)
		if l.err != nil {
			return f.damaged("readdir", l.err)
		}
	}
	for i := in.Offset; i < uint64(len(l.entries)); i++ {
		e := l.entries[i]
		entry := fuse.DirEntry{Name: e.Name, Mode: uint32(e.Type), Off: i + 1}
		var n *lookup.Node
		if i < dotEntries {
			entry.Ino = f.dotNumber(dir, e.Name)
		} else if opened, err := f.image.Node(e.ID); err == nil {
			n, entry.Ino, entry.Mode = opened, opened.Number, uint32(opened.Mode)
		}
		if !add(dir, n, entry) {
			break
		}
	}
	return fuse.OK
}

func (f *fileSystem) dotNumber(dir *lookup.Node, name string) uint64 {
	if parent, known := f.listings.parents.Load(f.nodeID(dir)); known && name == ".." {
		return parent.(uint64)
	}
	return dir.Number
}
