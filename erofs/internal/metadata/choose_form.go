package metadata

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// chooseForm returns the form of a regular file, and where its map ends if it starts at mapStart.
func (p *Plan) chooseForm(f *File, size, mapStart int64) (form Form, mapEnd int64) {
	switch {
	case f.InArchive:
		return ArchiveChunks, p.chunkIndexesEnd(f, size, mapStart)
	case p.isFlat(f):
		return Flat, mapStart
	case p.fitsChunks(f) && p.ChunkIndexes:
		return Chunks, p.chunkIndexesEnd(f, size, mapStart)
	case p.fitsChunks(f):
		return Chunks, mapStart + disk.ChunkAddrSize*p.chunkCount(f, size)
	}
	headerEnd := disk.AlignUp(mapStart, disk.MapHeaderSize) + disk.MapHeaderSize
	switch {
	case len(f.Extents) == 0:
		return WholeFragment, headerEnd
	case f.BytePacked:
		record := int64(extentRecordSize(size))
		return EncodedExtents, disk.AlignUp(headerEnd, record) + record*f.extentCount()
	}
	// Only a full index has room for the upper half of a fragment's offset.
	if !p.FullIndexes && f.FragmentOffset <= math.MaxUint32 {
		for _, form := range [...]Form{CompactIndex, CompactIndex4B} {
			index := disk.NewCompactIndex(headerEnd, p.blocks(size), f.indexAdvise(form))
			if index.Holds(p.lclusters(f, size)) {
				return form, headerEnd + index.Size()
			}
		}
	}
	return FullIndex, headerEnd + disk.FullIndexGap + disk.FullEntrySize*p.blocks(size)
}

// IsCompressed reports whether a file needs one of the compressed forms.
func (s *Settings) IsCompressed(f *File) bool {
	return !f.InArchive && !s.isFlat(f) && !s.fitsChunks(f)
}

func (s *Settings) isFlat(f *File) bool {
	if s.ChunkSize != 0 || !f.isRawBlocks() {
		return false
	}
	for i, e := range f.Extents {
		if e.Kind == pipeline.Hole || i > 0 && !e.Inline && !follows(f.Extents[i-1], e) {
			return false
		}
	}
	return true
}

func (s *Settings) fitsChunks(f *File) bool {
	return s.may(disk.IncompatChunks) && !f.Hidden && f.isRawBlocks() && f.inlineSize() == 0
}

// isRawBlocks reports whether all of a file is holes, and raw extents that start on blocks.
func (f *File) isRawBlocks() bool {
	for _, e := range f.Extents {
		if e.Kind == pipeline.Compressed {
			return false
		}
	}
	return f.FragmentSize == 0 && !f.BytePacked
}

// follows reports whether two raw extents or holes could be one.
func follows(before, e pipeline.Extent) bool {
	return before.Kind == e.Kind && (e.Kind == pipeline.Hole || before.Offset+before.Size == e.Offset)
}

// chunkSize returns the size that gives the fewest entries: the largest power of two that divides every
// offset at which the data jumps. That is the lowest bit of those offsets together.
func (s *Settings) chunkSize(f *File, size int64) int64 {
	jumps, position := int64(LargestChunk), int64(0)
	for i, e := range f.Extents {
		if i > 0 && !follows(f.Extents[i-1], e) {
			jumps |= position
		}
		position += e.Size
	}
	wholeFile := max(1<<bits.Len64(uint64(min(size, LargestChunk)-1)), int64(s.BlockSize))
	return cmp.Or(int64(s.ChunkSize), min(jumps&-jumps, wholeFile))
}

func (s *Settings) chunkCount(f *File, size int64) int64 { return (size-1)/s.chunkSize(f, size) + 1 }

func (s *Settings) chunkIndexesEnd(f *File, size, mapStart int64) int64 {
	return disk.AlignUp(mapStart, disk.ChunkIndexSize) + disk.ChunkIndexSize*s.chunkCount(f, size)
}

func (f *File) indexAdvise(form Form) (advise disk.Advise) {
	if form == CompactIndex {
		advise |= disk.AdviseCompact2B
	}
	if f.BigPclusters {
		advise |= disk.AdviseBigHead1 | disk.AdviseBigHead2
	}
	return advise
}

func extentRecordSize(fileSize int64) int {
	if fileSize > math.MaxUint32 {
		return disk.WideExtentSize
	}
	return disk.ExtentSize
}

// extentCount includes the fragment.
func (f *File) extentCount() int64 { return int64(len(f.Extents)) + min(f.FragmentSize, 1) }
