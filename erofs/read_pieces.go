package erofs

import (
	"math/bits"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// pieceForm is the way in which a piece is stored.
type pieceForm uint8

const (
	formHole pieceForm = iota
	formRaw
	formInterlaced
	formCompressed
	formFragment
)

// A piece is a range of a file, never empty, as the file's own map describes it. Reading, checking
// and surveying all stand on pieces.
type piece struct {
	start, end int64 // in the file
	at, stored int64 // where its bytes are in holder, and how many: a whole pcluster's
	holder     *node // the metabox, the packed inode, or nil for the image
	form       pieceForm
	algorithm  disk.Algorithm
	inline     bool // it follows the inode
	partial    bool // it is a prefix of what the pcluster decodes to
}

func (p *piece) length() int64 { return p.end - p.start }

// eachPiece yields the pieces of n from the one that holds offset, or for a map that must be
// walked from the cursor, until yield returns false.
func (r *Reader) eachPiece(n *node, from lookup.Cursor, offset int64, yield func(piece) bool) error {
	switch {
	case !n.hasContent():
		return nil
	case n.isCompressed():
		m, err := r.readMap(n)
		if err != nil {
			return err
		}
		return m.eachPiece(from, offset, yield)
	case n.fields.Layout == disk.LayoutChunks:
		return r.eachChunk(n, offset, yield)
	}
	for offset < n.Size {
		p, err := r.flatPiece(n, offset)
		if err != nil || !yield(p) {
			return err
		}
		offset = p.end
	}
	return nil
}

// flatPiece returns the blocks or the inline tail of a flat file, whichever holds offset.
func (r *Reader) flatPiece(n *node, offset int64) (piece, error) {
	d, tailStart := &n.fields, n.Size
	if d.Layout == disk.LayoutInline {
		tailStart = (n.Size - 1) &^ (r.blockSize - 1)
	}
	if offset >= tailStart {
		p := piece{start: tailStart, end: n.Size, form: formRaw}
		return p, r.placeInline(n, &p, n.xattrEnd(), p.length())
	}
	p := piece{end: tailStart}
	wide := r.has(disk.Incompat48Bit) && (d.Extended || d.HasImplicitLink())
	if d.Layout == disk.LayoutPlain && d.U == disk.HoleAddr && (!wide || d.UHigh == disk.HoleAddr48>>32) {
		return p, nil
	}
	p.form, p.at, p.stored = formRaw, r.blockAt(disk.BlockAddr(d.UHigh)<<32|disk.BlockAddr(d.U)), p.length()
	return p, checkAddress(n, &p)
}

// checkAddress makes sure that sums of a piece's offsets and lengths do not overflow.
func checkAddress(n *node, p *piece) error {
	if p.at < 0 || p.at+p.stored < 0 || p.at+p.length() < 0 {
		return n.corrupt("the data from byte %d on lies outside any image", p.start)
	}
	return nil
}

func (r *Reader) placeInline(n *node, p *piece, at, stored int64) error {
	p.inline, p.holder, p.at, p.stored = true, n.holder, at, stored
	if at&(r.blockSize-1)+stored > r.blockSize {
		return n.corrupt("%d bytes of inline data at %#x cross a block boundary", stored, at)
	}
	return nil
}

// unitCount returns how many units of 1<<unitBits bytes cover a size that is not 0.
func unitCount(size int64, unitBits uint8) int64 { return (size-1)>>unitBits + 1 }

// unitAt returns the bounds of the kth such unit of n.
func unitAt(n *node, k int64, unitBits uint8) piece {
	start := k << unitBits
	return piece{start: start, end: start + min(1<<unitBits, n.Size-start)}
}

// A table reads an inode's array of records, whose size is a power of two and their alignment.
type table struct {
	stretch
	from      area
	held      []byte
	heldStart int64
}

// record returns size bytes at an offset in the area. One read serves the records that follow.
func (t *table) record(at, size int64) (b []byte, err error) {
	const readSize = 4 << 10
	if at < t.heldStart || at+size > t.heldStart+int64(len(t.held)) {
		t.heldStart = max(at&^(readSize-1), t.start)
		end := max(min(disk.AlignUp(at+1, readSize), t.end), at+size)
		t.held, err = t.from.Bytes(t.heldStart, int(end-t.heldStart))
		if err != nil {
			t.held = nil
			return nil, err
		}
	}
	return t.held[at-t.heldStart:][:size], nil
}

// tableOf makes sure that a table lies in the area of n.
func (r *Reader) tableOf(n *node, start, length int64) (table, error) {
	size := r.storage.Size()
	if n.holder != nil {
		size = n.holder.Size
	}
	if length > size-start {
		return table{}, n.corrupt("a size of %d needs an index of %d bytes, which reaches past the end", n.Size, length)
	}
	return table{stretch: stretch{n.holder, start, start + length}, from: r.areaOf(n.holder)}, nil
}

func (r *Reader) chunkTable(n *node) (t table, chunkBits uint8, entrySize int64, err error) {
	format := uint16(n.fields.U)
	if format&^(disk.ChunkBitsMask|disk.ChunkIndexes|disk.Chunk48Bit) != 0 {
		return t, 0, 0, n.corrupt("unknown chunk format %#x", format)
	}
	chunkBits, entrySize = r.super.BlockBits+uint8(format&disk.ChunkBitsMask), disk.ChunkAddrSize
	if format&disk.ChunkIndexes != 0 {
		entrySize = disk.ChunkIndexSize
	}
	t, err = r.tableOf(n, disk.AlignUp(n.xattrEnd(), entrySize), unitCount(n.Size, chunkBits)*entrySize)
	return t, chunkBits, entrySize, err
}

func (r *Reader) eachChunk(n *node, offset int64, yield func(piece) bool) error {
	t, chunkBits, entrySize, err := r.chunkTable(n)
	if err != nil {
		return err
	}
	for k := offset >> chunkBits; t.start+k*entrySize < t.end; k++ {
		entry, err := t.record(t.start+k*entrySize, entrySize)
		if err != nil {
			return err
		}
		p := unitAt(n, k, chunkBits)
		if err := r.placeChunk(n, &p, entry); err != nil || !yield(p) {
			return err
		}
	}
	return nil
}

func (r *Reader) placeChunk(n *node, p *piece, entry []byte) error {
	address, hole, device := disk.BlockAddr(le.Uint32(entry[len(entry)-disk.ChunkAddrSize:])), disk.BlockAddr(disk.HoleAddr), 0
	if len(entry) == disk.ChunkIndexSize {
		// The kernel ignores the bits of a device id that no device needs.
		device = int(le.Uint16(entry[2:])) & (1<<bits.Len(uint(len(r.devices))) - 1)
		if n.fields.U&disk.Chunk48Bit != 0 {
			address, hole = address|disk.BlockAddr(le.Uint16(entry))<<32, disk.HoleAddr48
		}
	}
	switch {
	case address == hole:
		return nil
	case device > len(r.devices):
		return n.corrupt("a chunk is on device %d of %d", device, len(r.devices))
	case device > 0 && r.devices[device-1] == 0:
		return errOtherDevice
	case device > 0:
		address += r.devices[device-1]
	}
	p.form, p.at, p.stored = formRaw, r.blockAt(address), p.length()
	return checkAddress(n, p)
}
