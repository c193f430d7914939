package metadata

import (
	"math"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// Addresses says where each part of a Plan lies. The offsets are the image's; but for a plan that is
// InMetabox they count in the metabox, and those of listings in the packed inode.
type Addresses struct {
	Start        int64 // of the table of long prefixes, if it is here
	SharedXattrs int64
	XattrOrigin  int64 // the block that their ids count from
	Origin       int64 // the block that nids count from
	RecordsEnd   int64
	Listings     int64 // of those that are not all inline
	End          int64 // of the listings

	Nids           []uint32      // one for each of the plan's records
	ListingOffsets map[int]int64 // from Listings, by the record's place in the plan
}

// NidOf returns the nid of one of the plan's inodes.
func (a *Addresses) NidOf(p *Plan, n *tree.Inode) disk.Nid {
	if p.InMetabox {
		return disk.InMetabox | disk.Nid(a.Nids[n.Index])
	}
	return disk.Nid(a.Nids[n.Index])
}

// Room is the part of an image that is taken.
type Room struct {
	HeaderEnd int64 // of the superblock and what follows it
	DataStart int64
	DataEnd   int64
}

// Place is the second step. It puts the metadata after the data, unless all of it fits between the
// superblock and the data, or there is no data.
func Place(p *Plan, room Room) (*Addresses, error) {
	if room.DataEnd <= room.DataStart {
		return p.placeAt(room.HeaderEnd)
	}
	if room.HeaderEnd+int64(len(p.Records))*disk.SlotSize <= room.DataStart {
		a, err := p.placeAt(room.HeaderEnd)
		if err != nil || a.End <= room.DataStart {
			return a, err
		}
	}
	return p.placeAt(disk.AlignUp(room.DataEnd, int64(p.BlockSize)))
}

// PlaceInMetabox is Place for a plan that is InMetabox. Its listings follow packedSize other bytes.
func PlaceInMetabox(p *Plan, packedSize int64) (*Addresses, error) {
	a, err := p.placeAt(0)
	if err == nil {
		a.Listings, a.End = packedSize, packedSize+a.End-a.Listings
	}
	return a, err
}

func (p *Plan) placeAt(start int64) (*Addresses, error) {
	block := int64(p.BlockSize)
	a := &Addresses{
		Start: start, SharedXattrs: start, XattrOrigin: start / block * block,
		Nids: make([]uint32, len(p.Records)), ListingOffsets: make(map[int]int64),
	}
	if p.leadsWithPrefixTable() {
		a.SharedXattrs += int64(len(p.Xattrs.PrefixTable()))
	}
	tablesEnd := a.SharedXattrs + p.Xattrs.sharedSize
	// The root comes first and the origin just before it, since the superblock has 16 bits for its nid.
	// In the metabox nids have no origin but its start, and the root's has 64 bits.
	if !p.InMetabox {
		a.Origin = tablesEnd / block * block
	}
	// Some C libraries pass over an entry whose inode number is 0.
	slots := newSlotPacker(block, max(disk.AlignUp(tablesEnd-a.Origin, disk.SlotSize), disk.SlotSize))
	p.placeRecords(slots, a.Nids)
	a.RecordsEnd = disk.AlignUp(a.Origin+slots.end, block)
	a.Listings, a.End = a.RecordsEnd, a.RecordsEnd
	for i, r := range p.Records {
		size := int64(r.Listing) - int64(r.Inline)
		if size <= 0 {
			continue
		}
		if r.Form == Listing {
			size = disk.AlignUp(size, block)
		}
		a.ListingOffsets[i] = a.End - a.Listings
		a.End += size
	}
	if slots.end/disk.SlotSize > math.MaxUint32 || (tablesEnd-a.XattrOrigin)/disk.XattrAlign > math.MaxUint32 {
		return nil, ErrTooLarge
	}
	return a, nil
}

// placeRecords keeps the order of the plan, which is that of a walk, but for records with a long map.
//
// A walk reads each block that holds an inode, and has no use for maps. So such a record waits for the
// end of a block. Its fields and xattrs take the last slots, and its map runs on into blocks that
// hold nothing else:
//
//	| inode | inode | ... | inode of a large file || its index ...      zeros || inode | inode | ...
func (p *Plan) placeRecords(slots *slotPacker, nids []uint32) {
	var waiting []int
	for i, r := range p.Records {
		if p.hasLongMap(r) {
			waiting = append(waiting, i)
			continue
		}
		offset, ok := slots.takeGap(r)
		if !ok && len(waiting) > 0 {
			long := p.Records[waiting[0]]
			if lead := int64(p.mapStart(long)); slots.wouldCrowdOut(r, lead) {
				nids[waiting[0]], waiting = uint32(slots.endBlockWith(long, lead)/disk.SlotSize), waiting[1:]
			}
		}
		if !ok {
			offset = slots.append(r)
		}
		nids[i] = uint32(offset / disk.SlotSize)
	}
	for _, i := range waiting {
		nids[i] = uint32(slots.append(p.Records[i]) / disk.SlotSize)
	}
}

// hasLongMap weighs what a walk saves against the zeros after the map. A metabox is read in pclusters,
// which leave nothing to save.
func (p *Plan) hasLongMap(r Record) bool {
	return int(r.Head)-p.mapStart(r) >= p.BlockSize/8 && r.Inline == 0 && !p.InMetabox
}
