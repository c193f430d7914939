package lookup

import (
	"cmp"
	"runtime"
)

// Caches is a set of caches.
type Caches uint8

// The caches.
const (
	// InodeCache keeps parsed inodes, which handles share.
	InodeCache Caches = 1 << iota
	// NoXattrCache keeps one bit for each inode known to have no xattrs, so that a lookup by path
	// or by directory entry need not read the inode again.
	NoXattrCache
	// NameCache keeps sorted hashes of a large directory's names, 8 bytes an entry.
	NameCache
	// ExtentCache keeps files' extent maps, with a sparse index for huge files.
	ExtentCache
	// BlockCache keeps metadata, and decoded blocks of which a read took only a part.
	BlockCache
	// NoCaches selects none, since the zero Caches selects DefaultCaches.
	NoCaches

	AllCaches     = InodeCache | NoXattrCache | NameCache | ExtentCache | BlockCache
	DefaultCaches = AllCaches // each pays, by BenchmarkCaches
)

// DefaultCacheBytes is the default of Options.CacheBytes.
const DefaultCacheBytes = 64 << 20

// Options tune reading. They never change what a valid image reads as. The zero value is ready to
// use.
type Options struct {
	// Caches selects the caches; 0 means DefaultCaches.
	Caches Caches
	// CacheBytes is the memory that all caches share; 0 means DefaultCacheBytes.
	CacheBytes int64
	// PreloadNames fills the name cache when the image is opened, rather than on demand.
	PreloadNames bool
	// NoFilter makes every xattr lookup scan.
	NoFilter bool
	// Workers is how many blocks one long read decodes at once; 0 means GOMAXPROCS.
	Workers int
	// MaxEntries bounds the entries in one walk or listing. 0 means a million and 8 for each byte
	// of the image, up to DefaultMaxEntries.
	MaxEntries int64
}

func (o Options) withDefaults(imageSize int64) Options {
	o.Caches = cmp.Or(o.Caches, DefaultCaches)
	if o.PreloadNames {
		o.Caches |= NameCache
	}
	o.CacheBytes = cmp.Or(o.CacheBytes, DefaultCacheBytes)
	o.MaxEntries = cmp.Or(o.MaxEntries, min(DefaultMaxEntries, entriesInAnyImage+entriesPerByte*min(imageSize, DefaultMaxEntries)))
	if o.Workers <= 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	return o
}
