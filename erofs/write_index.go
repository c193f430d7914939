package erofs

import (
	"iter"
	"math"

	"github.com/mkimg/mkimg/common/pipeline"
)

// plannedEntry is an index entry, and whether it is a head that names blocks.
type plannedEntry struct {
	lcluster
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
			head.offset = uint16(start % size)
			ok = ok && yield(head)
			for k := first + 1; k < next && ok; k++ {
				c := lcluster{kind: lclusterNonhead, back: uint16(min(k-first, maxDelta)), forward: uint16(next - k)}
				if big && k == first+1 {
					c.back = blockCountFlag | uint16(blocks)
				}
				ok = yield(plannedEntry{lcluster: c})
			}
			if end == f.size && next > first && end%size != 0 {
				ok = ok && yield(plannedEntry{lcluster: lcluster{kind: lclusterPlain, offset: uint16(end % size)}})
			}
			start = end
		}
		for _, e := range f.extents {
			head := plannedEntry{addressed: !e.Inline}
			if head.addressed {
				head.block = uint32(e.Offset / size)
			}
			if e.Kind == pipeline.Compressed {
				head.kind, head.partial = lclusterHead1, e.Partial
				extent(head, e.Size, (e.Stored+size-1)/size)
				continue
			}
			for left := e.Size; left > 0 && ok; left -= size {
				extent(head, min(left, size), 1)
				head.block++
			}
		}
		if f.tailSize != 0 {
			extent(plannedEntry{lcluster: lcluster{kind: lclusterHead1, block: uint32(f.tailOffset >> 32)}}, f.tailSize, 0)
		}
	}
}

// appendIndex appends a map header and the smallest index that can express the file.
func (d *draft) appendIndex(record []byte, disk *diskInode, file clusteredFile, inline int) []byte {
	header := mapHeader{algorithms: uint8(d.algorithm)}
	big := d.options.ClusterSize > usualBlockSize
	if big {
		header.advise = adviseBigHead1 | adviseBigHead2
	}
	if file.tailSize != 0 {
		header.low, header.advise = uint32(file.tailOffset), header.advise|adviseFragment
	} else if inline != 0 {
		header.low, header.advise = uint32(inline)<<16, header.advise|adviseInline
		d.super.incompat |= incompatTailPacking
	}
	if !d.options.FullIndexes && file.tailOffset <= math.MaxUint32 {
		for _, packs := range [...]advise{adviseCompact2B, 0} {
			compact := header
			compact.advise |= packs
			if withIndex, ok := appendPacks(compact.append(record), file, big, packs != 0); ok {
				disk.layout = layoutCompact
				return withIndex
			}
		}
	}
	record, _ = extend(header.append(record), fullIndexGap)
	for entry := range file.entries(big) {
		record = entry.appendFull(record)
	}
	return record
}

// appendPacks appends a compact index. It fails on a partial reference, and if the clusters of
// some pack are not consecutive.
func appendPacks(record []byte, file clusteredFile, big, with2B bool) (_ []byte, ok bool) {
	count := alignUp(file.size, usualBlockSize) / usualBlockSize
	lead, middle := compactParts(int64(len(record)), count, with2B)
	var buffer [pack2BEntries]plannedEntry
	pack, done := buffer[:0], int64(0)
	for entry := range file.entries(big) {
		slots, slotBits := pack4BEntries, pack4BBits
		if done >= lead && done < lead+middle {
			slots, slotBits = pack2BEntries, pack2BBits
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
			value := c.offset
			if c.kind == lclusterNonhead {
				if value = c.back; i == slots-1 && c.back&blockCountFlag == 0 {
					value = min(c.forward, maxDelta)
				}
			}
			pending |= (uint32(value) | uint32(c.kind)<<minValueBits) << pendingBits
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
		if c.kind == lclusterNonhead {
			if c.back&blockCountFlag != 0 {
				distance += int64(c.back &^ blockCountFlag)
				if i > 0 {
					distance-- // its head was counted as one block
				}
			}
			continue
		}
		if c.partial {
			return 0, false
		}
		if c.addressed {
			wanted := int64(c.block) - distance
			if wanted < 0 || found && wanted != base {
				return 0, false
			}
			base, found = wanted, true
		}
		distance++
	}
	return uint32(base), true
}
