package load

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source/internal/slab"
	"github.com/mkimg/mkimg/common/source/internal/spool"
	"github.com/mkimg/mkimg/common/tree"
)

// Options are those of source.LoadOptions, which explains them, with the defaults filled in.
type Options struct {
	Exclude       func(path string) bool
	NoXattrs      bool
	OneFileSystem bool
	Skip          []fs.FileInfo
	Replaced      fs.FileInfo
	Keep          func(path string) bool
	Kept          map[tree.DataID]tree.Content
	Jobs          int
	Memory        int64
	NewScratch    func() (spool.File, error)
	MaxEntries    int
	OpenImage     func(r io.ReaderAt, size int64) (*lookup.Image, error)
	// StoreDefers marks a store that reads nothing yet, and would have to copy a stream.
	StoreDefers bool
}

// Loader is the state of one source.Load.
type Loader struct {
	Options
	Ctx   context.Context
	Tree  *tree.Tree
	store tree.Store
	Index indexStore // the store, if it is one
	Spool *spool.Spool
	// Own makes the present source close c when it is closed itself.
	Own func(c io.Closer)

	HoldAll   bool // no data goes to the store before the tree is final
	held      []heldData
	withheld  bool // the store has yet to get some of held
	mustPrune bool // the tree may hold excluded entries
	// namedACLs name accounts, and so wait for the image's passwd and group files.
	namedACLs map[*tree.Inode]ACLTexts

	entries int
	inodes  slab.Of[tree.Inode]
	names   strings.Builder
}

// New returns a loader that fills t and store. The caller closes its Spool.
func New(ctx context.Context, t *tree.Tree, store tree.Store, options Options) *Loader {
	l := &Loader{Options: options, Ctx: ctx, Tree: t, store: store, Spool: spool.New(options.NewScratch)}
	l.Index, _ = store.(indexStore)
	return l
}

// Finish settles what had to wait for the last source: excludes, names in ACLs, and held data.
func (l *Loader) Finish() error {
	if l.mustPrune {
		l.Tree.Prune(l.Exclude) // an archive's excluded entries are kept until now, for hard links to them
	}
	if !l.withheld && len(l.namedACLs) == 0 && l.Kept == nil {
		return context.Cause(l.Ctx)
	}
	l.Tree.Freeze()
	if err := l.resolveNamedACLs(); err != nil {
		return err
	}
	return l.submitHeld()
}

// isLive reports whether the frozen tree holds n.
func (l *Loader) isLive(n *tree.Inode) bool {
	return int(n.Index) < len(l.Tree.Inodes) && l.Tree.Inodes[n.Index] == n
}

// CountEntry is called for every entry, so it also notices a cancelled context.
func (l *Loader) CountEntry() error {
	l.entries++
	if l.entries > l.MaxEntries {
		return fmt.Errorf("there are more entries than the limit of %d", l.MaxEntries)
	}
	if l.entries%64 == 1 {
		return context.Cause(l.Ctx)
	}
	return nil
}

// Place gives dir an entry with the metadata of meta, and returns its inode. A directory that is
// already there keeps its entries.
func (l *Loader) Place(dir *tree.Inode, name string, meta *tree.Inode) *tree.Inode {
	if meta.IsDir() {
		if old := dir.Child(name); old != nil && old.IsDir() {
			l.Describe(old, meta)
			return old
		}
	}
	n := l.inodes.Add(*meta)
	dir.SetChild(l.KeepName(name), n)
	return n
}

// Describe gives a directory the metadata of another.
func (l *Loader) Describe(dir, meta *tree.Inode) {
	delete(l.namedACLs, dir)
	dir.Mode, dir.UID, dir.GID, dir.Mtime, dir.Xattrs = meta.Mode, meta.UID, meta.GID, meta.Mtime, meta.Xattrs
	dir.Implied = meta.Implied
}

// KeepName copies a name into a block that many names share.
func (l *Loader) KeepName(name string) string {
	if l.names.Cap()-l.names.Len() < len(name) {
		l.names.Reset()
		l.names.Grow(16 << 10)
	}
	start := l.names.Len()
	l.names.WriteString(name)
	return l.names.String()[start:]
}

// MakeDevice is tree.MakeDevice with an error.
func MakeDevice(major, minor uint64) (tree.Device, error) {
	device, ok := tree.MakeDevice(major, minor)
	if !ok {
		return 0, fmt.Errorf("the device number %d:%d is past Linux's limit of 4095:1048575", major, minor)
	}
	return device, nil
}
