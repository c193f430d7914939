package squashfs

import (
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/xattr"
)

func (r *Reader) openXattrs() (err error) {
	position := r.super.XattrTable
	if position == none64 {
		return nil
	}
	if position > r.super.BytesUsed-xattrHeaderSize {
		return lookup.Corrupt(0, "the xattr table at %#x lies outside the file system", position)
	}
	var header [xattrHeaderSize]byte
	if err := r.storage.Read(header[:], int64(position)); err != nil {
		return err
	}
	start, count := le.Uint64(header[:]), le.Uint32(header[pointerSize:])
	if count == 0 {
		return lookup.Corrupt(int64(position), "the xattr table has no sets")
	}
	r.xattrIDs, err = r.openTable("xattr id", position+xattrHeaderSize, count, xattrIDEntrySize)
	if err != nil {
		return err
	}
	if end := uint64(r.xattrIDs.pointers[0]); start >= end || end >= position {
		return lookup.Corrupt(int64(position), "the xattr pairs at %#x and their id table at %#x are out of order", start, end)
	}
	r.pairs = area{int64(start), r.xattrIDs.pointers[0]}
	return nil
}

// pair is an xattr as far as its value, which comes next at the cursor that read it.
type pair struct {
	suffix    []byte
	start     reference
	size      int // as stored
	namespace xattr.Namespace
	outOfLine bool
}

func (p *pair) storedSize() int { return xattrKeySize + len(p.suffix) + xattrLengthSize + p.size }

func (c *cursor) readPair() (p pair) {
	p.start = c.reference()
	key := c.read(xattrKeySize)
	prefix := le.Uint16(key)
	if int(prefix&^xattrOutOfLine) >= len(xattrPrefixes) {
		c.fail("unknown xattr prefix %#x", prefix)
		return p
	}
	p.namespace, p.outOfLine = xattrPrefixes[prefix&^xattrOutOfLine], prefix&xattrOutOfLine != 0
	p.suffix = c.read(int(le.Uint16(key[2:])))
	p.size = c.readValueLength()
	if p.outOfLine && p.size != referenceSize {
		c.fail("an out-of-line xattr has a reference of %d bytes", p.size)
	}
	return p
}

func (c *cursor) readValueLength() int {
	length := c.uint32()
	if length > maxXattrValueLength {
		c.fail("an xattr value has %d bytes, and Linux takes %d", length, maxXattrValueLength)
		return 0
	}
	return int(length)
}

func (c *cursor) readReference() reference { return reference(le.Uint64(c.read(referenceSize))) }

// readValue reads the value of the pair just read.
func (c *cursor) readValue(p *pair) []byte {
	if !p.outOfLine {
		return c.read(p.size)
	}
	target := c.r.cursorAt(c.table, c.readReference())
	value := target.read(target.readValueLength())
	if c.err == nil && target.err != nil {
		c.err, c.data = target.err, nil
	}
	return value
}

// openSet returns a cursor at the first pair of a set, and the number of pairs.
func (r *Reader) openSet(set uint32) (cursor, uint32) {
	entry, err := r.tableEntry(&r.xattrIDs, set)
	if err != nil {
		return cursor{err: err}, 0
	}
	return r.cursorAt(r.pairs, reference(le.Uint64(entry))), le.Uint32(entry[referenceSize:])
}

func tooManyXattrBytes() error {
	return lookup.ExceedsLimit(lookup.MaxXattrBytes, "bytes of xattrs on one inode")
}

// Xattrs implements lookup.Backend.
func (r *Reader) Xattrs(n *lookup.Inode) (attrs []xattr.Attr, err error) {
	c, count := r.openSet(n.XattrSet)
	for total := 0; count > 0 && c.err == nil; count-- {
		p := c.readPair()
		attr := xattr.Attr{Name: p.namespace.Prefix() + string(p.suffix), Value: string(c.readValue(&p))}
		total += xattrKeySize + xattrLengthSize + len(attr.Name) + len(attr.Value)
		if total > lookup.MaxXattrBytes {
			return nil, tooManyXattrBytes()
		}
		attrs = append(attrs, attr)
	}
	if c.err != nil {
		return nil, c.err
	}
	return attrs, nil
}

// ScanXattrs implements lookup.Backend.
func (r *Reader) ScanXattrs(n *lookup.Inode, key lookup.XattrKey) (scan lookup.XattrScan, err error) {
	namespace, suffix := key.Split()
	c, count := r.openSet(n.XattrSet)
	for passed := 0; count > 0 && c.err == nil; count-- {
		p := c.readPair()
		scan.Entries++
		scan.Bytes += p.storedSize() - p.size
		if p.namespace == namespace && string(p.suffix) == suffix {
			scan.Value, scan.Found = c.readValue(&p), true
			scan.Bytes += len(scan.Value)
			break
		}
		passed += p.storedSize()
		if passed > lookup.MaxXattrBytes {
			return scan, tooManyXattrBytes()
		}
		c.skip(int64(p.size))
	}
	return scan, c.err
}

// eachPair visits the xattrs of all sets. visit must pass the value. The stream cannot be read
// from end to end instead, because mksquashfs puts long values between the sets, without a key.
func (r *Reader) eachPair(visit func(*cursor, pair)) error {
	// Sets may share pairs, but sharing without end would take without end.
	const mostSharing = 16
	var budget int64
	for position := r.pairs.start; position < r.pairs.end; budget += mostSharing * metadataSize {
		payload, _, err := r.metadataPayload(position)
		if err != nil {
			return err
		}
		position = payload.end
	}
	for set := range r.xattrIDs.count {
		c, count := r.openSet(set)
		for ; count > 0 && c.err == nil; count-- {
			p := c.readPair()
			budget -= int64(p.storedSize())
			if budget < 0 {
				c.fail("the xattr sets overlap more than %d times", mostSharing)
			}
			if c.err == nil {
				visit(&c, p)
			}
		}
		if c.err != nil {
			return c.err
		}
	}
	return nil
}
