package squashfs

import (
	"github.com/mkimg/mkimg/common/lookup"
)

// listingReader walks the entries of one directory.
type listingReader struct {
	cursor
	left int64 // bytes of the listing

	header           reference // of the current run
	inodeBlock, base uint32
	runSize, taken   int

	// The current entry.
	name   []byte
	inode  reference
	number uint32
	kind   inodeType
}

func (r *Reader) listingOf(dir *node) listingReader {
	return listingReader{cursor: r.cursorAt(r.directoryArea(), dir.listing), left: int64(dir.size) - dotsSize}
}

// next moves to the next entry. It returns false at the end and after an error.
func (l *listingReader) next() bool {
	if l.taken == l.runSize && (l.left <= 0 || !l.beginRun()) {
		return false
	}
	entry := l.read(entrySize)
	l.inode = makeReference(l.inodeBlock, le.Uint16(entry))
	l.number = l.base + uint32(int16(le.Uint16(entry[2:])))
	l.kind = inodeType(le.Uint16(entry[4:]))
	length := int(le.Uint16(entry[6:])) + 1
	l.taken++
	l.left -= int64(entrySize + length)
	switch {
	case l.left < 0:
		l.fail("a directory's size ends inside an entry")
	case l.kind < typeDirectory || l.kind > typeSocket:
		l.fail("a directory entry has type %d, not one of the basic types", l.kind)
	case length > lookup.MaxNameLength:
		l.fail("a directory entry has a name of %d bytes", length)
	default:
		l.name = l.read(length)
	}
	return l.err == nil
}

func (l *listingReader) beginRun() bool {
	l.header = l.reference()
	header := l.read(runHeaderSize)
	last := le.Uint32(header)
	if last >= maxRunEntries {
		l.fail("a run of a directory has %d entries, and the most is %d", uint64(last)+1, maxRunEntries)
		return false
	}
	l.runSize, l.taken, l.inodeBlock, l.base = int(last)+1, 0, le.Uint32(header[4:]), le.Uint32(header[8:])
	l.left -= runHeaderSize
	return l.err == nil
}

// An entry's Position: | its run's block, from the directory's first | offset:13 | place in the run:8 |
const (
	positionRunBits    = 8
	positionOffsetBits = 13
)

func (l *listingReader) entry(dir *node) lookup.RawEntry {
	header := uint64(l.header.block()-dir.listing.block())<<positionOffsetBits | uint64(l.header.offset())
	return lookup.RawEntry{
		Name: l.name, ID: lookup.ID(l.inode), Type: typeModes[l.kind],
		Position: header<<positionRunBits | uint64(l.taken-1),
	}
}

// ReadDir implements lookup.Backend.
func (r *Reader) ReadDir(dir *lookup.Inode, yield func(lookup.RawEntry) bool) error {
	n := nodeOf(dir)
	l := r.listingOf(n)
	for l.next() {
		if !yield(l.entry(n)) {
			break
		}
	}
	return l.err
}

// EntryAt implements lookup.Backend.
func (r *Reader) EntryAt(dir *lookup.Inode, position uint64) (lookup.RawEntry, error) {
	n, header := nodeOf(dir), place(position>>positionRunBits)
	l := r.listingOf(n)
	l.block, l.offset = l.block+int64(header>>positionOffsetBits), int(header.offset())
	if l.beginRun() {
		for l.taken < int(position%maxRunEntries) {
			l.read(min(int(le.Uint16(l.read(entrySize)[6:]))+1, lookup.MaxNameLength))
			l.taken++
		}
	}
	if !l.next() {
		l.fail("no directory entry at position %#x", position)
		return lookup.RawEntry{}, l.err
	}
	return l.entry(n), nil
}
