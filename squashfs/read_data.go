package squashfs

import (
	"bytes"

	"github.com/mkimg/mkimg/common/lookup"
)

// extentsPerRun bounds one call of Extents.
const extentsPerRun = 256

// tailSize returns how many of a file's bytes lie in a fragment.
func (r *Reader) tailSize(n *node) int64 {
	if n.fragment == none32 {
		return 0
	}
	return int64(n.size) & (r.blockSize() - 1)
}

// blockCount returns the length of a file's block list.
func (r *Reader) blockCount(n *node) int64 {
	return int64((n.size - uint64(r.tailSize(n)) + uint64(r.blockSize()) - 1) >> r.super.BlockLog)
}

// Extents implements lookup.Backend. A cursor's state is a reference into the block list and the
// position of the block that it stands for.
func (r *Reader) Extents(dst []lookup.Extent, file *lookup.Inode, from lookup.Cursor, _ int64) ([]lookup.Extent, lookup.Cursor, error) {
	n := nodeOf(file)
	if from.Offset == 0 {
		from.State = [3]uint64{uint64(n.trailer), n.start}
	}
	c := r.cursorAt(r.inodeArea(), reference(from.State[0]))
	offset, position := from.Offset, int64(from.State[1])
	first, blocksEnd := len(dst), file.Size-r.tailSize(n)
	for offset < blocksEnd && len(dst)-first < extentsPerRun {
		word, length := c.readLengthWord(), min(r.blockSize(), blocksEnd-offset)
		if word.raw() && word.stored() != length {
			c.fail("a raw block of %d bytes stands for %d bytes of a file", word.stored(), length)
		}
		if c.err != nil {
			return dst, from, c.err
		}
		if word != 0 {
			dst = append(dst, blockExtent(position, word, offset, length, length))
		} else {
			more := c.skipZeroWords((blocksEnd - offset - 1) / r.blockSize())
			length = min((1+more)*r.blockSize(), blocksEnd-offset)
			dst = append(dst, lookup.Extent{Offset: offset, Length: length})
		}
		offset, position = offset+length, position+word.stored()
	}
	if offset == blocksEnd && offset < file.Size {
		tail, err := r.tailExtent(n)
		if err != nil {
			return dst, from, err
		}
		dst, offset = append(dst, tail), file.Size
	}
	return dst, lookup.Cursor{Offset: offset, State: [3]uint64{uint64(c.reference()), uint64(position)}}, nil
}

func (c *cursor) readLengthWord() lengthWord {
	word := lengthWord(c.uint32())
	if word.stored() > c.r.blockSize() {
		c.fail("the length word %#x is too large for blocks of %d bytes", uint32(word), c.r.blockSize())
	}
	return word
}

// skipZeroWords stays within the current metadata block, so that no extent is much work.
func (c *cursor) skipZeroWords(most int64) int64 {
	rest := c.data[c.offset:]
	rest = rest[:min(int64(len(rest)), most*lengthWordSize)]
	words := (len(rest) - len(bytes.TrimLeft(rest, "\x00"))) / lengthWordSize
	c.offset += words * lengthWordSize
	return int64(words)
}

// blockExtent maps length bytes of a file to the start of a block that needs the given room.
func blockExtent(position int64, word lengthWord, offset, length, room int64) lookup.Extent {
	if word.raw() {
		return lookup.Extent{Offset: offset, Length: length, Kind: lookup.Raw, Start: position}
	}
	block := lookup.Block{Offset: position, Stored: uint32(word), Decoded: uint32(room)}
	return lookup.Extent{Offset: offset, Length: length, Kind: lookup.Encoded, Block: block}
}

func (r *Reader) tailExtent(n *node) (lookup.Extent, error) {
	position, word, err := r.fragmentBlock(n.fragment)
	if err != nil {
		return lookup.Extent{}, err
	}
	length, room := r.tailSize(n), r.blockSize()
	if word.raw() {
		room = word.stored()
	}
	if int64(n.fragmentOffset)+length > room {
		return lookup.Extent{}, lookup.Corrupt(position, "a tail of %d bytes at %d lies outside its fragment block", length, n.fragmentOffset)
	}
	extent := blockExtent(position, word, int64(n.size)-length, length, room)
	extent.Start += int64(n.fragmentOffset)
	return extent, nil
}

func (r *Reader) fragmentBlock(slot uint32) (position int64, word lengthWord, err error) {
	entry, err := r.tableEntry(&r.fragments, slot)
	if err != nil {
		return 0, 0, err
	}
	position, word = int64(le.Uint64(entry)), lengthWord(le.Uint32(entry[pointerSize:]))
	if word.stored() == 0 || word.stored() > r.blockSize() || position < 0 || position > r.bytesUsed()-word.stored() {
		return 0, 0, lookup.Corrupt(r.fragments.list.start, "fragment block %d cannot be at %#x with the length word %#x", slot, uint64(position), uint32(word))
	}
	return position, word, nil
}

// Decode implements lookup.Backend.
func (r *Reader) Decode(dst []byte, b lookup.Block) (n int, err error) {
	err = r.storage.View(b.Offset, int(b.Stored), func(src []byte) (err error) {
		n, err = r.decoder.Decode(dst, src)
		if err != nil {
			return lookup.Corrupt(b.Offset, "%w", err)
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	return n, nil
}

// readBlockList passes a file's block list and returns where the blocks lie. It tells visit, if
// that is not nil, of each compressed one.
func (c *cursor) readBlockList(n *node, visit func(stream area)) area {
	blocks := area{int64(n.start), int64(n.start)}
	for left := c.r.blockCount(n); left > 0 && c.err == nil; left-- {
		word := c.readLengthWord()
		if visit != nil && word != 0 && !word.raw() {
			visit(area{blocks.end, blocks.end + word.stored()})
		}
		blocks.end += word.stored()
	}
	return blocks
}
