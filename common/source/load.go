package source

import (
	"context"
	"fmt"
	"io/fs"
	"runtime"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// LoadOptions say what Load takes from its sources, and with what means. Exclude and Keep are
// called from Load's goroutine only.
type LoadOptions struct {
	// Exclude, if set, is asked about paths such as "/etc/passwd", perhaps more than once. A
	// directory is left out with all below it.
	Exclude func(path string) bool
	// NoXattrs leaves out all xattrs. Dropping an ACL never widens access.
	NoXattrs bool
	// Skip holds files that a directory source leaves out, such as the image being written.
	Skip []fs.FileInfo

	// Keep, if set, picks files whose data the caller wants to read after Load, even from a pipe.
	// Load puts at least those into Kept.
	Keep func(path string) bool
	Kept map[tree.DataID]tree.Content

	// Jobs bounds the goroutines that read ahead. 0 means GOMAXPROCS, and 1 starts none.
	Jobs int
	// NewScratch makes temporary files. The default is one in os.TempDir.
	NewScratch func() (Scratch, error)
	// MaxEntries bounds the entries of all sources together. 0 means DefaultMaxEntries.
	MaxEntries int
}

// Load lays sources over t, one after the other: directories merge, and any other entry replaces
// the earlier one of its path.
//
// The store gets file data in source order. It gets none that is excluded, or that a later source
// or layer removes. It does get both versions of a name that a lone tar has twice.
func Load(ctx context.Context, t *tree.Tree, store tree.Store, options LoadOptions, sources ...Source) error {
	if len(sources) == 0 {
		return nil
	}
	l := &loader{ctx: ctx, LoadOptions: options, tree: t, store: store, spool: &spool{newScratch: options.NewScratch}}
	sources[0].own(l.spool)
	if l.Jobs <= 0 {
		l.Jobs = runtime.GOMAXPROCS(0)
	}
	if l.MaxEntries <= 0 {
		l.MaxEntries = DefaultMaxEntries
	}
	l.index, _ = store.(IndexStore)
	l.holdAll = len(sources) > 1
	for _, source := range sources {
		if err := source.load(l); err != nil {
			return err
		}
	}
	return l.finish()
}

// loader is the state of one Load.
type loader struct {
	LoadOptions
	ctx   context.Context
	tree  *tree.Tree
	store tree.Store
	index IndexStore // the store, if it is one
	spool *spool

	holdAll   bool // no data goes to the store before the tree is final
	held      []heldData
	withheld  bool // the store has yet to get some of held
	mustPrune bool // the tree may hold excluded entries
	// namedACLs name accounts, and so wait for the image's passwd and group files.
	namedACLs map[*tree.Inode]aclTexts
	// placedLinks holds the hard links between the sources from PathAt.
	placedLinks map[fileID]*tree.Inode

	entries int
	inodes  slab[tree.Inode]
	names   strings.Builder
}

// fileID tells the host's files apart.
type fileID struct{ device, inode uint64 }

func (l *loader) finish() error {
	if l.mustPrune {
		l.tree.Prune(l.Exclude) // an archive's excluded entries are kept until now, for hard links to them
	}
	if !l.withheld && len(l.namedACLs) == 0 && l.Kept == nil {
		return context.Cause(l.ctx)
	}
	l.tree.Freeze()
	if err := l.resolveNamedACLs(); err != nil {
		return err
	}
	return l.submitHeld()
}

// isLive reports whether the frozen tree holds n.
func (l *loader) isLive(n *tree.Inode) bool {
	return int(n.Index) < len(l.tree.Inodes) && l.tree.Inodes[n.Index] == n
}

// countEntry is called for every entry, so it also notices a cancelled context.
func (l *loader) countEntry() error {
	if l.entries++; l.entries > l.MaxEntries {
		return fmt.Errorf("there are more entries than the limit of %d", l.MaxEntries)
	}
	if l.entries%64 == 1 {
		return context.Cause(l.ctx)
	}
	return nil
}

// place gives dir an entry with the metadata of meta, and returns its inode. A directory that is
// already there keeps its entries.
func (l *loader) place(dir *tree.Inode, name string, meta *tree.Inode) *tree.Inode {
	if meta.IsDir() {
		if old := dir.Child(name); old != nil && old.IsDir() {
			l.describe(old, meta)
			return old
		}
	}
	n := l.inodes.add(*meta)
	dir.SetChild(l.keepName(name), n)
	return n
}

// describe gives a directory the metadata of another.
func (l *loader) describe(dir, meta *tree.Inode) {
	delete(l.namedACLs, dir)
	dir.Mode, dir.UID, dir.GID, dir.Mtime, dir.Xattrs = meta.Mode, meta.UID, meta.GID, meta.Mtime, meta.Xattrs
}

// keepName copies a name into a block that many names share.
func (l *loader) keepName(name string) string {
	if l.names.Cap()-l.names.Len() < len(name) {
		l.names.Reset()
		l.names.Grow(16 << 10)
	}
	start := l.names.Len()
	l.names.WriteString(name)
	return l.names.String()[start:]
}

// slab allocates many values at a time.
type slab[T any] struct{ free []T }

func (s *slab[T]) add(value T) *T {
	if len(s.free) == 0 {
		s.free = make([]T, 256)
	}
	p := &s.free[0]
	*p, s.free = value, s.free[1:]
	return p
}

func makeDevice(major, minor uint64) (tree.Device, error) {
	device, ok := tree.MakeDevice(major, minor)
	if !ok {
		return 0, fmt.Errorf("the device number %d:%d is past Linux's limit of 4095:1048575", major, minor)
	}
	return device, nil
}
