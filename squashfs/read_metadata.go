package squashfs

import (
	"fmt"

	"github.com/mkimg/mkimg/common/lookup"
)

// area is a range of the image.
type area struct{ start, end int64 }

func (a area) size() int64 { return a.end - a.start }

func (a area) holds(other area) bool { return a.start <= other.start && other.end <= a.end }

// metadataPayload reads the header of the metadata block at position.
func (r *Reader) metadataPayload(position int64) (payload area, raw bool, err error) {
	if position < superblockSize || position > r.bytesUsed()-metadataHeaderSize {
		return payload, false, lookup.Corrupt(position, "a metadata block lies outside the file system")
	}
	var field [metadataHeaderSize]byte
	if err := r.storage.Read(field[:], position); err != nil {
		return payload, false, err
	}
	header, start := le.Uint16(field[:]), position+metadataHeaderSize
	payload = area{start, start + int64(header&^metadataRaw)}
	if payload.size() == 0 || payload.size() > metadataSize || payload.end > r.bytesUsed() {
		return payload, false, lookup.Corrupt(position, "a metadata block cannot have %d bytes here", payload.size())
	}
	return payload, header&metadataRaw != 0, nil
}

// metadataBlock returns the block at position, which is never empty.
func (r *Reader) metadataBlock(position int64) (lookup.MetadataBlock, error) {
	return r.storage.Metadata(position, func() (block lookup.MetadataBlock, err error) {
		payload, raw, err := r.metadataPayload(position)
		if err != nil {
			return block, err
		}
		if raw {
			data := make([]byte, payload.size())
			return lookup.MetadataBlock{Data: data, Next: payload.end}, r.storage.Read(data, payload.start)
		}
		data := make([]byte, metadataSize)
		n, err := r.Decode(data, lookup.Block{Offset: payload.start, Stored: uint32(payload.size()), Decoded: metadataSize})
		if err == nil && n == 0 {
			err = lookup.Corrupt(position, "a metadata block unpacks to nothing")
		}
		return lookup.MetadataBlock{Data: data[:n], Next: payload.end}, err
	})
}

// cursor reads records from a table. Its first error sticks, and reads then return zeros.
type cursor struct {
	r      *Reader
	table  area
	block  int64  // position of the current block
	next   int64  // of the one after it
	data   []byte // the current block, or nil before it is loaded
	offset int
	err    error
}

// zeros stands in for the fixed part of a record after an error.
var zeros [64]byte

func (r *Reader) cursorAt(table area, at reference) cursor {
	return cursor{r: r, table: table, block: table.start + at.block(), offset: at.offset()}
}

// reference returns where the next byte is.
func (c *cursor) reference() reference {
	if c.data != nil && c.offset == len(c.data) {
		return reference(c.next-c.table.start) << 16
	}
	return reference(c.block-c.table.start)<<16 | reference(c.offset)
}

// release lets go of the current block, for a cursor that is kept.
func (c *cursor) release() {
	at := c.reference()
	c.block, c.offset, c.data = c.table.start+at.block(), at.offset(), nil
}

// fail records damage at the current block.
func (c *cursor) fail(format string, args ...any) {
	if c.err == nil {
		c.err = lookup.Corrupt(c.block, format, args...)
	}
	c.data = nil
}

// rest returns what is left of the block that holds the next byte, or nil after an error.
func (c *cursor) rest() []byte {
	switch {
	case c.offset < len(c.data):
		return c.data[c.offset:]
	case c.err != nil:
		return nil
	case c.data != nil:
		c.block, c.offset, c.data = c.next, 0, nil
	}
	if c.block >= c.table.end {
		c.fail("a record lies past the end of its table")
		return nil
	}
	var block lookup.MetadataBlock
	block, c.err = c.r.metadataBlock(c.block)
	if c.err != nil {
		return nil
	}
	if c.offset >= len(block.Data) {
		c.fail("a reference to offset %d in a metadata block of %d bytes", c.offset, len(block.Data))
		return nil
	}
	c.data, c.next = block.Data, block.Next
	return c.data[c.offset:]
}

// read returns the next n bytes, which must not be changed. The caller bounds n. After an error
// the result has n bytes only if n is at most len(zeros).
func (c *cursor) read(n int) []byte {
	if end := c.offset + n; end <= len(c.data) {
		p := c.data[c.offset:end:end]
		c.offset = end
		return p
	}
	return c.readAcross(n)
}

func (c *cursor) readAcross(n int) (p []byte) {
	for len(p) < n {
		part := c.rest()
		if part == nil {
			return zeros[:min(n, len(zeros))]
		}
		part = part[:min(len(part), n-len(p))]
		c.offset += len(part)
		if len(part) == n {
			return part[:n:n]
		}
		p = append(p, part...)
	}
	return p
}

func (c *cursor) skip(n int64) {
	for n > 0 && c.err == nil {
		step := min(n, int64(len(c.rest())))
		c.offset += int(step)
		n -= step
	}
}

func (c *cursor) uint32() uint32 { return le.Uint32(c.read(4)) }

// lookupTable is an array in metadata blocks.
type lookupTable struct {
	name      string
	list      area // of the pointers
	pointers  []int64
	count     uint32
	entrySize int64
}

func (r *Reader) openTable(name string, position uint64, count uint32, entrySize int64) (lookupTable, error) {
	t := lookupTable{name: name, count: count, entrySize: entrySize}
	if count == 0 {
		return t, nil
	}
	blocks := (int64(count)*entrySize + metadataSize - 1) / metadataSize
	if position > r.super.BytesUsed || blocks*pointerSize > r.bytesUsed()-int64(position) {
		return t, lookup.Corrupt(0, "the %s table, of %d entries at %#x, lies outside the file system", name, count, position)
	}
	t.list = area{int64(position), int64(position) + blocks*pointerSize}
	list := make([]byte, t.list.size())
	if err := r.storage.Read(list, t.list.start); err != nil {
		return t, err
	}
	t.pointers = make([]int64, blocks)
	for i := range t.pointers {
		t.pointers[i] = int64(le.Uint64(list[i*pointerSize:]))
	}
	return t, nil
}

func (r *Reader) tableEntry(t *lookupTable, slot uint32) ([]byte, error) {
	if slot >= t.count {
		return nil, lookup.Corrupt(t.list.start, "the %s table has %d entries, and none numbered %d", t.name, t.count, slot)
	}
	at := place(int64(slot) * t.entrySize)
	pointer, offset := t.pointers[at.block()], int64(at.offset())
	block, err := r.metadataBlock(pointer)
	if err != nil {
		return nil, fmt.Errorf("the %s table: %w", t.name, err)
	}
	if int64(len(block.Data)) < offset+t.entrySize {
		return nil, lookup.Corrupt(pointer, "a block of the %s table ends before entry %d", t.name, slot)
	}
	return block.Data[offset:][:t.entrySize], nil
}
