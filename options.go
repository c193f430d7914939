package mkimg

import (
	"io"
	"time"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/tree"
)

// Format is an image format.
type Format string

// The formats.
const (
	EROFS    Format = "erofs"
	SquashFS Format = "squashfs"
	// Composefs is an EROFS image of metadata alone, whose file data lies in an object store.
	Composefs Format = "composefs"
)

// XattrLayout says where xattr values live.
type XattrLayout string

// The xattr layouts. In SquashFS, "shared" means out of line.
const (
	XattrsAuto   XattrLayout = "auto"   // shared where that is smaller
	XattrsInline XattrLayout = "inline" // never shared
	XattrsShared XattrLayout = "shared" // shared wherever the format allows
)

// Order is an order of file data in the image.
type Order string

// The orders.
const (
	OrderSource     Order = "source"     // as the source gives it
	OrderPath       Order = "path"       // by path, whatever kind of source held the tree
	OrderSimilarity Order = "similarity" // like files together
)

// Owner is a user and a group, by number.
type Owner struct{ UID, GID uint32 }

// Options are the choices of a build. The zero value gives the defaults.
type Options struct {
	// Format defaults to SquashFS for an image named *.squashfs, *.squash, *.sqfs, *.sqsh, *.sqf,
	// *.sfs or *.snap, and else to EROFS.
	Format Format
	// Compression is CODEC or CODEC:LEVEL. The default is lz4 for EROFS and zstd for SquashFS.
	Compression string
	// BlockSize is SquashFS's block (default 128 KiB) or EROFS's largest physical cluster
	// (default 64 KiB): from 4 KiB to 1 MiB.
	BlockSize int
	// CompressHints is the path of a file that chooses the cluster size and the codec of an EROFS image's
	// files by their paths. HintFunc, if set, is asked first, about paths such as "/etc/passwd". With
	// either, Compression may list further codecs for hints to name, as in "lz4,lzma:9". SquashFS takes
	// only HintFunc, and of its hints only those that store a file uncompressed.
	CompressHints string
	HintFunc      func(path string) (Hint, bool)
	// MinRatio stores raw what is predicted to shrink less. 1 turns prediction off.
	MinRatio float64
	// Kernel is the oldest Linux that must mount the image. The default is 6.1, or the first that
	// has the codec.
	Kernel kernel.Version

	// Jobs is the number of workers, by default one for each core. It never changes the image.
	Jobs int
	// Cache makes rebuilds quick. It never changes the image.
	Cache CacheOptions
	// Memory bounds the bytes of buffers and encoders; fewer workers run if need be. The tree comes
	// on top. The default is half of the cgroup's limit or of the machine's memory. It never changes
	// the image.
	Memory int64
	// Serial uses the reference pipeline, which starts no goroutine.
	Serial bool

	NoFragments   bool
	NoDedupe      bool
	NoXattrFilter bool
	NoXattrs      bool
	XattrLayout   XattrLayout

	// Order defaults to OrderSource. The files of First, if any, come before all others.
	Order Order
	First []string

	// Mtime, if set, becomes the time of every entry.
	Mtime *time.Time
	// ClampTime, if set, replaces later times, as SOURCE_DATE_EPOCH asks.
	ClampTime *time.Time
	// BuildTime, if set, is the superblock's time. The default is the newest entry's.
	BuildTime *time.Time
	// Owner, if set, owns every entry that the manifest does not give another owner.
	Owner *Owner
	// User and Group, if set, take the place of Owner's numbers. They are names in the source's own
	// /etc/passwd and /etc/group; "root" needs neither.
	User, Group string
	// FileContexts is the path of an SELinux file_contexts file, or "auto" for the policy inside
	// the source. MountPoint is where the image will be mounted, by default "/".
	FileContexts string
	MountPoint   string
	// Manifest is the path of an mtree file that sets or adds entries.
	// ManifestText is more of the same, applied after it, and also to paths that are excluded.
	Manifest, ManifestText string
	// Setcap holds file capabilities as PATH=CAPS, in setcap's syntax.
	Setcap []string
	// PlainCapabilities turns capabilities that are tied to a user namespace into plain ones.
	PlainCapabilities bool
	// MarkWhiteouts gives trusted.overlay.origin to each directory that holds a 0:0 character device.
	// Without it overlayfs lists such whiteouts, unless another layer has the directory too.
	MarkWhiteouts bool
	// Exclude and ExcludeXattrs are globs of paths and of xattr names to leave out.
	Exclude       []string
	ExcludeXattrs []string
	// ExcludeFunc, if set, is asked about each path, such as "/etc/passwd", as Exclude is.
	// ExcludeXattrFunc is the same for xattr names.
	ExcludeFunc      func(path string) bool
	ExcludeXattrFunc func(name string) bool
	// FSConfig is the path of an Android canned fs_config, which has the owner, mode and capabilities
	// of every path below MountPoint. Without it, ProductOut is an Android product's output folder,
	// whose binary rule tables give the same.
	FSConfig, ProductOut string
	// OneFileSystem leaves empty each directory of a source on which another file system is mounted.
	OneFileSystem bool
	// NoHardlinks gives every name an inode of its own.
	NoHardlinks bool
	// Edit, if set, changes the frozen tree after all these rules. The data of files that it adds
	// goes to store. That of files that it removes stays in the image, unless Order is OrderPath.
	Edit func(t *tree.Tree, store tree.Store) error

	// Label and UUID identify an EROFS image. The default UUID comes from the content.
	Label string
	UUID  *[16]byte

	// Preamble, if set, gives the bytes before an image that has an Offset, in place of zeros.
	Preamble io.Reader

	// Inputs are files that the caller has read for this build, such as the one that First came from.
	// Build refuses to replace them, as it does its sources, Manifest and FileContexts.
	Inputs []string
	// MaxEntries bounds the entries of all sources together. 0 means source.DefaultMaxEntries.
	MaxEntries int
	// Strict makes an error of anything that the image cannot hold.
	Strict bool
	// Progress, if set, is called now and then, from one goroutine at a time.
	Progress func(Progress)

	EROFS     EROFSOptions
	SquashFS  SquashFSOptions
	Composefs ComposefsOptions
	Verity    VerityOptions
}

// EROFSOptions are choices that only EROFS has.
type EROFSOptions struct {
	// FSBlockSize is the file system's block: 4096, or for an uncompressed image any power of two
	// from 512 to 65536. Linux mounts none larger than its page.
	FSBlockSize int
	// ChunkSize, if set, stores every file of an uncompressed image as chunks of this size.
	ChunkSize int
	// NoInlineData keeps the ends of files out of the metadata.
	NoInlineData bool
	// FullIndexes turns compact indexes off.
	FullIndexes bool
	// TarIndex writes only metadata, which points into the one source, a plain tar, as a second
	// device or as bytes appended to the image.
	TarIndex bool
	// ExtendedInodes and ChunkIndexes use the long form of every inode and of every chunk's entry.
	ExtendedInodes, ChunkIndexes bool
	// NoChecksum leaves out the superblock's checksum.
	NoChecksum bool
	// SizeMultiple pads the image to a multiple of this many blocks.
	SizeMultiple int
	// Dictionary is the window of lzma or zstd, a power of two. The default follows BlockSize.
	Dictionary int
	// Model fixes lzma's lc, lp and pb.
	Model *codec.LiteralModel
	// Offset is the number of bytes before the image: zeros, or those of Options.Preamble.
	Offset int64
}

// SquashFSOptions are choices that only SquashFS has.
type SquashFSOptions struct {
	// These store one part uncompressed.
	RawInodes, RawIDs, RawData, RawFragments, RawXattrs bool
	// NoHoles stores blocks of zeros like any other.
	NoHoles bool
	// NoTailFragments puts only files smaller than a block into fragments.
	NoTailFragments bool
	NoExportTable   bool
	// Align, if set, makes unchanged data keep its offset modulo this size from one build to the
	// next, for updaters that compare blocks. It is a power of two from 512 bytes to 1 MiB.
	Align int
	// NoPadding ends the image at its last byte, not at a multiple of 4 KiB.
	NoPadding bool
	// Offset is the number of bytes before the image: zeros, or those of Options.Preamble.
	Offset int64
	// Filters, if set, are the branch filters from which xz picks for each block, such as
	// squashfs.CommonFilters. By default it uses none, since each is an option that a kernel may lack.
	Filters *codec.Filters
	// Dictionary is xz's dictionary size, by default the block size.
	Dictionary int
	// Model fixes xz's lc, lp and pb.
	Model *codec.LiteralModel
}

// Progress is how far a build has come.
type Progress struct {
	Bytes int64 // of file data, written
	Total int64 // of file data, found so far
	// Growing tells that Total may yet rise. For a directory or a plain tar that ends after a
	// moment, and for a stream only with the stream.
	Growing bool
}
