package pipeline

import "time"

// FileID names a submitted file. The first is 1.
type FileID uint32

// ExtentKind tells how an extent is stored.
type ExtentKind uint8

// The kinds of extent.
const (
	Raw ExtentKind = iota
	Compressed
	Hole // zeros that take no space; it may span many units
)

// Extent is where a run of data went. Without Policy.Align a unit is one extent for each Piece.
type Extent struct {
	Offset int64  // in the output, padding included; if Inline, for Placement.ReadInline
	Size   int64  // decoded bytes
	Stored uint32 // bytes at Offset, padding included
	Kind   ExtentKind
	Inline bool
	// Partial tells that the stream holds more than Size bytes.
	Partial bool
}

// prefix returns the extent that holds the first size bytes of a compressed one.
func (e Extent) prefix(size int) Extent {
	e.Partial, e.Size = e.Partial || int64(size) < e.Size, int64(size)
	return e
}

// Fragment is a place in a decoded fragment block.
type Fragment struct {
	Block, Offset, Size uint32
}

// File is where one file's data went: its extents in order, and then its tail.
type File struct {
	Extents []Extent
	Tail    Fragment // Size is 0 if there is none
}

// Placement is the outcome of a pipeline: the place of every file and fragment block.
type Placement struct {
	// End is the offset in the output just past the data.
	End int64
	// FragmentBlocks holds the extents of each fragment block.
	FragmentBlocks [][]Extent
	// Digest is a hash of all data in order, for identifiers that come from the content.
	Digest [32]byte
	// WorkerTime is the time spent in the stages that run on all cores, summed over the workers.
	WorkerTime time.Duration
	// Workers is how many workers ran, which is what the memory allowed.
	Workers int

	// blocks tells where each fragment block went, in the order in which they were opened.
	blocks  []blockPlace
	files   table[fileRecord]
	extents []Extent
	inline  *inlineStore
}

type blockPlace struct{ block, offset uint32 }

type fileRecord struct {
	extents span
	tail    Fragment
}

// span is a run of Placement.extents.
type span struct{ first, count uint32 }

// File returns the place of a file. The caller must not change its extents.
func (p *Placement) File(id FileID) File {
	record := p.files.at(int(id) - 1)
	tail := record.tail
	if tail.Size != 0 {
		place := p.blocks[tail.Block]
		tail.Block, tail.Offset = place.block, place.offset+tail.Offset
	}
	return File{Extents: p.slice(record.extents), Tail: tail}
}

func (p *Placement) slice(s span) []Extent { return p.extents[s.first:][:s.count:s.count] }

// ReadInline fills dst, which is e.Stored long, with the bytes of an inline extent.
func (p *Placement) ReadInline(dst []byte, e Extent) error { return p.inline.read(dst, e.Offset) }
