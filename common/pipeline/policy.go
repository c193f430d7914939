package pipeline

import (
	"fmt"
	"io"
)

// Policy is how a format wants file data cut, encoded and placed. With the data and its order,
// it decides every byte that the pipeline writes.
type Policy struct {
	// Start is the offset in the output at which data begins.
	Start int64
	// UnitSize is the length of the units that files are cut into. No fragment block is longer.
	UnitSize int
	// TailLimit makes a file's last piece a fragment if it is shorter than this. It is at most
	// UnitSize, and 0 turns fragments off.
	TailLimit int
	// OnlySmallFiles keeps the tails of files that have a whole unit out of fragments.
	OnlySmallFiles bool
	// TailsInOrder fills one fragment block at a time, for a caller that has put like files
	// together. Otherwise text, binary and dense data each have their own.
	TailsInOrder bool
	// Fragments says where fragment blocks end. TailsInOrder overrides it with the zero value.
	Fragments FragmentPolicy
	// Realign, without Align, lets data keep its offset modulo this size when earlier data changes.
	// Every large file starts at a multiple of it, and so do some of the small files and fragment
	// blocks, which their content picks. The zeros before them belong to no extent.
	Realign int
	// Align, if not 0, is the block size. Each extent then takes whole blocks, with zeros before a
	// compressed stream and after raw bytes, and fragment blocks are filled up to an even
	// number of blocks.
	Align int
	// EndMargin, without Align, keeps a compressed stream from ending within this many bytes after
	// a multiple of 4 KiB. One that would is moved on by a few zeros, which belong to no extent.
	EndMargin int
	// Holes turns units of zeros into Hole extents.
	Holes bool
	// SparseFiles stores the little data of a large file that is nearly all zeros raw, in runs
	// whose offsets and sizes are multiples of a power of two from Align up. It is for a format
	// in which the holes of a compressed file are dear.
	SparseFiles bool
	// Sharing says how far equal data is stored once.
	Sharing Sharing
	// Inline says when the end of a file, if at most InlineLimit bytes as stored, is kept aside
	// for the format to put beside the inode.
	Inline      Inlining
	InlineLimit int
	// RawUnits and RawFragments keep files' units and fragment blocks from the encoder.
	RawUnits, RawFragments bool
	// HashContent asks for Placement.Digest.
	HashContent bool
	// NewEncoder makes one worker's encoder. Nil stores everything raw.
	NewEncoder func() (UnitEncoder, error)
	// EncoderMemory is how many bytes an encoder holds, for Options.Memory.
	EncoderMemory int
	// MostWorkers, if not 0, is the number beyond which more workers would only take memory.
	MostWorkers int
	// DecodePrefix, if set, extends ShareExtents to long runs that units have in common at any
	// offsets. It fills dst with the first bytes of a stored extent, and is called concurrently.
	// UnitSize must then be 512 KiB or more.
	DecodePrefix func(dst, stored []byte) error
}

// TailSize returns how many of a file's last bytes become a fragment.
func (p *Policy) TailSize(fileSize int64) int64 {
	tail := fileSize % int64(p.UnitSize)
	tooLong := tail >= int64(p.TailLimit) || !p.TailsInOrder && p.Fragments.Longest != 0 && tail > int64(p.Fragments.Longest)
	if tooLong || p.OnlySmallFiles && tail != fileSize {
		return 0
	}
	return tail
}

// GapBefore returns how far EndMargin moves a compressed stream that would end at an offset.
func (p *Policy) GapBefore(end int64) int {
	const page = 4096
	if past := int(end % page); past > 0 && past <= p.EndMargin {
		return p.EndMargin + 1 - past
	}
	return 0
}

// padding returns how many zeros bring n bytes to a multiple of Align.
func (p *Policy) padding(n int) int {
	if p.Align == 0 {
		return 0
	}
	return roundUp(n, p.Align) - n
}

// resolved returns the policy without what its other fields override.
func (p *Policy) resolved() Policy {
	r := *p
	if r.TailsInOrder {
		r.Fragments = FragmentPolicy{}
	}
	if r.Sharing != ShareExtents || r.UnitSize < smallestChunk {
		r.DecodePrefix = nil
	}
	return r
}

func (p *Policy) check() error {
	most := p.fragmentCapacity()
	switch {
	case p.UnitSize <= 0 || p.TailLimit > p.UnitSize || p.Align != 0 && p.UnitSize%p.Align != 0:
		return fmt.Errorf("pipeline policy: unit size %d does not suit tail limit %d and alignment %d", p.UnitSize, p.TailLimit, p.Align)
	case most < max(p.TailLimit, 1) || most > p.UnitSize || min(p.Fragments.Spacing, p.Fragments.NameGroups) < 0:
		return fmt.Errorf("pipeline policy: fragments %+v do not suit tail limit %d and unit size %d", p.Fragments, p.TailLimit, p.UnitSize)
	case p.Realign < 0 || p.Realign != 0 && p.Align != 0:
		return fmt.Errorf("pipeline policy: cannot realign to %d with alignment %d", p.Realign, p.Align)
	}
	return nil
}

// Sharing is a degree of deduplication. Each includes the ones before it.
type Sharing uint8

// The degrees of deduplication.
const (
	ShareNothing Sharing = iota
	ShareFiles           // equal files and equal tails; a file's extents stay back to back
	ShareExtents         // equal units and equal compressed extents, wherever they are
)

// Inlining is a rule for the ends of files.
type Inlining uint8

// The rules for the ends of files.
const (
	InlineNever Inlining = iota
	InlineFlat           // of files that are raw and contiguous
	InlineAny
)

// A UnitEncoder compresses units. It is used by one goroutine at a time.
type UnitEncoder interface {
	// EncodeUnit covers all of unit with pieces, appends them to pieces, and writes the streams of
	// the compressed ones back to back into dst, which is as long as unit. endsFile tells that no
	// unit or fragment follows in the file.
	EncodeUnit(dst, unit []byte, endsFile bool, pieces []Piece) []Piece
}

// Piece is a run of a unit that becomes one extent.
type Piece struct {
	Size       int // bytes of the unit
	Compressed int // length of its stream, or 0 if it is stored raw

	shared  Extent // if its Size is not 0, the piece is this earlier extent
	repeats int    // if not 0, the piece is the start of the unit's piece with this number, from 1

	at     int    // where its stream or its raw bytes lie in the unit's memory
	zeros  int    // how much of its padding lies before that already
	digest digest // of its stream, if extents are shared
}

// Output is the image being written. The pipeline reads back only what it wrote, perhaps while it
// writes more.
type Output interface {
	io.ReaderAt
	io.WriterAt
}
