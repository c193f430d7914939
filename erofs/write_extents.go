package erofs

import (
	"math"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// appendEncodedExtents appends a map header and one record for each extent.
func (d *draft) appendEncodedExtents(record []byte, file clusteredFile) []byte {
	d.super.Incompat |= disk.Incompat48Bit
	sizeBits := 2
	if file.size > math.MaxUint32 {
		sizeBits = 3
	}
	recordSize, headerAt := 4<<sizeBits, len(record)
	header := disk.MapHeader{Advise: disk.AdviseExtents | disk.Advise(sizeBits<<disk.AdviseRecordShift)}
	record, _ = disk.Extend(record, disk.AlignUp(headerAt+disk.MapHeaderSize, recordSize)-headerAt)
	add := func(length uint32, offset, position int64) {
		end := len(record) + recordSize
		record = le.AppendUint64(le.AppendUint64(le.AppendUint32(record, length), uint64(offset)), uint64(position))
		record, _ = disk.Extend(record, max(end-len(record), 0))
		record = record[:end]
		header.Low++
	}

	position, capacity := int64(0), int64(d.clusterCapacity())
	for _, e := range file.extents {
		switch e.Kind {
		case pipeline.Hole:
			add(0, 0, position)
		case pipeline.Compressed:
			length := e.Stored | uint32(d.algorithm+1)<<disk.ExtentAlgorithmShift
			if e.Partial {
				length |= disk.ExtentPartial
			}
			add(length, e.Offset, position)
		case pipeline.Raw:
			for _, part := range splitRaw(nil, e, capacity) {
				add(part.Stored, part.Offset, position+part.Offset-e.Offset)
			}
		}
		position += e.Size
	}
	if file.tailSize != 0 {
		header.Advise |= disk.AdviseFragment
		add(uint32(file.tailOffset), file.tailOffset>>32, position)
	}
	header.Append(record[:headerAt])
	return record
}
