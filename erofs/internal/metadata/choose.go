package metadata

import (
	"context"
	"math"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// A Plan is the layout of every inode. It holds no address of any metadata.
type Plan struct {
	Input
	Records []Record // one for each of Inodes
}

// A Record is the layout of one inode. A build holds one for each file, so it is kept small.
type Record struct {
	Head     uint32 // bytes of the fields, the xattr area and the map
	Listing  uint32 // bytes of a directory's entries or a symlink's target
	Xattrs   uint32 // a place in the XattrPlan's areas
	Inline   uint16 // bytes of data or of the listing that follow the head
	Form     Form
	Extended bool
}

// A Form is a way to store an inode's content.
type Form uint8

const (
	Empty   Form = iota // no content: an empty file, a device, a FIFO or a socket
	Listing             // a directory or a symlink: whole blocks, and perhaps an inline tail

	Flat          // raw and contiguous, perhaps with an inline tail
	Chunks        // raw, with holes or shared parts
	ArchiveChunks // raw, on device 1

	// Linux calls all of these compressed, though each can hold raw extents too.
	WholeFragment
	ListingFragment // a listing that is all in the packed inode
	CompactIndex
	CompactIndex4B // without 2B packs, whose 16 entries asked too much of the pclusters' order
	FullIndex
	EncodedExtents
)

func (f Form) isCompressed() bool { return f >= WholeFragment }

func (r Record) fieldsSize() int {
	if r.Extended {
		return disk.ExtendedInodeSize
	}
	return disk.CompactInodeSize
}

// Choose is the first step: it gives each inode the simplest layout that holds it.
func Choose(ctx context.Context, in Input) (*Plan, error) {
	p := &Plan{Input: in, Records: make([]Record, len(in.Inodes))}
	for i, n := range in.Inodes {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		r := Record{Extended: p.ExtendedInodes || !p.fitsCompactInode(n), Xattrs: p.Xattrs.areaOf[n.Xattrs]}
		head := int64(p.mapStart(r))
		switch kind := n.Mode.Type(); {
		case kind == tree.Regular && n.Size > 0:
			f := p.Data.File(n)
			r.Form, head = p.chooseForm(&f, n.Size, head)
			r.Inline = uint16(f.inlineSize())
		case kind == tree.Directory || kind == tree.Symlink:
			size := p.listingSize(n)
			if size > math.MaxUint32 {
				return nil, ErrTooLarge
			}
			r.Form, r.Listing, r.Inline = Listing, uint32(size), uint16(p.listingTail(size, head))
			// Blocks are always the image's, so in a metabox they would be the one part left uncompressed.
			if p.InMetabox && r.Listing > uint32(r.Inline) {
				r.Form, r.Inline, head = ListingFragment, 0, disk.AlignUp(head, disk.MapHeaderSize)+disk.MapHeaderSize
			}
		}
		if head > math.MaxUint32 {
			return nil, ErrTooLarge
		}
		r.Head = uint32(head)
		p.Records[i] = r
	}
	return p, nil
}

// mapStart is where in its record the map, or else the inline data, starts.
func (p *Plan) mapStart(r Record) int { return r.fieldsSize() + p.Xattrs.areas[r.Xattrs].size }

// fitsCompactInode leaves a directory's size out: one of 4 GiB is refused.
func (p *Plan) fitsCompactInode(n *tree.Inode) bool {
	// From 48-bit mode on, a compact inode has whole seconds of its own.
	secondsFit := n.Mtime.Sec == p.BaseTime.Sec || p.may(disk.Incompat48Bit) && fitsAfter(p.BaseTime.Sec, n.Mtime.Sec)
	return secondsFit && n.Mtime.Nsec == p.BaseTime.Nsec &&
		max(n.UID, n.GID, n.Nlink) <= math.MaxUint16 && n.Size <= math.MaxUint32
}

// listingTail returns how much of a listing lies inline, after a head of the given length.
func (p *Plan) listingTail(size, head int64) int64 {
	block := int64(p.BlockSize)
	tail := size % block
	switch {
	case head+tail > block:
		// Linux before 6.12 wants a symlink's inode and inline target in one block.
		return 0
	case size > block && tail > block*3/4:
		// Linux reads a directory's blocks ahead, but inodes one block at a time. So a tail that nearly
		// fills a block is cheaper to reach with the others.
		return 0
	}
	return tail
}
