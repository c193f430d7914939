package pipeline

import (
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

	digest   digest    // from prepare
	hash     uint64    // from prepare, for Policy.HashContent
	class    tailClass // from prepare
	unit     uint32    // from order: the number of a new or repeated unit
	fragment Fragment  // from order
	closed   *fragmentBlock
	encoded  encodedUnit
	anchors  []anchor      // from prepare
	anchored *anchoredUnit // from order
}

// encodedUnit is a unit after encode. Each piece's stream lies over the start of that piece.
type encodedUnit struct {
	pieces []Piece
	hashes []uint64 // of each piece's stream, if extents are shared
}

// load is a read left to the workers: a whole Content, or a range of an open file.
type load struct {
	dst     []byte
	content Content
	file    io.ReaderAt
	offset  int64
}

// batch is the items that move through the stages together.
type batch struct {
	sequence uint64
	items    []item
	loads    []load
	closers  []io.Closer // of files whose last read is in this batch or an earlier one
	opened   int         // how many closers it was given
	bytes    int
	ringEnd  int64
	last     bool
	flushed  []*fragmentBlock // those still open after the last batch

	pending sync.WaitGroup // of the tasks that the next stage must wait for
}

func (b *batch) reset() {
	clear(b.loads)
	b.items, b.loads, b.bytes = b.items[:0], b.loads[:0], 0
}

// add appends an item, and keeps the slot's slices for reuse.
func (b *batch) add(it item) {
	if n := len(b.items); n < cap(b.items) {
		old := &b.items[:n+1][n]
		it.encoded, it.anchors = old.encoded, old.anchors[:0]
	}
	b.items = append(b.items, it)
	b.bytes += len(it.data)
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
