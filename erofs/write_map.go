package erofs

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// fileForm is a family of layouts.
type fileForm uint8

const (
	formFlat     fileForm = iota // raw and contiguous
	formChunks                   // raw, with holes or shared parts
	formClusters                 // the compressed layouts, which can hold anything
)

// formOf returns the simplest form that holds a file.
func (d *draft) formOf(n *tree.Inode, f pipeline.File) fileForm {
	if f.Tail.Size != 0 || d.packsBytes() {
		return formClusters
	}
	contiguous, inline := true, false
	for i, e := range f.Extents {
		switch {
		case e.Kind == pipeline.Compressed:
			return formClusters
		case e.Inline:
			inline = true
		case e.Kind == pipeline.Hole, i > 0 && !follows(f.Extents[i-1], e):
			contiguous = false
		}
	}
	switch {
	case contiguous && d.options.ChunkSize == 0:
		return formFlat
	case inline || n == d.packed || !d.may(disk.IncompatChunks):
		return formClusters
	default:
		return formChunks
	}
}

// follows reports whether two raw extents or holes could be one.
func follows(before, e pipeline.Extent) bool {
	return before.Kind == e.Kind && (e.Kind == pipeline.Hole || before.Offset+before.Size == e.Offset)
}

// appendMap sets a file's layout and appends what tells where its data is.
func (d *draft) appendMap(record []byte, fields *disk.Inode, n *tree.Inode) (_ []byte, inline int) {
	if d.archive != nil {
		return d.appendArchiveChunks(record, fields, n), 0
	}
	f := d.file(n)
	if last := len(f.Extents) - 1; last >= 0 && f.Extents[last].Inline {
		inline = int(f.Extents[last].Stored)
	}
	switch d.formOf(n, f) {
	case formFlat:
		if inline > 0 {
			fields.Layout = disk.LayoutInline
		}
		if first := f.Extents[0]; !first.Inline {
			fields.U = uint32(first.Offset / d.blockSize())
		}
		return record, inline
	case formChunks:
		return d.appendChunks(record, fields, f.Extents), 0
	default:
		return d.appendClusterMap(record, fields, f, inline), inline
	}
}

func (d *draft) appendChunks(record []byte, fields *disk.Inode, extents []pipeline.Extent) []byte {
	// The largest chunk that divides every offset at which the data jumps has the fewest entries.
	jumps, position := int64(largestChunk), int64(0)
	for i, e := range extents {
		if i > 0 && !follows(extents[i-1], e) {
			jumps |= position
		}
		position += e.Size
	}
	chunk := cmp.Or(int64(d.options.ChunkSize), min(jumps&-jumps, d.chunkHolding(position)))
	d.setChunkFormat(fields, chunk)
	start, position := int64(0), int64(0)
	for _, e := range extents {
		for ; position < start+e.Size; position += chunk {
			address := uint32(disk.HoleAddr)
			if e.Kind != pipeline.Hole {
				address = uint32((e.Offset + position - start) / d.blockSize())
			}
			record = le.AppendUint32(record, address)
		}
		start += e.Size
	}
	return record
}

// chunkHolding returns the smallest chunk size that holds size bytes, or else the largest.
func (d *draft) chunkHolding(size int64) int64 {
	return max(1<<bits.Len64(uint64(min(size, largestChunk)-1)), d.blockSize())
}

func (d *draft) setChunkFormat(fields *disk.Inode, chunk int64) {
	d.super.Incompat |= disk.IncompatChunks
	fields.Layout, fields.U = disk.LayoutChunks, uint32(bits.TrailingZeros64(uint64(chunk/d.blockSize())))
}

func (d *draft) appendClusterMap(record []byte, fields *disk.Inode, f pipeline.File, inline int) []byte {
	d.super.Incompat |= disk.IncompatZeroPadding
	if d.algorithm != disk.AlgorithmLZ4 || d.options.ClusterSize > usualBlockSize || d.packsBytes() {
		d.super.Incompat |= disk.IncompatConfigs
	}
	record, _ = disk.Extend(record, disk.AlignUp(len(record), disk.MapHeaderSize)-len(record))
	fields.Layout = disk.LayoutFull
	file := clusteredFile{extents: f.Extents, size: int64(fields.Size), tailSize: int64(f.Tail.Size)}
	if file.tailSize != 0 {
		file.tailOffset = d.fragmentStarts[f.Tail.Block] + int64(f.Tail.Offset)
	}
	fields.U = reportedBlocks(f)
	if len(f.Extents) == 0 {
		return le.AppendUint64(record, disk.WholeFragment|uint64(file.tailOffset))
	}
	if d.packsBytes() {
		return d.appendEncodedExtents(record, file)
	}
	return d.appendIndex(record, fields, file, inline)
}

// clusteredFile is a file in a compressed layout: extents, then perhaps a tail in the packed inode.
type clusteredFile struct {
	extents                    []pipeline.Extent
	size, tailSize, tailOffset int64
}

// reportedBlocks is what Linux gives as st_blocks of a compressed file. It must not be 0 while there
// is data, or tar -S takes the file for one hole. So inline data counts, and so does a fragment, at
// its full size since its share of the packed inode's clusters is not known.
func reportedBlocks(f pipeline.File) uint32 {
	stored := int64(f.Tail.Size)
	for _, e := range f.Extents {
		stored += int64(e.Stored)
	}
	return uint32(min(disk.AlignUp(stored, usualBlockSize)/usualBlockSize, math.MaxUint32))
}
