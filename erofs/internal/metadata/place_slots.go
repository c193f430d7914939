package metadata

import "github.com/mkimg/mkimg/erofs/internal/disk"

// slotPacker places inodes so that inline data crosses no block's edge. What that leaves unused at
// a block's end goes to later inodes, each into the smallest gap that holds it (best fit).
type slotPacker struct {
	blockSize, end int64
	gaps           [][]int64 // offsets, by the gap's length in slots
	largestGap     int64     // none is longer
}

func newSlotPacker(blockSize, start int64) *slotPacker {
	return &slotPacker{blockSize: blockSize, end: start, gaps: make([][]int64, blockSize/disk.SlotSize+1)}
}

func recordSize(r Record) int64 { return disk.AlignUp(int64(r.Head)+int64(r.Inline), disk.SlotSize) }

// room is what is left of the last block.
func (p *slotPacker) room() int64 { return p.blockSize - p.end%p.blockSize }

// wouldCrowdOut reports whether the last block has room for lead more bytes now, and not after r.
func (p *slotPacker) wouldCrowdOut(r Record, lead int64) bool {
	return lead <= p.room() && recordSize(r)+lead > p.room()
}

// endBlockWith returns the last offset in the last block that has a record's first lead bytes there.
// The next record will start a new block.
func (p *slotPacker) endBlockWith(r Record, lead int64) int64 {
	gap := (p.room() - lead) / disk.SlotSize
	p.addGap(p.end, gap)
	offset := p.end + gap*disk.SlotSize
	p.end = disk.AlignUp(offset+recordSize(r), p.blockSize)
	return offset
}

// append returns the offset for a record after all others. One that has inline data and is no longer
// than a block lies in one block. So do the fields of any, because Linux before 5.4.59 reads them from one.
func (p *slotPacker) append(r Record) int64 {
	fields, head, inline, size := int64(r.fieldsSize()), int64(r.Head), int64(r.Inline), recordSize(r)
	offset, room := p.end, p.room()
	if fields > room || inline > 0 && size <= p.blockSize && size > room {
		p.addGap(offset, room/disk.SlotSize)
		offset += room
	}
	// A longer record moves on until its inline data and its fields each lie in one block.
	for inline > 0 && (offset+head)%p.blockSize+inline > p.blockSize || offset%p.blockSize+fields > p.blockSize {
		offset += disk.SlotSize
	}
	p.end = offset + size
	return offset
}

func (p *slotPacker) addGap(offset, slots int64) {
	if slots > 0 {
		p.gaps[slots] = append(p.gaps[slots], offset)
		p.largestGap = max(p.largestGap, slots)
	}
}

func (p *slotPacker) takeGap(r Record) (offset int64, ok bool) {
	slots := recordSize(r) / disk.SlotSize
	for length := slots; length <= p.largestGap; length++ {
		if last := len(p.gaps[length]) - 1; last >= 0 {
			offset, p.gaps[length] = p.gaps[length][last], p.gaps[length][:last]
			p.addGap(offset+slots*disk.SlotSize, length-slots)
			return offset, true
		}
	}
	p.largestGap = min(p.largestGap, slots-1)
	return 0, false
}
