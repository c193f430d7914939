package lookup

import (
	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// A Backend parses one format, reading through a Storage. Its methods are called concurrently, and
// only with inodes that it made and that have the right type. Its errors need no path.
type Backend interface {
	Mapper

	// Format describes the image as a whole.
	Format() Format
	// Inode reads an inode. An unknown file type or a negative size is an error.
	Inode(id ID) (*Inode, error)
	// Readlink returns a symlink's target. It is not called for one longer than MaxTargetLength.
	Readlink(n *Inode) (string, error)

	// ReadDir yields a directory's entries as stored, without "." and "..", until yield returns
	// false. The caller checks the names and their order.
	ReadDir(dir *Inode, yield func(RawEntry) bool) error
	// EntryAt returns the entry that ReadDir yielded with the given Position.
	EntryAt(dir *Inode, position uint64) (RawEntry, error)
	// Lookup finds a name, never "." or "..", by the search that the kernel makes.
	Lookup(dir *Inode, name string) (id ID, found bool, err error)

	// Xattrs returns all xattrs with their full names, as stored. It is called only if
	// n.HasXattrs. More than MaxXattrBytes of names and values is an error from ExceedsLimit.
	Xattrs(n *Inode) ([]xattr.Attr, error)
	// ScanXattrs looks for one xattr without the filter, and reads no other value. It is called
	// only if n.HasXattrs.
	ScanXattrs(n *Inode, key XattrKey) (XattrScan, error)
}

// Format describes an image as a whole.
type Format struct {
	Name string // "erofs" or "squashfs"
	Root ID
	// Inodes is the superblock's count.
	Inodes uint64
	// Filters tells where the inodes' name filters come from.
	Filters FilterSource
}

// FilterSource tells where an image's xattr name filters come from.
type FilterSource uint8

// The sources of filters.
const (
	NoFilters     FilterSource = iota // every lookup scans
	StoredFilters                     // Inode.Filter is valid
	BuiltFilters                      // one is built for each Inode.XattrSet on first use
)

// ID locates an inode: an EROFS nid, or a SquashFS metadata reference. Hard links share one.
type ID uint64

// Inode is what an image records about one file. It is shared, so it must not be changed.
type Inode struct {
	ID     ID
	Number uint64 // st_ino
	Size   int64  // st_size: of a file's data, a symlink's target or a directory's listing
	Mtime  tree.Time
	UID    uint32
	GID    uint32
	Nlink  uint32
	Device tree.Device
	Mode   tree.Mode

	HasXattrs bool
	Filter    bloom.Word // with StoredFilters
	XattrSet  uint32     // with BuiltFilters: inodes with the same number have the same xattrs

	// Private belongs to the backend.
	Private any
}

// IsDir reports whether n is a directory.
func (n *Inode) IsDir() bool { return n.Mode.Type() == tree.Directory }

// RawEntry is a directory entry as a Backend finds it.
type RawEntry struct {
	Name []byte // from ReadDir, valid until yield returns
	ID   ID
	Type tree.Mode // 0 if the entry does not say
	// Position lets EntryAt find the entry again without a search. The name cache leaves out a
	// directory with a Position of 1<<48 or more.
	Position uint64
}

// XattrScan is the outcome of searching one inode's xattrs.
type XattrScan struct {
	Value   []byte // may point into a cached block, so it must not be changed
	Found   bool
	Entries int // how many were looked at
	Bytes   int // of the xattr area, that were looked at
}

// A Mapper finds and decodes file data.
type Mapper interface {
	// Extents appends to dst a run of consecutive extents of n, at least one and a few hundred at
	// most, and returns the cursor of the run's end. from.Offset <= offset < n.Size.
	//
	// A format that must walk its map starts at from, which is the zero Cursor or one that it
	// returned for n, and ignores offset; it is called again until a run holds offset. A format
	// that can seek ignores from, and starts with the extent that holds offset.
	Extents(dst []Extent, n *Inode, from Cursor, offset int64) ([]Extent, Cursor, error)
	// Decode expands b into dst, which is b.Decoded bytes long, and returns the length. A length
	// too short for an extent is the caller's to report.
	Decode(dst []byte, b Block) (int, error)
}

// Cursor is a place in a file's map from which a Mapper can go on.
type Cursor struct {
	Offset int64     // in the file
	State  [3]uint64 // the Mapper's own
}

// ExtentKind tells how an extent is stored.
type ExtentKind uint8

// The kinds of extent.
const (
	Hole    ExtentKind = iota // zeros
	Raw                       // bytes of the image
	Encoded                   // part or all of a decoded Block
)

// Extent is a range of a file, never empty, that is stored in one way.
type Extent struct {
	Offset int64 // in the file
	Length int64
	// Start is where the bytes begin: in the image if Raw, in the decoded block if Encoded.
	Start int64
	Block Block // if Encoded
	Kind  ExtentKind
}

// End returns the file offset just past the extent.
func (e Extent) End() int64 { return e.Offset + e.Length }

// Block is a unit of compression. Equal Blocks decode to the same bytes, and share a place in the
// cache.
type Block struct {
	Offset  int64  // of the stored bytes
	Stored  uint32 // their length
	Decoded uint32 // the room that decoding needs, at most MaxBlockSize
	Method  uint32 // the Mapper's own: the algorithm, and whatever else Decode must know
}

// A Checker is a Backend that can look for the faults which reading does not meet.
type Checker interface {
	// NewCheck starts a check of the whole image.
	NewCheck() Check
}

// A Check is one pass over an image, which finds the faults that are particular to its format.
//
// The caller finds those that are not: any error from the Backend, bad names and their order, a
// name that Lookup misses, an entry's type unlike its inode's, cycles, link counts of files, a
// filter that hides a name, repeated xattr names, and data that does not decode.
type Check interface {
	// Inode is called once for each inode that has a path, from one goroutine. parent is the
	// directory in which it was first met; the root is its own. The caller adds the path.
	Inode(n, parent *Inode) []Problem
	// Block is called once for each block that files use, concurrently, after it has decoded.
	Block(b Block) []Problem
	// Finish is called last, for the superblock, the tables and the totals.
	Finish() []Problem
}

// Problem is one finding of a Check.
type Problem struct {
	Err error
	// Warning marks what is valid but may surprise, such as a codec that no kernel has.
	Warning bool
}
