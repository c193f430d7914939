package metadata

import (
	"math"
	"math/bits"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// appendMap appends what tells where a regular file's data is, and returns the inode's field U.
func (s *Settings) appendMap(record []byte, form Form, f *File, size int64) (_ []byte, u uint32) {
	switch form {
	case Flat:
		if first := f.Extents[0]; !first.Inline {
			u = uint32(first.Offset / int64(s.BlockSize))
		}
		return record, u
	case Chunks:
		return s.appendChunks(record, f, size)
	case ArchiveChunks:
		return s.appendArchiveChunks(record, f, size)
	}
	record = disk.Pad(record, disk.MapHeaderSize)
	switch form {
	case WholeFragment:
		record = le.AppendUint64(record, disk.WholeFragment|uint64(f.FragmentOffset))
	case EncodedExtents:
		record = appendEncodedExtents(record, f, size)
	default:
		record = s.appendIndex(record, form, f, size)
	}
	return record, s.reportedBlocks(f)
}

// reportedBlocks is what Linux gives as st_blocks of a compressed file. It must not be 0 while there
// is data, or tar -S takes the file for one hole. So inline data counts, and so does a fragment, at
// its full size since its share of the packed inode's pclusters is not known.
func (s *Settings) reportedBlocks(f *File) uint32 {
	stored := f.FragmentSize
	for _, e := range f.Extents {
		stored += int64(e.Stored)
	}
	return uint32(min(s.blocks(stored), math.MaxUint32))
}

func (s *Settings) chunkFormat(chunk int64) uint32 {
	return uint32(bits.TrailingZeros64(uint64(chunk / int64(s.BlockSize))))
}

func (s *Settings) appendChunks(record []byte, f *File, size int64) (_ []byte, format uint32) {
	chunk := s.chunkSize(f, size)
	format, appendEntry := s.chunkFormat(chunk), le.AppendUint32
	if s.ChunkIndexes {
		record, format = disk.Pad(record, disk.ChunkIndexSize), format|disk.ChunkIndexes
		appendEntry = func(record []byte, block uint32) []byte { return disk.AppendChunkIndex(record, 0, block) }
	}
	start, position := int64(0), int64(0) // in the file: of the extent, and of the next chunk
	for _, e := range f.Extents {
		for ; position < start+e.Size; position += chunk {
			block := uint32(disk.HoleAddr)
			if e.Kind != pipeline.Hole {
				block = uint32((e.Offset + position - start) / int64(s.BlockSize))
			}
			record = appendEntry(record, block)
		}
		start += e.Size
	}
	return record, format
}

func (s *Settings) appendArchiveChunks(record []byte, f *File, size int64) (_ []byte, format uint32) {
	const device = 1
	chunk := s.chunkSize(f, size)
	record = disk.Pad(record, disk.ChunkIndexSize)
	for offset := f.ArchiveOffset; offset < f.ArchiveOffset+size; offset += chunk {
		record = disk.AppendChunkIndex(record, device, uint32(offset/int64(s.BlockSize)))
	}
	return record, s.chunkFormat(chunk) | disk.ChunkIndexes
}

func (s *Settings) appendIndex(record []byte, form Form, f *File, size int64) []byte {
	header := disk.MapHeader{Advise: f.indexAdvise(form), Algorithms: uint8(f.Algorithm)}
	if f.FragmentSize != 0 {
		header.Low, header.Advise = uint32(f.FragmentOffset), header.Advise|disk.AdviseFragment
	} else if f.inlineSize() != 0 {
		header.Low, header.Advise = uint32(f.inlineSize())<<16, header.Advise|disk.AdviseInline
	}
	record = header.Append(record)
	if form != FullIndex {
		return disk.NewCompactIndex(int64(len(record)), s.blocks(size), header.Advise).Append(record, s.lclusters(f, size))
	}
	record, _ = disk.Extend(record, disk.FullIndexGap)
	for c := range s.lclusters(f, size) {
		record = c.AppendFull(record)
	}
	return record
}

func appendEncodedExtents(record []byte, f *File, size int64) []byte {
	recordSize := extentRecordSize(size)
	sizeBits := disk.Advise(bits.TrailingZeros(uint(recordSize / 4)))
	header := disk.MapHeader{Low: uint32(f.extentCount()), Advise: disk.AdviseExtents | sizeBits<<disk.AdviseRecordShift}
	if f.FragmentSize != 0 {
		header.Advise |= disk.AdviseFragment
	}
	record = disk.Pad(header.Append(record), recordSize)
	position := int64(0)
	for _, e := range f.Extents {
		encoded := disk.EncodedExtent{Length: e.Stored, At: e.Offset, Start: position}
		if e.Kind == pipeline.Compressed {
			encoded.Length |= uint32(f.Algorithm+1) << disk.ExtentAlgorithmShift
		}
		if e.Partial {
			encoded.Length |= disk.ExtentPartial
		}
		record = encoded.Append(record, recordSize)
		position += e.Size
	}
	if f.FragmentSize != 0 {
		record = disk.FragmentExtent(position, f.FragmentOffset).Append(record, recordSize)
	}
	return record
}
