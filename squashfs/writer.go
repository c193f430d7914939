package squashfs

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/bits"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
)

// A Writer makes an image in two steps: a pipeline with its Policy writes the file data, and
// Finish adds the rest. It makes one image.
type Writer struct {
	settings      settings
	usedNewFilter atomic.Bool
}

// NewWriter checks options and returns a Writer for them.
func NewWriter(options Options) (*Writer, error) {
	s, err := options.resolve()
	if err != nil {
		return nil, err
	}
	return &Writer{settings: s}, nil
}

// Policy returns how the pipeline must store file data.
func (w *Writer) Policy() pipeline.Policy {
	s := &w.settings
	policy := pipeline.Policy{
		Start:          int64(superblockSize + len(s.optionsRecord())),
		UnitSize:       s.BlockSize,
		OnlySmallFiles: s.NoTailFragments,
		Holes:          !s.NoHoles,
		RawUnits:       s.RawData,
		RawFragments:   s.RawFragments,
		Realign:        s.Align,
		EncoderMemory:  s.Codec.Memory(),
	}
	if !s.NoFragments {
		policy.TailLimit, policy.Fragments = s.BlockSize, fragmentPolicy(s.BlockSize, s.Codec.Stream)
	}
	if !s.NoDedupe {
		policy.Sharing = pipeline.ShareFiles
	}
	if !s.RawData || !s.RawFragments {
		policy.NewEncoder = w.newBlockEncoder
	}
	return policy
}

// fragmentPolicy keeps an edit to one or two fragment blocks. A long tail gains little from
// neighbours, so it stays with its file and disturbs none. There are no name groups: Linux keeps
// only three decoded fragment blocks, and would decode a group's block again for each file.
func fragmentPolicy(blockSize int, stream codec.Stream) pipeline.FragmentPolicy {
	const short = 32 << 10 // below this, compression suffers
	f := pipeline.FragmentPolicy{
		Least:   max(blockSize/4, min(short, blockSize*3/4)),
		Spacing: blockSize * 3 / 4,
		Longest: max(blockSize/4, short) * 5 / 4,
	}
	if stream == codec.XZ { // it is chosen for size, and learns most from fuller blocks
		f.Least, f.Longest = max(f.Least, blockSize*3/8), max(f.Longest, blockSize/2)
	}
	return f
}

// blockEncoder makes one block of each unit.
type blockEncoder struct {
	writer    *Writer
	encoder   codec.Encoder
	predictor *codec.Predictor
}

func (w *Writer) newBlockEncoder() (pipeline.UnitEncoder, error) {
	encoder, err := codec.NewEncoder(w.settings.Codec)
	if err != nil {
		return nil, err
	}
	predictor, err := codec.NewPredictor(w.settings.Codec, encoder, w.settings.MinRatio)
	if err != nil {
		return nil, err
	}
	return blockEncoder{w, encoder, predictor}, nil
}

func (e blockEncoder) EncodeUnit(dst, unit []byte, _ bool, pieces []pipeline.Piece) []pipeline.Piece {
	piece := pipeline.Piece{Size: len(unit)}
	if e.predictor.Worthwhile(unit) {
		piece.Compressed = e.encoder.Encode(dst[:len(unit)-1], unit)
	}
	if piece.Compressed > 0 && e.writer.settings.Codec.Filters&newFilters != 0 {
		if d, err := codec.ReadHeader(codec.XZ, dst[:piece.Compressed]); err != nil || d.Filter&newFilters != 0 {
			e.writer.usedNewFilter.Store(true)
		}
	}
	return append(pieces, piece)
}

// Finish writes all metadata after the data, and then the superblock. It returns the image's size
// and the oldest Linux that mounts it.
//
// t must be frozen, and each Data in it must be a pipeline.FileID of placement. What the format
// cannot hold becomes one of t's warnings. buildTime is in seconds since 1970.
func (w *Writer) Finish(
	ctx context.Context, out pipeline.Output, t *tree.Tree, placement *pipeline.Placement, buildTime int64,
) (size int64, oldest kernel.Version, err error) {
	b := &build{settings: w.settings, tree: t, placement: placement}
	if w.usedNewFilter.Load() {
		b.oldest = b.oldest.Later(newFiltersKernel)
	}
	if placement.Workers > 0 {
		b.Jobs = min(b.Jobs, placement.Workers) // no more encoders than the memory allowed
	}
	if err := b.plan(ctx); err != nil {
		return 0, oldest, err
	}
	b.out = newOutput(ctx, out, placement.End)
	if b.packer, err = newPacker(&b.settings, len(t.Inodes)); err != nil {
		return 0, oldest, err
	}
	super := b.writeTables()
	super.BuildTime, _ = clampTime(buildTime)
	if !b.NoPadding {
		b.out.put(make([]byte, -b.out.position&(deviceBlockSize-1)))
	}
	if err := b.out.flush(); err != nil {
		return 0, oldest, err
	}
	head, err := binary.Append(nil, le, &super)
	if err != nil {
		return 0, oldest, err
	}
	if _, err := out.WriteAt(append(head, b.optionsRecord()...), 0); err != nil {
		return 0, oldest, err
	}
	return b.out.position, b.oldest, nil
}

// build is the state of one Finish.
type build struct {
	settings
	tree      *tree.Tree
	placement *pipeline.Placement
	out       *output
	packer    *packer

	numbers   []uint32 // by tree.Inode.Index
	ids       idTable
	xattrs    xattrTable
	fragments fragmentTable

	inodes, directories *table
	places              []place  // in inodes, by number - 1
	firstNumbers        []uint32 // of the first inode in or after each block
}

func (b *build) writeTables() superblock {
	super := superblock{
		Magic: [4]byte([]byte(magic)), Major: 4, Compressor: b.compressor, Flags: b.flags(),
		BlockSize: uint32(b.BlockSize), BlockLog: uint16(bits.TrailingZeros(uint(b.BlockSize))),
		InodeCount: uint32(len(b.tree.Inodes)), FragmentCount: uint32(len(b.fragments.used)), IDCount: uint16(len(b.ids.values)),
		InodeTable: uint64(b.out.position), ExportTable: none64, XattrTable: none64,
	}

	var listings [][]byte // they wait for the end of the inode table
	b.inodes = b.newTable(b.RawInodes, b.out.put)
	b.directories = b.newTable(b.RawInodes, func(block []byte) { listings = append(listings, bytes.Clone(block)) })
	b.writeInodes()
	b.inodes.close()
	b.directories.close()
	super.Root = b.inodes.reference(b.places[b.numbers[0]-1])
	super.DirectoryTable = uint64(b.out.position)
	for _, block := range listings {
		b.out.put(block)
	}

	super.FragmentTable = b.writeLookupTable(b.RawInodes, len(b.fragments.used), b.appendFragmentEntry)
	if !b.NoExportTable {
		super.ExportTable = b.writeLookupTable(b.RawInodes, len(b.places), func(dst []byte, i int) []byte {
			return le.AppendUint64(dst, uint64(b.inodes.reference(b.places[i])))
		})
	}
	super.IDTable = b.writeLookupTable(b.RawInodes || b.RawIDs, len(b.ids.values), func(dst []byte, i int) []byte {
		return append32(dst, b.ids.values[i])
	})
	if len(b.xattrs.sets) > 0 {
		super.XattrTable = b.writeXattrs()
	}
	super.BytesUsed = uint64(b.out.position)
	return super
}

// writeLookupTable returns the position of the table's pointer list.
func (b *build) writeLookupTable(raw bool, count int, appendEntry func(dst []byte, i int) []byte) uint64 {
	pointers := b.writeEntries(raw, count, appendEntry)
	list := b.out.position
	b.out.put(pointers)
	return uint64(list)
}

// writeEntries writes the blocks of a lookup table and returns its pointer list.
func (b *build) writeEntries(raw bool, count int, appendEntry func(dst []byte, i int) []byte) (pointers []byte) {
	t := b.newTable(raw, func(block []byte) {
		pointers = le.AppendUint64(pointers, uint64(b.out.position))
		b.out.put(block)
	})
	for i := 0; i < count && b.out.err == nil; i++ {
		t.commit(appendEntry(t.open, i))
	}
	t.close()
	return pointers
}
