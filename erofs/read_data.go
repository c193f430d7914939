package erofs

import (
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// One call of Extents ends at the first of these bounds.
const (
	runExtents = 128
	runPieces  = 4096     // adjacent chunks merge into one extent
	runDecoded = 16 << 20 // finding a compressed extent's end takes time in proportion to its length
)

// The bits of a lookup.Block's Method, above the algorithm.
const (
	methodAlgorithm = 0x0F
	methodPrefix    = 0x10 // the stream may hold more
	methodInMetabox = 0x20 // Offset counts in the metabox
)

var errOtherDevice = fmt.Errorf("%w: the data is on another device; append that file to the image to read it", errors.ErrUnsupported)

// Extents implements lookup.Mapper.
func (r *Reader) Extents(dst []lookup.Extent, n *lookup.Inode, from lookup.Cursor, offset int64) ([]lookup.Extent, lookup.Cursor, error) {
	var (
		first, pieces = len(dst), 0
		decoded       int64
		next          lookup.Cursor
		failed        error
	)
	err := r.eachPiece(nodeOf(n), from, offset, func(p piece) bool {
		dst, failed = r.appendPiece(dst, first, p, offset)
		if failed != nil {
			return false
		}
		next.Offset, next.State[0] = dst[len(dst)-1].End(), uint64(p.at+p.stored)
		pieces++
		if p.form == formCompressed {
			decoded += p.length()
		}
		return next.Offset == p.end && len(dst)-first < runExtents && pieces < runPieces && decoded < runDecoded
	})
	if err = errors.Join(err, failed); err != nil && next.Offset > offset {
		err = nil // the fault lies further on, and a read that gets there meets it again
	}
	return dst, next, err
}

// appendPiece appends the extents of p, or of its first part from offset on if it lies in another
// file. It may lengthen those from dst[first] on.
func (r *Reader) appendPiece(dst []lookup.Extent, first int, p piece, offset int64) ([]lookup.Extent, error) {
	e := lookup.Extent{Offset: p.start, Length: p.length()}
	switch {
	case p.form == formHole:
	case p.holder == nil && len(r.devices) > 0 && p.at+p.stored > r.storage.Size():
		return dst, errOtherDevice
	case p.form == formCompressed:
		e.Kind, e.Block = lookup.Encoded, r.blockOf(&p)
	case p.holder != nil:
		skip := int64(0)
		if p.start < offset && offset < p.end && len(dst) == first {
			skip = offset - p.start
		}
		return r.dataOf(p.holder).AppendExtents(dst, p.at+skip, e.Length-skip, p.start+skip)
	case p.form == formInterlaced:
		head, rest := r.deinterlace(&p)
		dst = append(dst, head)
		if rest.Length > 0 {
			dst = append(dst, rest)
		}
		return dst, nil
	default:
		e.Kind, e.Start = lookup.Raw, p.at
	}
	if len(dst) > first {
		last := &dst[len(dst)-1]
		if last.Kind == e.Kind && (e.Kind == lookup.Hole || e.Kind == lookup.Raw && last.Start+last.Length == e.Start) {
			last.Length += e.Length
			return dst, nil
		}
	}
	return append(dst, e), nil
}

// deinterlace splits a piece at the file's next block boundary. What comes before it ends the
// pcluster, and the rest, if any, starts it.
func (r *Reader) deinterlace(p *piece) (head, rest lookup.Extent) {
	room := r.blockSize - p.start&(r.blockSize-1)
	head = lookup.Extent{Kind: lookup.Raw, Offset: p.start, Length: min(room, p.length()), Start: p.at + p.stored - room}
	return head, lookup.Extent{Kind: lookup.Raw, Offset: head.End(), Length: p.end - head.End(), Start: p.at}
}

func (r *Reader) blockOf(p *piece) lookup.Block {
	b := lookup.Block{Offset: p.at, Stored: uint32(p.stored), Decoded: uint32(p.length()), Method: uint32(p.algorithm)}
	if p.partial || !r.isPadded(p.algorithm) {
		b.Method |= methodPrefix
	}
	if p.holder != nil {
		b.Method |= methodInMetabox
	}
	return b
}

// isPadded reports whether zeros come before a stream. Otherwise anything may follow it.
func (r *Reader) isPadded(a disk.Algorithm) bool {
	return a != disk.AlgorithmLZ4 || r.has(disk.IncompatZeroPadding)
}

// withStream lends use the stored bytes of b, less their padding.
func (r *Reader) withStream(b lookup.Block, use func(stream []byte) error) error {
	trimmed := func(stream []byte) error {
		if r.isPadded(disk.Algorithm(b.Method & methodAlgorithm)) {
			for len(stream) >= 8 && le.Uint64(stream) == 0 {
				stream = stream[8:]
			}
			for len(stream) > 0 && stream[0] == 0 {
				stream = stream[1:]
			}
		}
		return use(stream)
	}
	if b.Method&methodInMetabox == 0 {
		return r.storage.View(b.Offset, int(b.Stored), trimmed)
	}
	stored, err := r.dataOf(r.metabox).Bytes(b.Offset, int(b.Stored))
	if err != nil {
		return err
	}
	return trimmed(stored)
}

// Decode implements lookup.Mapper.
func (r *Reader) Decode(dst []byte, b lookup.Block) (int, error) {
	n := len(dst)
	err := r.withStream(b, func(stream []byte) (err error) {
		if decoder := r.decoders[b.Method&methodAlgorithm]; b.Method&methodPrefix != 0 {
			err = decoder.DecodePrefix(dst, stream)
		} else {
			n, err = decoder.Decode(dst, stream)
		}
		if err != nil {
			return lookup.Corrupt(b.Offset, "%w", err)
		}
		return nil
	})
	return n, err
}
