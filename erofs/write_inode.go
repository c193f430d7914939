package erofs

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// chooseEpoch makes the most common time the one that compact inodes have. The superblock keeps
// the build time as an offset from it, so later times are out.
func (d *draft) chooseEpoch(buildTime int64) {
	times := make([]tree.Time, 0, len(d.tree.Inodes))
	for _, n := range d.tree.Inodes {
		if fitsAfter(n.Mtime.Sec, buildTime) {
			times = append(times, n.Mtime)
		}
	}
	slices.SortFunc(times, func(a, b tree.Time) int {
		return cmp.Or(cmp.Compare(a.Nsec, b.Nsec), cmp.Compare(a.Sec, b.Sec))
	})
	epoch, longest := tree.Time{Sec: buildTime}, 0
	for first, i := 0, 0; i < len(times); i++ {
		// From 48-bit mode on, a compact inode has whole seconds of its own.
		if times[i].Nsec != times[first].Nsec || times[i].Sec != times[first].Sec && !d.may(disk.Incompat48Bit) {
			first = i
		}
		if i-first >= longest {
			epoch, longest = times[first], i-first+1
		}
	}
	d.super.Epoch, d.super.FixedNsec, d.super.BuildTime = epoch.Sec, epoch.Nsec, uint32(buildTime-epoch.Sec)
}

// fitsAfter reports whether 32 bits can count the seconds from epoch to sec.
func fitsAfter(epoch, sec int64) bool { return sec >= epoch && uint64(sec-epoch) <= math.MaxUint32 }

// fields returns what an inode has whatever its layout, in the smaller form that holds it.
// A directory's size is left out: one of 4 GiB is refused.
func (d *draft) fields(n *tree.Inode) disk.Inode {
	fields := disk.Inode{
		XattrCount: disk.XattrCountOf(len(d.xattrs.areas[n.Xattrs])), Mode: n.Mode, Nlink: n.Nlink,
		Size: uint64(n.Size), Mtime: n.Mtime, Serial: n.Index + 1, UID: n.UID, GID: n.GID,
	}
	epoch := d.super.Epoch
	timeFits := n.Mtime.Nsec == d.super.FixedNsec &&
		(n.Mtime.Sec == epoch || d.may(disk.Incompat48Bit) && fitsAfter(epoch, n.Mtime.Sec))
	fields.Extended = !timeFits || max(n.UID, n.GID, n.Nlink) > math.MaxUint16 || n.Size > math.MaxUint32
	if !fields.Extended {
		if fields.Mtime.Sec -= epoch; fields.Mtime.Sec != 0 {
			d.super.Incompat |= disk.Incompat48Bit
		}
	}
	return fields
}

// headOfRecord returns an inode, its xattr area and its map, and the length of the inline data
// that follows. An inode starts on a slot, so no length depends on its place.
func (d *draft) headOfRecord(n *tree.Inode) (head []byte, inline int) {
	fields := d.fields(n)
	head, _ = disk.Extend(d.record[:0], fields.EncodedSize())
	head = append(head, d.xattrs.areas[n.Xattrs]...)
	switch n.Mode.Type() {
	case tree.Regular:
		if n.Size > 0 {
			head, inline = d.appendMap(head, &fields, n)
		}
	case tree.Directory, tree.Symlink:
		blocks, tail := d.splitListing(n)
		fields.Size, inline = uint64(len(blocks)+len(tail)), len(tail)
		if len(blocks) > 0 {
			fields.U = d.listingStart + d.listingBlocks[n]
		}
		if inline > 0 {
			fields.Layout = disk.LayoutInline
		}
	case tree.CharDevice, tree.BlockDevice:
		fields.U = uint32(n.Device)
	}
	d.record = fields.Append(head[:0])[:len(head)]
	return d.record, inline
}

func (d *draft) wholeRecord(n *tree.Inode) ([]byte, error) {
	head, inline := d.headOfRecord(n)
	if inline == 0 {
		return head, nil
	}
	var tail []byte
	d.record, tail = disk.Extend(head, inline)
	if n.Mode.Type() != tree.Regular {
		copy(tail, d.listing[len(d.listing)-inline:])
		return d.record, nil
	}
	extents := d.file(n).Extents
	return d.record, d.placement.ReadInline(tail, extents[len(extents)-1])
}

// placeInodes gives each inode its nid, from offset first on, and each long listing its blocks.
func (d *draft) placeInodes(inodes []*tree.Inode, first int64) (end, listings int64, err error) {
	// Some C libraries pass over an entry whose inode number is 0.
	slots := newSlotPacker(d.blockSize(), max(disk.AlignUp(first, disk.SlotSize), disk.SlotSize))
	d.nids, d.listingBlocks = make([]uint32, len(inodes)), make(map[*tree.Inode]uint32)
	for i, n := range inodes {
		if d.ctx.Err() != nil {
			return 0, 0, context.Cause(d.ctx)
		}
		head, inline := d.headOfRecord(n)
		offset := slots.place(int64(disk.CompactInodeSize<<(head[0]&disk.FormatExtended)), int64(len(head)), int64(inline))
		d.nids[i] = uint32(offset / disk.SlotSize)
		if t := n.Mode.Type(); (t == tree.Directory || t == tree.Symlink) && len(d.listing) > inline {
			d.listingBlocks[n] = uint32(listings)
			listings += disk.AlignUp(int64(len(d.listing)-inline), d.blockSize()) / d.blockSize()
		}
		if offset/disk.SlotSize > math.MaxUint32 || uint64(len(d.listing)) > math.MaxUint32 {
			return 0, 0, errTooLarge
		}
	}
	return slots.end, listings, nil
}
