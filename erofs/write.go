package erofs

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/erofs/internal/metadata"
)

// Options are a Writer's choices. The zero value gives an uncompressed image for Linux 6.1.
type Options struct {
	// Codec gives the stream and the level. The Writer chooses the window.
	Codec    codec.Config
	MinRatio codec.Ratio
	// ClusterSize is the largest physical cluster. 0 means 64 KiB, or one block before Linux 5.13.
	ClusterSize int
	// Kernel is the oldest Linux that must mount the image. The default is 6.1, or the first that
	// has all that the other options ask for.
	Kernel kernel.Version
	// BlockSize is 4096 by default. Only an uncompressed image may have another.
	BlockSize int
	// ChunkSize, if set, stores every file of an uncompressed image as chunks of this size.
	ChunkSize int
	// TarIndex prepares for FinishIndex.
	TarIndex bool

	NoFragments, NoDedupe, NoInlineData, FullIndexes bool
	// InlineXattrs shares no xattr and SharedXattrs all. By default the smaller way is taken.
	NoXattrFilter, InlineXattrs, SharedXattrs bool
	// ExtendedInodes and ChunkIndexes use the long form of every inode and of every chunk's entry.
	ExtendedInodes, ChunkIndexes bool
	NoChecksum                   bool
	// SizeMultiple pads the image to a multiple of this many blocks.
	SizeMultiple int
	// Dictionary, if set, is the window of lzma or zstd: a power of two from 4 KiB to 8 MiB.
	Dictionary int

	Label string
	// UUID defaults to a hash of the content.
	UUID *[16]byte
}

// A Writer turns a tree, whose data went through a pipeline with its Policy, into an image.
type Writer struct {
	options   Options // with every default filled in
	algorithm disk.Algorithm
	allowed   disk.IncompatFeatures
	decoder   codec.Decoder
}

const (
	usualBlockSize    = 4096
	usualClusterSize  = 64 << 10
	archiveBlockSize  = 512
	largestDictionary = 8 << 20
	largestPadding    = 256 << 20
	// Linux feeds its inflater a page at a time, and fails the read if a page completes the output
	// but not the stream. What follows the last data is an end-of-block code and at most an empty
	// block, which take no more bytes than this.
	deflateEndMargin = 8
)

// NewWriter checks the options against each other and against the kernel.
func NewWriter(o Options) (*Writer, error) {
	w := &Writer{options: o}
	if o.TarIndex {
		w.options.BlockSize = cmp.Or(o.BlockSize, archiveBlockSize)
	}
	w.options.BlockSize = cmp.Or(w.options.BlockSize, usualBlockSize)
	if w.compresses() {
		i := slices.Index(disk.AlgorithmStreams[:], o.Codec.Stream)
		if i < 0 {
			return nil, fmt.Errorf("EROFS has no %v", o.Codec.Stream)
		}
		decoder, err := codec.NewDecoder(o.Codec.Stream)
		if err != nil {
			return nil, err
		}
		w.algorithm, w.decoder = disk.Algorithm(i), decoder
	}
	if err := cmp.Or(w.validate(), w.chooseKernel()); err != nil {
		return nil, err
	}
	if o.ClusterSize == 0 {
		w.options.ClusterSize = usualBlockSize
		if w.may(disk.IncompatConfigs) {
			w.options.ClusterSize = usualClusterSize
		}
	}
	// The kernel sets aside this much for each processor, and a cluster seldom holds more.
	w.options.Codec.Window = cmp.Or(o.Dictionary, 8<<bits.Len(uint(w.options.ClusterSize-1)))
	if w.algorithm == disk.AlgorithmZstd {
		w.options.Codec.Window = min(w.options.Codec.Window, disk.MaxPclusterSize)
	}
	return w, nil
}

func (w *Writer) validate() error {
	o := &w.options
	isPowerOfTwo := func(n, least, most int) bool { return n >= least && n <= most && bits.OnesCount(uint(n)) == 1 }
	switch {
	case !isPowerOfTwo(o.BlockSize, 1<<disk.MinBlockBits, 1<<disk.MaxBlockBits):
		return fmt.Errorf("a file system block of %d bytes: EROFS takes a power of two from 512 to 64k", o.BlockSize)
	case o.ClusterSize < 0 || o.ClusterSize > disk.MaxPclusterSize || o.ClusterSize%usualBlockSize != 0:
		return fmt.Errorf("a block size of %d bytes: EROFS takes a multiple of 4k up to 1m", o.ClusterSize)
	case o.ChunkSize != 0 && !isPowerOfTwo(o.ChunkSize, o.BlockSize, metadata.LargestChunk):
		return fmt.Errorf("a chunk of %d bytes: EROFS takes a power of two from one block to 1g", o.ChunkSize)
	case w.compresses() && o.BlockSize != usualBlockSize && !o.TarIndex:
		return fmt.Errorf("a file system block of %d bytes: a compressed image needs 4096", o.BlockSize)
	case w.compresses() && o.ChunkSize != 0:
		return errors.New("a chunk size applies only to an uncompressed image")
	case o.TarIndex && (w.compresses() || o.ChunkSize != 0 || o.BlockSize != archiveBlockSize):
		return errors.New("a tar index has the tar's 512-byte blocks, and neither compression nor a chunk size")
	case o.Dictionary != 0 && !isPowerOfTwo(o.Dictionary, usualBlockSize, largestDictionary):
		return fmt.Errorf("a dictionary of %d bytes: EROFS takes a power of two from 4k to 8m", o.Dictionary)
	case o.SizeMultiple < 0 || o.SizeMultiple > largestPadding/o.BlockSize:
		return fmt.Errorf("padding to %d blocks: the limit is 256m", o.SizeMultiple)
	case len(o.Label) >= len(disk.Superblock{}.VolumeName) || strings.ContainsRune(o.Label, 0):
		return fmt.Errorf("the label %q: EROFS holds at most 15 bytes, and no NUL", o.Label)
	}
	return nil
}

func (w *Writer) chooseKernel() error {
	o := &w.options
	needed, reason := disk.FirstKernel, "EROFS"
	need := func(wanted bool, since kernel.Version, what string) {
		if wanted && !needed.AtLeast(since) {
			needed, reason = since, what+" in EROFS"
		}
	}
	need(w.compresses(), disk.AlgorithmKernels[w.algorithm], o.Codec.Stream.String())
	need(w.compresses() && o.ClusterSize > usualBlockSize, disk.IncompatConfigs.Since(), "a block size above 4k")
	need(o.ChunkSize != 0, disk.IncompatChunks.Since(), "a chunk size")
	need(o.BlockSize < usualBlockSize, disk.SmallBlocksKernel, "a file system block below 4k")
	if o.Kernel == (kernel.Version{}) {
		o.Kernel = disk.Linux(6, 1).Later(needed)
	}
	if !o.Kernel.AtLeast(needed) {
		return fmt.Errorf("%s needs Linux %v, so Linux %v could not mount the image", reason, needed, o.Kernel)
	}
	for bit := disk.IncompatFeatures(1); bit <= disk.IncompatKnown; bit <<= 1 {
		if o.Kernel.AtLeast(bit.Since()) {
			w.allowed |= bit
		}
	}
	return nil
}

func (w *Writer) may(f disk.IncompatFeatures) bool { return w.allowed&f == f }

func (w *Writer) compresses() bool { return w.options.Codec.Stream != codec.None }

// packsBytes reports whether streams lie back to back, with encoded extents in place of an index.
func (w *Writer) packsBytes() bool {
	return w.compresses() && w.may(disk.Incompat48Bit) && !w.options.FullIndexes
}

func (w *Writer) blockSize() int64 { return int64(w.options.BlockSize) }

// Policy tells the pipeline how to cut, encode and place file data.
func (w *Writer) Policy() pipeline.Policy {
	o := &w.options
	p := pipeline.Policy{
		Start: w.dataStart(),
		Align: o.BlockSize, HashContent: o.UUID == nil,
		InlineLimit: inlineLimit(o.BlockSize),
	}
	if w.compresses() {
		w.compressedPolicy(&p)
	} else {
		w.plainPolicy(&p)
	}
	if o.NoDedupe {
		p.Sharing = pipeline.ShareNothing
	}
	if o.NoInlineData {
		p.Inline = pipeline.InlineNever
	}
	return p
}

// inlineLimit is the longest tail that goes beside an inode. Wherever in a slot it starts, two places
// for the inode put all of it in one block, and at one of them the inode's fields cross no edge.
func inlineLimit(blockSize int) int { return blockSize - 2*disk.SlotSize }

func (w *Writer) plainPolicy(p *pipeline.Policy) {
	const usualUnit, largestUnit = 128 << 10, 1 << 20
	chunk := w.options.ChunkSize
	p.UnitSize, p.Sharing = min(cmp.Or(chunk, usualUnit), largestUnit), pipeline.ShareFiles
	if w.may(disk.IncompatChunks) && chunk <= largestUnit {
		p.Holes, p.Sharing = true, pipeline.ShareExtents
	}
	if chunk == 0 {
		p.Inline = pipeline.InlineFlat
	}
}

func (w *Writer) compressedPolicy(p *pipeline.Policy) {
	cluster := w.options.ClusterSize
	forSpeed := w.options.Codec.Stream == codec.LZ4 && w.options.Codec.Level == 0
	w.sizeUnits(p)
	p.Holes, p.SparseFiles = true, w.may(disk.IncompatChunks)
	if w.may(disk.IncompatFragments) {
		p.Sharing = pipeline.ShareExtents
		// Looking for runs would add a quarter to the time of the codec that is chosen for speed.
		if !forSpeed {
			p.DecodePrefix = w.decodePrefix
		}
	}
	switch {
	case w.may(disk.IncompatFragments) && !w.options.NoFragments:
		// Nothing is inline then, which keeps file data out of the way of a walk.
		p.TailLimit, p.Fragments = 4*max(cluster, usualClusterSize), w.fragmentPolicy(p.UnitSize)
	case w.may(disk.IncompatTailPacking):
		p.Inline = pipeline.InlineAny
	default:
		p.Inline = pipeline.InlineFlat
	}
	if w.packsBytes() {
		p.Align, p.SparseFiles, p.Inline = 0, false, pipeline.InlineNever
		if w.algorithm == disk.AlgorithmDeflate {
			p.EndMargin = deflateEndMargin
		}
	}
	inlinesStreams := p.Inline == pipeline.InlineAny && !w.options.NoInlineData
	p.NewEncoder = func() (pipeline.UnitEncoder, error) { return w.newClusterEncoder(inlinesStreams) }
}
