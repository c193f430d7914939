package erofs

import (
	"context"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// file returns where a regular file's data lies.
func (d *draft) file(n *tree.Inode) pipeline.File {
	var f pipeline.File
	if n != d.packed {
		f = d.placement.File(pipeline.FileID(n.Data))
	}
	if own, ok := d.ownExtents[n]; ok {
		f.Extents = own
	}
	return f
}

// completeData adds the data that only the format knows of, and notes whether clusters are shared.
func (d *draft) completeData() error {
	d.ownExtents = make(map[*tree.Inode][]pipeline.Extent)
	d.makePackedInode()
	zeros := zeroClusters{d: d, bySize: make(map[int64][]pipeline.Extent)}
	short := shortExtents{d: d, merged: make(map[[2]pipeline.Extent][]pipeline.Extent)}
	var clusters []int64
	for _, n := range d.tree.Inodes {
		if n.Mode.Type() != tree.Regular || n.Size == 0 || d.formOf(n, d.file(n)) != formClusters {
			continue
		}
		if err := zeros.fillHoles(n); err != nil {
			return err
		}
		if err := short.mendFile(n); err != nil {
			return err
		}
		for _, e := range d.file(n).Extents {
			if e.Kind != pipeline.Hole && !e.Inline {
				clusters = append(clusters, e.Offset)
			}
			if e.Partial {
				d.super.Incompat |= disk.IncompatFragments
			}
		}
	}
	slices.Sort(clusters)
	if count := len(clusters); len(slices.Compact(clusters)) < count {
		d.super.Incompat |= disk.IncompatFragments
	}
	if d.packed == nil {
		return nil
	}
	if err := d.appendPrefixTable(); err != nil {
		return err
	}
	return short.mendFile(d.packed)
}

// makePackedInode joins the fragment blocks into one file.
func (d *draft) makePackedInode() {
	if len(d.placement.FragmentBlocks) == 0 {
		return
	}
	d.super.Incompat |= disk.IncompatFragments
	d.packed = &tree.Inode{
		Mode: tree.Regular | 0o600, Nlink: 1, Index: uint32(len(d.tree.Inodes)),
		Mtime: tree.Time{Sec: d.super.Epoch, Nsec: d.super.FixedNsec},
	}
	var extents []pipeline.Extent
	for _, block := range d.placement.FragmentBlocks {
		d.fragmentStarts = append(d.fragmentStarts, d.packed.Size)
		for _, e := range block {
			d.packed.Size += e.Size
		}
		extents = append(extents, block...)
	}
	d.ownExtents[d.packed] = extents
}

func (d *draft) appendPrefixTable() error {
	extents := d.ownExtents[d.packed]
	// Linux looks for the prefix table in the packed inode if there is one.
	if table, start := d.xattrs.prefixTableAt(d.packed.Size, &d.super); table != nil {
		padding := make([]byte, start-d.packed.Size)
		e, err := d.appendData(append(padding, table...), pipeline.Piece{Size: len(padding) + len(table)})
		if err != nil {
			return err
		}
		extents, d.packed.Size = append(extents, e), d.packed.Size+e.Size
	}
	d.ownExtents[d.packed] = extents
	return nil
}

// appendData writes one more extent after the file data.
func (d *draft) appendData(stored []byte, piece pipeline.Piece) (pipeline.Extent, error) {
	e := pipeline.Extent{Offset: d.dataEnd, Size: int64(piece.Size), Stored: uint32(len(stored))}
	if !d.packsBytes() {
		e.Stored = uint32(disk.AlignUp(len(stored), usualBlockSize))
	}
	padded := make([]byte, e.Stored)
	if piece.Compressed != 0 {
		policy := d.Policy()
		gap := policy.GapBefore(e.Offset + int64(e.Stored))
		e.Kind, e.Offset = pipeline.Compressed, e.Offset+int64(gap)
		padded = append(make([]byte, gap+len(padded)-len(stored)), stored...)
	} else {
		copy(padded, stored)
	}
	start := d.dataEnd
	d.dataEnd += int64(len(padded))
	if d.dataEnd/usualBlockSize >= math.MaxUint32 {
		return e, errTooLarge
	}
	_, _ = d.content.Write(padded) // a hash never fails
	_, err := d.out.WriteAt(padded, start)
	return e, err
}

// zeroClusters stands compressed zeros in for holes, which an index cannot express.
type zeroClusters struct {
	d      *draft
	bySize map[int64][]pipeline.Extent
}

func (z *zeroClusters) fillHoles(n *tree.Inode) error {
	extents := z.d.file(n).Extents
	if z.d.packsBytes() || !slices.ContainsFunc(extents, func(e pipeline.Extent) bool { return e.Kind == pipeline.Hole }) {
		return nil
	}
	unit := int64(z.d.Policy().UnitSize)
	var filled []pipeline.Extent
	for _, e := range extents {
		if e.Kind != pipeline.Hole {
			filled = append(filled, e)
			continue
		}
		for left := e.Size; left > 0; left -= unit {
			zeros, err := z.extents(min(left, unit))
			if err != nil {
				return err
			}
			filled = append(filled, zeros...)
		}
	}
	z.d.ownExtents[n] = filled
	return nil
}

func (z *zeroClusters) extents(size int64) (extents []pipeline.Extent, err error) {
	if extents, ok := z.bySize[size]; ok && z.d.may(disk.IncompatFragments) {
		return extents, nil
	}
	extents, err = z.d.compress(make([]byte, size))
	z.bySize[size] = extents
	return extents, err
}

// compress stores data that did not come through the pipeline.
func (d *draft) compress(data []byte) (extents []pipeline.Extent, err error) {
	if d.ctx.Err() != nil {
		return nil, context.Cause(d.ctx)
	}
	if d.encoder == nil {
		if d.encoder, err = d.newClusterEncoder(false); err != nil {
			return nil, err
		}
	}
	streams := make([]byte, len(data))
	for _, piece := range d.encoder.EncodeUnit(streams, data, false, nil) {
		stored := data[:piece.Size]
		if piece.Compressed != 0 {
			stored, streams = streams[:piece.Compressed], streams[piece.Compressed:]
		}
		e, err := d.appendData(stored, piece)
		if err != nil {
			return nil, err
		}
		extents, data = append(extents, e), data[piece.Size:]
	}
	return extents, nil
}
