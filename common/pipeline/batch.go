package pipeline

import (
	"cmp"
	"io"
	"sync"
)

// A batch closes at either limit. They trade hand-over cost against latency, and never change
// the output.
const (
	batchBytes = 256 << 10
	batchItems = 512
)

// role is what an item turns out to be. The stages refine it.
type role uint8

const (
	newUnit role = iota
	repeatedUnit
	zeros
	tail
)

// item is one unit, tail or run of zeros of a file.
type item struct {
	data     []byte // in the ring; nil for zeros that were never read
	size     int64
	offset   int64 // in the file
	role     role
	raw      bool // never compressed or inlined
	endsFile bool

	fileSize int64
	name     uint64 // a hash of the file's name, or 0

	digest  digest    // from prepare
	hash    uint64    // from prepare: unlike digest the same in every build, so it may decide things
	class   tailClass // from prepare
	anchors []anchor  // from prepare

	unit     uint32        // from order: the number of a new or repeated unit
	fragment Fragment      // from order
	closes   uint8         // from order: how many of the batch's closed blocks this tail ended
	anchored *anchoredUnit // from order

	encoded encodedUnit
}

// encodedUnit is a unit after encode. Its streams lie over its data.
type encodedUnit struct{ pieces []Piece }

func (u *encodedUnit) storedSize() (size int64) {
	for _, piece := range u.pieces {
		size += int64(cmp.Or(piece.Compressed, piece.Size))
	}
	return size
}

// load is a read left to the workers: a whole Content, or a range of an open file.
type load struct {
	dst       []byte
	content   Content
	file      io.ReaderAt
	offset    int64
	firstItem int // of those that it fills
}

// batch is the items that move through the stages together.
type batch struct {
	sequence  uint64
	items     []item
	loads     []load
	closers   []io.Closer // of files whose last read is in this batch or an earlier one
	opened    int         // how many closers it was given
	bytes     int
	tailBytes int
	ringEnd   int64
	last      bool

	copies []tailCopy       // from order
	copied chan struct{}    // closed once they are done; nil if there are none
	closed []*fragmentBlock // from order

	writes   writePlan       // from place
	anchored []*anchoredUnit // from place

	pending sync.WaitGroup // of the tasks that the next stage must wait for
}

func (b *batch) reset() {
	clear(b.loads)
	clear(b.closed)
	b.items, b.loads, b.bytes, b.tailBytes = b.items[:0], b.loads[:0], 0, 0
	b.copies, b.copied, b.closed = b.copies[:0], nil, b.closed[:0]
	b.writes.runs, b.anchored = b.writes.runs[:0], b.anchored[:0]
}

// addLoad leaves a read to the workers. Its items are added next.
func (b *batch) addLoad(l load) {
	l.firstItem = len(b.items)
	b.loads = append(b.loads, l)
}

func (b *batch) copyTails() {
	for _, c := range b.copies {
		copy(c.dst, c.src)
	}
	close(b.copied)
}

// add appends an item, and keeps the slot's slices for reuse.
func (b *batch) add(it item) {
	if n := len(b.items); n < cap(b.items) {
		old := &b.items[:n+1][n]
		it.encoded, it.anchors = old.encoded, old.anchors[:0]
	}
	b.items = append(b.items, it)
	b.bytes += len(it.data)
	if it.role == tail {
		b.tailBytes += len(it.data)
	}
}

func (b *batch) full() bool { return b.bytes >= batchBytes || len(b.items) >= batchItems }

// closeFiles closes every file and returns the first error.
func (b *batch) closeFiles() (err error) {
	for _, closer := range b.closers {
		if closeErr := closer.Close(); err == nil {
			err = closeErr
		}
	}
	clear(b.closers)
	b.closers = b.closers[:0]
	return err
}
