package erofs

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

var errTooLarge = errors.New("the image is past the limit of 2^32 blocks, or of 128 GiB of metadata")

// metadataPlace is where the parts of the metadata lie.
type metadataPlace struct {
	tables []byte // of xattrs, which come first
	inodes []*tree.Inode

	start, origin, listingStart, end int64 // nids count from origin
}

// placeMetadata puts it after the data, unless all of it fits into the block of the superblock.
func (d *draft) placeMetadata() (metadataPlace, error) {
	header, dataStart := int64(d.headerSize()), d.Policy().Start
	if d.dataEnd <= dataStart {
		d.dataEnd = header
		return d.placeMetadataAt(header)
	}
	if header+int64(len(d.tree.Inodes))*disk.SlotSize <= dataStart {
		if m, err := d.placeMetadataAt(header); err != nil || m.end <= dataStart {
			return m, err
		}
	}
	return d.placeMetadataAt(disk.AlignUp(d.dataEnd, d.blockSize()))
}

func (d *draft) placeMetadataAt(start int64) (m metadataPlace, err error) {
	block := d.blockSize()
	m = metadataPlace{start: start, inodes: d.tree.Inodes}
	if m.tables, err = d.xattrTables(start); err != nil {
		return m, err
	}
	tablesEnd := start + int64(len(m.tables))
	m.origin = tablesEnd / block * block
	if d.packed != nil {
		m.inodes = append(slices.Clip(m.inodes), d.packed)
	}
	inodesEnd, listings, err := d.placeInodes(m.inodes, tablesEnd-m.origin)
	m.listingStart = disk.AlignUp(m.origin+inodesEnd, block)
	m.end = m.listingStart + listings*block
	return m, err
}

// writeMetadata returns the size of the image.
func (d *draft) writeMetadata(m metadataPlace) (size int64, err error) {
	block := d.blockSize()
	size = max(m.end, disk.AlignUp(d.dataEnd, block), int64(disk.SuperblockOffset+disk.ChecksumLength(int(block))))
	if size/block >= math.MaxUint32 {
		return 0, errTooLarge
	}
	d.listingStart = uint32(m.listingStart / block)
	d.super.MetaAddr, d.super.RootNid = uint32(m.origin/block), uint16(d.nids[0])
	if d.packed != nil {
		d.super.PackedNid = disk.Nid(d.nids[d.packed.Index])
	}

	run := d.newMetadataRun(min(m.start, d.dataEnd))
	run.put(m.start, m.tables)
	byNid := slices.Clone(m.inodes)
	slices.SortFunc(byNid, func(a, b *tree.Inode) int { return cmp.Compare(d.nids[a.Index], d.nids[b.Index]) })
	for _, n := range byNid {
		record, err := d.wholeRecord(n)
		if err = cmp.Or(err, run.err, d.ctx.Err()); err != nil {
			return 0, cmp.Or(context.Cause(d.ctx), err)
		}
		run.put(m.origin+int64(d.nids[n.Index])*disk.SlotSize, record)
	}
	for _, n := range m.inodes {
		if first, ok := d.listingBlocks[n]; ok {
			blocks, _ := d.splitListing(n)
			run.put(m.listingStart+int64(first)*block, blocks)
		}
	}
	if m.start < d.dataEnd { // the data comes last, and its block must be filled up too
		if err := run.finish(m.end); err != nil {
			return 0, err
		}
		run = d.newMetadataRun(d.dataEnd)
	}
	return size, run.finish(size)
}

// metadataRun writes at rising offsets, with zeros between. Its first error sticks.
type metadataRun struct {
	out      *bufio.Writer
	position int64
	err      error
}

func (d *draft) newMetadataRun(position int64) *metadataRun {
	out := io.MultiWriter(io.NewOffsetWriter(d.out, position), d.content)
	return &metadataRun{out: bufio.NewWriterSize(out, 256<<10), position: position}
}

func (r *metadataRun) put(offset int64, data []byte) {
	if r.err == nil && offset < r.position {
		r.err = fmt.Errorf("erofs: metadata at %#x overlaps what came before", offset)
	}
	if r.err == nil {
		_, r.err = r.out.Write(append(append(r.out.AvailableBuffer(), make([]byte, offset-r.position)...), data...))
	}
	r.position = offset + int64(len(data))
}

func (r *metadataRun) finish(end int64) error {
	r.put(end, nil)
	return cmp.Or(r.err, r.out.Flush())
}
