package metadata

import (
	"math"

	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// Addresses says where each part of a Plan lies. The offsets are the image's.
type Addresses struct {
	Start        int64 // of the table of long prefixes, if it is here
	SharedXattrs int64
	XattrOrigin  int64 // the block that their ids count from
	Origin       int64 // the block that nids count from
	Listings     int64
	End          int64

	Nids          []uint32       // one for each of the plan's records
	ListingBlocks map[int]uint32 // of each listing that has blocks, counted from Listings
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

func (p *Plan) placeAt(start int64) (*Addresses, error) {
	block := int64(p.BlockSize)
	a := &Addresses{
		Start: start, SharedXattrs: start, XattrOrigin: start / block * block,
		Nids: make([]uint32, len(p.Records)), ListingBlocks: make(map[int]uint32),
	}
	if p.hasPlainPrefixTable() {
		a.SharedXattrs += int64(len(p.Xattrs.PrefixTable()))
	}
	// The root comes first and the origin just before it, since the superblock has 16 bits for its nid.
	tablesEnd := a.SharedXattrs + p.Xattrs.sharedSize
	a.Origin = tablesEnd / block * block
	// Some C libraries pass over an entry whose inode number is 0.
	slots := newSlotPacker(block, max(disk.AlignUp(tablesEnd-a.Origin, disk.SlotSize), disk.SlotSize))
	listingBlocks := int64(0)
	for i, r := range p.Records {
		a.Nids[i] = uint32(slots.place(r) / disk.SlotSize)
		if r.Listing > uint32(r.Inline) {
			a.ListingBlocks[i] = uint32(listingBlocks)
			listingBlocks += p.blocks(int64(r.Listing) - int64(r.Inline))
		}
	}
	a.Listings = disk.AlignUp(a.Origin+slots.end, block)
	a.End = a.Listings + listingBlocks*block
	if slots.end/disk.SlotSize > math.MaxUint32 || (tablesEnd-a.XattrOrigin)/disk.XattrAlign > math.MaxUint32 {
		return nil, ErrTooLarge
	}
	return a, nil
}
