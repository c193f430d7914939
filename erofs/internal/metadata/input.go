package metadata

import (
	"errors"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// ErrTooLarge is the error for an image that the format's addresses cannot cover.
var ErrTooLarge = errors.New("the image is past the limit of 2^32 blocks, or of 128 GiB of metadata")

// LargestChunk is what a 32-bit kernel can map.
const LargestChunk = 1 << 30

// Settings are the choices that hold for a whole image.
type Settings struct {
	BlockSize int
	// Allowed holds the features of the oldest kernel that must mount the image.
	Allowed disk.IncompatFeatures
	// ChunkSize, if set, makes every file that is not compressed chunks of this size.
	ChunkSize int

	FullIndexes, NoXattrFilter, InlineXattrs, SharedXattrs bool
	ExtendedInodes, ChunkIndexes, NoChecksum               bool
}

func (s *Settings) may(f disk.IncompatFeatures) bool { return s.Allowed&f == f }

// blocks returns how many hold size bytes.
func (s *Settings) blocks(size int64) int64 {
	return (size + int64(s.BlockSize) - 1) / int64(s.BlockSize)
}

// Input is what the metadata must describe.
type Input struct {
	Settings
	// Inodes holds those of a frozen tree, and then any that are in no directory, each at its Index.
	Inodes   []*tree.Inode
	BaseTime tree.Time  // from ChooseBaseTime
	Xattrs   *XattrPlan // from ChooseXattrs
	Data     Data

	// Packed is the packed inode, if there is one. It holds the table of long prefixes too.
	Packed *tree.Inode
	// HasArchive tells that the image has a second device.
	HasArchive bool

	// An image with a metabox has two plans. The first has InMetabox and the tree's inodes, and its bytes
	// become the content of Metabox. The second has only that and Packed, and the first as Boxed.
	InMetabox bool
	Metabox   *tree.Inode
	Boxed     *Plan
}

// Data knows where the data of the regular files lies.
type Data interface {
	// File is asked only about files that are not empty.
	File(n *tree.Inode) File
	// ReadInline fills dst with the file's last extent, which is Inline.
	ReadInline(dst []byte, n *tree.Inode) error
}

// A File is extents and then, perhaps, a fragment.
type File struct {
	Extents                      []pipeline.Extent
	FragmentOffset, FragmentSize int64 // in the content of the packed inode
	Coding

	// Hidden marks a file that Linux reads for itself, such as the packed inode.
	Hidden bool
	// InArchive puts all of the file at ArchiveOffset of device 1. It has no extents then.
	InArchive     bool
	ArchiveOffset int64
}

// Coding says how a file was compressed.
type Coding struct {
	Algorithm    disk.Algorithm
	BigPclusters bool // they may have more than one block
	BytePacked   bool // streams lie back to back, which only encoded extents can express
}

func (f *File) inlineSize() int {
	if last := len(f.Extents) - 1; last >= 0 && f.Extents[last].Inline {
		return int(f.Extents[last].Stored)
	}
	return 0
}
