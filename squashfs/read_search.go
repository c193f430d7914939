package squashfs

import (
	"errors"

	"github.com/mkimg/mkimg/common/lookup"
)

// indexEntry names a run header of a large directory.
type indexEntry struct {
	offset uint32 // in the listing
	block  uint32 // of the directory table
	name   []byte
}

func (c *cursor) readIndexEntry() indexEntry {
	fixed := c.read(indexEntrySize)
	last := le.Uint32(fixed[8:])
	if last >= lookup.MaxNameLength {
		c.fail("a directory index has a name of %d bytes", uint64(last)+1)
		return indexEntry{}
	}
	return indexEntry{le.Uint32(fixed), le.Uint32(fixed[4:]), c.read(int(last) + 1)}
}

// header returns where the kernel resumes in dir's listing.
func (e indexEntry) header(dir *node) reference {
	return makeReference(e.block, (place(dir.listing.offset()) + place(e.offset)).offset())
}

// search is how far the search for a name went. One for a later name can go on from there, so
// looking up all names in order takes linear time even if the directory has no index.
type search struct {
	passed    string // no name up to this one lies ahead
	index     cursor
	indexLeft int
	listing   listingReader
}

// longSearch is the number of steps that make a search worth keeping.
const longSearch = 64

// Lookup implements lookup.Backend.
func (r *Reader) Lookup(dir *lookup.Inode, name string) (id lookup.ID, found bool, err error) {
	n := dir.Private.(*openNode)
	s := search{index: r.cursorAt(r.inodeArea(), n.trailer), indexLeft: int(n.indexCount), listing: r.listingOf(&n.node)}
	if last := n.lastSearch.Load(); last != nil && last.passed < name {
		s = *last
	}
	steps, l := s.followIndex(&n.node, name), &s.listing
	reached := false
	for ; !reached && s.index.err == nil && l.next(); steps++ {
		reached = string(l.name) >= name
	}
	if err = s.index.err; err == nil {
		err = l.err
	}
	if steps >= longSearch && (err == nil || errors.Is(err, lookup.ErrCorrupt)) {
		kept := s
		kept.passed, kept.listing.name = max(name, string(l.name)), nil
		kept.index.release()
		kept.listing.release()
		n.lastSearch.Store(&kept)
	}
	return lookup.ID(l.inode), reached && string(l.name) == name, err
}

// followIndex moves the listing on to the last indexed run that starts at or before name.
func (s *search) followIndex(dir *node, name string) (steps int) {
	for ; s.indexLeft > 0; steps++ {
		ahead := s.index
		entry := ahead.readIndexEntry()
		if ahead.err == nil && string(entry.name) > name {
			break
		}
		s.index = ahead
		if ahead.err != nil {
			break
		}
		s.indexLeft--
		if left := int64(dir.size) - dotsSize - int64(entry.offset); left < s.listing.left {
			s.listing = listingReader{cursor: ahead.r.cursorAt(s.listing.table, entry.header(dir)), left: left}
		}
	}
	return steps
}
