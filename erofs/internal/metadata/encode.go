package metadata

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

var le = binary.LittleEndian

// encoder holds the buffers of the third step.
type encoder struct {
	*Plan
	at    *Addresses
	areas [][]byte // each of the XattrPlan's, encoded

	record, listing []byte
}

// Encode is the third step. It writes the bytes from a.Start to a.RecordsEnd, and then those from
// a.Listings to a.End. Outside a metabox the two follow each other.
func Encode(ctx context.Context, records, listings io.Writer, p *Plan, a *Addresses) error {
	e := &encoder{Plan: p, at: a, areas: p.Xattrs.encodeAreas(a, p.NoXattrFilter)}
	out := newRun(records, a.Start)
	if p.leadsWithPrefixTable() {
		out.put(a.Start, p.Xattrs.PrefixTable())
	}
	out.put(a.SharedXattrs, p.Xattrs.sharedTable())
	for _, key := range byAddress(a.Nids) {
		i := int(uint32(key))
		record, err := e.encodeRecord(i)
		if err != nil || out.err != nil || ctx.Err() != nil {
			return cmp.Or(context.Cause(ctx), err, out.err)
		}
		out.put(a.Origin+int64(a.Nids[i])*disk.SlotSize, record)
	}
	if err := out.finish(a.RecordsEnd); err != nil {
		return err
	}
	out = newRun(listings, a.Listings)
	for _, i := range slices.Sorted(maps.Keys(a.ListingOffsets)) {
		listing := e.encodeListing(p.Inodes[i])
		out.put(a.Listings+a.ListingOffsets[i], listing[:len(listing)-int(p.Records[i].Inline)])
	}
	return out.finish(a.End)
}

// byAddress returns each record's nid << 32 | its place in the plan, sorted.
func byAddress(nids []uint32) []uint64 {
	keys := make([]uint64, len(nids))
	for i, nid := range nids {
		keys[i] = uint64(nid)<<32 | uint64(i)
	}
	slices.Sort(keys)
	return keys
}

// encodeRecord returns bytes that are valid until the next call.
func (e *encoder) encodeRecord(i int) ([]byte, error) {
	n, r := e.Inodes[i], e.Records[i]
	fields := e.fields(n, r)
	record, _ := disk.Extend(e.record[:0], r.fieldsSize())
	record = append(record, e.areas[r.Xattrs]...)
	switch r.Form {
	case Empty:
		if kind := n.Mode.Type(); kind == tree.CharDevice || kind == tree.BlockDevice {
			fields.U = uint32(n.Device)
		}
	case Listing:
		fields.Size = uint64(r.Listing)
		if offset, ok := e.at.ListingOffsets[i]; ok {
			fields.U = uint32((e.at.Listings + offset) / int64(e.BlockSize))
		}
	case ListingFragment:
		fields.Size = uint64(r.Listing)
		f := File{FragmentOffset: e.at.Listings + e.at.ListingOffsets[i], FragmentSize: int64(r.Listing)}
		record, fields.U = e.appendMap(record, WholeFragment, &f, f.FragmentSize)
	default:
		f := e.Data.File(n)
		record, fields.U = e.appendMap(record, r.Form, &f, n.Size)
	}
	if len(record) != int(r.Head) {
		return nil, fmt.Errorf("erofs: inode %d takes %d bytes, and was planned to take %d", i, len(record), r.Head)
	}
	fields.Append(record[:0])

	var inline []byte
	e.record, inline = disk.Extend(record, int(r.Inline))
	switch {
	case len(inline) == 0:
	case r.Form == Listing:
		copy(inline, e.encodeListing(n)[r.Listing-uint32(r.Inline):])
	default:
		return e.record, e.Data.ReadInline(inline, n)
	}
	return e.record, nil
}

// fields leaves out U, whose meaning depends on the form.
func (e *encoder) fields(n *tree.Inode, r Record) disk.Inode {
	fields := disk.Inode{
		Extended: r.Extended, Layout: r.layout(), XattrCount: disk.XattrCountOf(len(e.areas[r.Xattrs])),
		Mode: n.Mode, Nlink: n.Nlink, Size: uint64(n.Size), Mtime: n.Mtime, Serial: n.Index + 1, UID: n.UID, GID: n.GID,
	}
	if !r.Extended {
		fields.Mtime.Sec -= e.BaseTime.Sec
	}
	return fields
}

func (r Record) layout() disk.Layout {
	switch {
	case r.Form == Chunks || r.Form == ArchiveChunks:
		return disk.LayoutChunks
	case r.Form == CompactIndex || r.Form == CompactIndex4B:
		return disk.LayoutCompact
	case r.Form.isCompressed():
		return disk.LayoutFull
	case r.Inline > 0:
		return disk.LayoutInline
	}
	return disk.LayoutPlain
}

// run writes at rising offsets, with zeros between. Its first error sticks.
type run struct {
	out      *bufio.Writer
	position int64
	err      error
}

func newRun(w io.Writer, position int64) *run {
	return &run{out: bufio.NewWriterSize(w, 256<<10), position: position}
}

func (r *run) finish(end int64) error {
	r.put(end, nil)
	return cmp.Or(r.err, r.out.Flush())
}

func (r *run) put(offset int64, data []byte) {
	if r.err == nil && offset < r.position {
		r.err = fmt.Errorf("erofs: metadata at %#x overlaps what came before", offset)
	}
	if r.err == nil {
		_, r.err = r.out.Write(append(append(r.out.AvailableBuffer(), make([]byte, offset-r.position)...), data...))
	}
	r.position = offset + int64(len(data))
}
