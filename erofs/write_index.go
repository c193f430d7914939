package erofs

import (
	"iter"
	"math"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// plannedEntry is an index entry, and whether it is a head that names blocks.
type plannedEntry struct {
	disk.Lcluster
	addressed bool
}

// entries yields the index of a file. Only a big one counts the blocks of its clusters.
func (f clusteredFile) entries(big bool) iter.Seq[plannedEntry] {
	const size = usualBlockSize
	return func(yield func(plannedEntry) bool) {
		start, ok := int64(0), true
		extent := func(head plannedEntry, length int64, blocks uint32) {
			end := start + length
			first, next := start/size, end/size
			head.Offset = uint16(start % size)
			ok = ok && yield(head)
			for k := first + 1; k < next && ok; k++ {
				c := disk.Lcluster{Kind: disk.LclusterNonhead, Back: uint16(min(k-first, disk.MaxDelta)), Forward: uint16(next - k)}
				if big && k == first+1 {
					c.Back = disk.BlockCountFlag | uint16(blocks)
				}
				ok = yield(plannedEntry{Lcluster: c})
			}
			if end == f.size && next > first && end%size != 0 {
				ok = ok && yield(plannedEntry{Lcluster: disk.Lcluster{Kind: disk.LclusterPlain, Offset: uint16(end % size)}})
			}
			start = end
		}
		for _, e := range f.extents {
			head := plannedEntry{addressed: !e.Inline}
			if head.addressed {
				head.Block = uint32(e.Offset / size)
			}
			if e.Kind == pipeline.Compressed {
				head.Kind, head.Partial = disk.LclusterHead1, e.Partial
				extent(head, e.Size, (e.Stored+size-1)/size)
				continue
			}
			for left := e.Size; left > 0 && ok; left -= size {
				extent(head, min(left, size), 1)
				head.Block++
			}
		}
		if f.tailSize != 0 {
			extent(plannedEntry{Lcluster: disk.Lcluster{Kind: disk.LclusterHead1, Block: uint32(f.tailOffset >> 32)}}, f.tailSize, 0)
		}
	}
}

// appendIndex appends a map header and the smallest index that can express the file.
func (d *draft) appendIndex(record []byte, fields *disk.Inode, file clusteredFile, inline int) []byte {
	header := disk.MapHeader{Algorithms: uint8(d.algorithm)}
	big := d.options.ClusterSize > usualBlockSize
	if big {
		header.Advise = disk.AdviseBigHead1 | disk.AdviseBigHead2
	}
	if file.tailSize != 0 {
		header.Low, header.Advise = uint32(file.tailOffset), header.Advise|disk.AdviseFragment
	} else if inline != 0 {
		header.Low, header.Advise = uint32(inline)<<16, header.Advise|disk.AdviseInline
		d.super.Incompat |= disk.IncompatTailPacking
	}
	if !d.options.FullIndexes && file.tailOffset <= math.MaxUint32 {
		for _, packs := range [...]disk.Advise{disk.AdviseCompact2B, 0} {
			compact := header
			compact.Advise |= packs
			if withIndex, ok := appendPacks(compact.Append(record), file, big, packs != 0); ok {
				fields.Layout = disk.LayoutCompact
				return withIndex
			}
		}
	}
	record, _ = disk.Extend(header.Append(record), disk.FullIndexGap)
	for entry := range file.entries(big) {
		record = entry.AppendFull(record)
	}
	return record
}

// appendPacks appends a compact index. It fails on a partial reference, and if the clusters of
// some pack are not consecutive.
func appendPacks(record []byte, file clusteredFile, big, with2B bool) (_ []byte, ok bool) {
	count := disk.AlignUp(file.size, usualBlockSize) / usualBlockSize
	lead, middle := disk.CompactParts(int64(len(record)), count, with2B)
	var buffer [disk.Pack2BEntries]plannedEntry
	pack, done := buffer[:0], int64(0)
	for entry := range file.entries(big) {
		slots, slotBits := disk.Pack4BEntries, disk.Pack4BBits
		if done >= lead && done < lead+middle {
			slots, slotBits = disk.Pack2BEntries, disk.Pack2BBits
		}
		pack, done = append(pack, entry), done+1
		if len(pack) < slots && done < count {
			continue
		}
		base, ok := baseOfPack(pack, big)
		if !ok {
			return nil, false
		}
		record, pack = le.AppendUint32(appendSlots(record, pack, slots, slotBits), base), pack[:0]
	}
	return record, true
}

func appendSlots(record []byte, pack []plannedEntry, slots, slotBits int) []byte {
	var pending uint32
	pendingBits := 0
	for i := range slots {
		if i < len(pack) {
			c := pack[i]
			value := c.Offset
			if c.Kind == disk.LclusterNonhead {
				if value = c.Back; i == slots-1 && c.Back&disk.BlockCountFlag == 0 {
					value = min(c.Forward, disk.MaxDelta)
				}
			}
			pending |= (uint32(value) | uint32(c.Kind)<<disk.MinValueBits) << pendingBits
		}
		for pendingBits += slotBits; pendingBits >= 8; pendingBits -= 8 {
			record, pending = append(record, byte(pending)), pending>>8
		}
	}
	return record
}

// baseOfPack finds the one address from which a reader derives that of every head in the pack.
func baseOfPack(pack []plannedEntry, big bool) (_ uint32, ok bool) {
	base, distance, found := int64(0), int64(1), false
	if big {
		distance = 0
	}
	for i, c := range pack {
		if c.Kind == disk.LclusterNonhead {
			if c.Back&disk.BlockCountFlag != 0 {
				distance += int64(c.Back &^ disk.BlockCountFlag)
				if i > 0 {
					distance-- // its head was counted as one block
				}
			}
			continue
		}
		if c.Partial {
			return 0, false
		}
		if c.addressed {
			wanted := int64(c.Block) - distance
			if wanted < 0 || found && wanted != base {
				return 0, false
			}
			base, found = wanted, true
		}
		distance++
	}
	return uint32(base), true
}
