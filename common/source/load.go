package source

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"runtime"
	"slices"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/spool"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/descriptors"
)

// LoadOptions say what Load takes from its sources, and with what means. Exclude and Keep are
// called from Load's goroutine only.
type LoadOptions struct {
	// Exclude, if set, is asked about paths such as "/etc/passwd", perhaps more than once. A
	// directory is left out with all below it.
	Exclude func(path string) bool
	// NoXattrs leaves out all xattrs. Dropping an ACL that denies something gives a warning.
	NoXattrs bool
	// OneFileSystem leaves empty each directory of the host on which another file system is mounted.
	OneFileSystem bool
	// Skip holds files that a directory source leaves out, such as the image being written.
	Skip []fs.FileInfo
	// Replaced, if set, is a file that the caller will overwrite. A source that is it, or that holds it
	// and does not skip it, is an error. Only an EROFS or SquashFS source may be that file.
	Replaced fs.FileInfo

	// Keep, if set, picks files whose data the caller wants to read after Load, even from a pipe.
	// Load puts at least those into Kept.
	Keep func(path string) bool
	Kept map[tree.DataID]tree.Content

	// Jobs bounds the goroutines that read ahead. 0 means GOMAXPROCS, and 1 starts none.
	Jobs int
	// Memory bounds the bytes that the blocks of a compressed source hold while they are decoded side by
	// side. 0 means 256 MiB for each stream.
	Memory int64
	// NewScratch makes temporary files. The default is one in os.TempDir.
	NewScratch func() (Scratch, error)
	// MaxEntries bounds the entries of all sources together. 0 means DefaultMaxEntries.
	MaxEntries int
	// OpenImage opens the EROFS layers of container images, which are refused without it. Build sets it.
	OpenImage func(r io.ReaderAt, size int64) (*lookup.Image, error)
}

// Load lays sources over t, one after the other: directories merge, and any other entry replaces
// the earlier one of its path.
//
// The store gets file data in source order. It gets none that is excluded, or that a later source
// or layer removes. It does get both versions of a name that a lone tar or layer has twice.
func Load(ctx context.Context, t *tree.Tree, store tree.Store, options LoadOptions, sources ...Source) error {
	if len(sources) == 0 {
		return nil
	}
	if i := slices.Index(sources, nil); i >= 0 {
		return fmt.Errorf("source %d of %d is nil", i+1, len(sources))
	}
	l := newLoader(ctx, t, store, options)
	sources[0].own(l.Spool)
	shareHost(sources)
	markLayers(sources)
	l.HoldAll = len(sources) > 1
	for _, source := range sources {
		l.Own = source.own
		if err := source.load(l); err != nil {
			return err
		}
	}
	return l.Finish()
}

func newLoader(ctx context.Context, t *tree.Tree, store tree.Store, options LoadOptions) *load.Loader {
	_, deferred := store.(*DeferredStore)
	return load.New(ctx, t, store, load.Options{
		Exclude: options.Exclude, NoXattrs: options.NoXattrs, OneFileSystem: options.OneFileSystem, Skip: options.Skip, Replaced: options.Replaced,
		Keep: options.Keep, Kept: options.Kept,
		Jobs:       min(positiveOr(options.Jobs, runtime.GOMAXPROCS(0)), descriptors.Share()),
		Memory:     options.Memory,
		MaxEntries: positiveOr(options.MaxEntries, DefaultMaxEntries),
		NewScratch: spoolFiles(options.NewScratch), StoreDefers: deferred, OpenImage: options.OpenImage,
	})
}

func positiveOr(value, fallback int) int {
	if value > 0 {
		return value
	}
	return fallback
}

// spoolFiles converts a maker of temporary files, which may be nil.
func spoolFiles(newScratch func() (Scratch, error)) func() (spool.File, error) {
	if newScratch == nil {
		return nil
	}
	return func() (spool.File, error) { return newScratch() }
}

// DefaultMaxEntries is the default of LoadOptions.MaxEntries.
const DefaultMaxEntries = 50_000_000

// An IndexStore is a Store that wants to know where data lies in a plain tar, and not the data.
// A tar source calls these methods instead of the Store's; a compressed tar or a sparse member is
// then an error.
type IndexStore interface {
	tree.Store
	// AddMember takes a member's data by its offset in the archive, a multiple of 512.
	AddMember(offset, size int64) (tree.DataID, error)
	// EndArchive takes the size of the whole archive, with all that follows its last member.
	EndArchive(size int64)
}

// Scratch is a temporary file that is gone once it is closed. What was skipped in writing reads as
// zeros.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}
