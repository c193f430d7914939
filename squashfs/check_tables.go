package squashfs

import (
	"cmp"
	"slices"

	"github.com/mkimg/mkimg/common/lookup"
)

// checkTables walks backwards from the end, as the kernel and unsquashfs do: each table must end
// where the next begins.
func (c *check) checkTables() {
	r := c.r
	ids, err := r.openIDTable()
	c.failed(err)
	c.exports, err = r.openExportTable()
	if c.failed(err) {
		c.exports = lookupTable{}
	}

	next, sound := r.bytesUsed(), true
	if r.xattrIDs.count > 0 {
		sound = c.checkLookupTable(&r.xattrIDs, xattrHeaderSize, next)
		next = r.pairs.start
		c.checkPairs()
	}
	for _, t := range []*lookupTable{&ids, &c.exports, &r.fragments} {
		if t.count > 0 {
			if !c.checkLookupTable(t, 0, next) {
				sound = false
				break
			}
			next = t.pointers[0]
		}
	}
	c.inodes = c.walkBlocks("inode", r.inodeArea())
	directories := area{r.inodeArea().end, next}
	switch {
	case !sound:
		c.exports = lookupTable{}
	case directories.size() < 0:
		c.fault(directories.start, "the directory table starts after the table that should follow it, at %#x", next)
	default:
		c.directories = c.walkBlocks("directory", directories)
		c.checkFragments()
	}
}

// checkLookupTable reports whether t is sound. gap is what lies between its blocks and its list.
func (c *check) checkLookupTable(t *lookupTable, gap, next int64) bool {
	if t.list.end != next {
		c.fault(t.list.start, "the %s table ends at %#x, and what follows it starts at %#x", t.name, t.list.end, next)
		return false
	}
	left := int64(t.count) * t.entrySize
	for i, pointer := range t.pointers {
		following := t.list.start - gap
		if i+1 < len(t.pointers) {
			following = t.pointers[i+1]
		}
		if pointer < 0 || pointer >= following || following-pointer > metadataHeaderSize+metadataSize {
			c.fault(t.list.start, "block %d of the %s table, at %#x, is not just before %#x", i, t.name, uint64(pointer), uint64(following))
			return false
		}
		block, ok := c.checkMetadataBlock(pointer)
		if !ok {
			return false
		}
		want := min(left, metadataSize)
		if int64(len(block.Data)) != want {
			c.fault(pointer, "block %d of the %s table has %d bytes, not %d", i, t.name, len(block.Data), want)
			return false
		}
		left -= want
	}
	return true
}

func (c *check) checkMetadataBlock(position int64) (lookup.MetadataBlock, bool) {
	block, err := c.r.metadataBlock(position)
	if c.failed(err) {
		return block, false
	}
	payload, raw, err := c.r.metadataPayload(position)
	if c.failed(err) || raw {
		return block, err == nil
	}
	problems := c.checkStream(payload, len(block.Data) == metadataSize)
	c.problems = append(c.problems, problems...)
	return block, !slices.ContainsFunc(problems, func(p lookup.Problem) bool { return !p.Warning })
}

// blockChain is the metadata blocks of one table. The zero value stands for a damaged table.
type blockChain struct {
	positions []int64 // and the table's end
	size      place
}

func (c *check) walkBlocks(name string, table area) (chain blockChain) {
	position := table.start
	for position < table.end {
		if chain.size%metadataSize != 0 {
			c.fault(chain.positions[len(chain.positions)-1], "a short metadata block in the middle of the %s table", name)
			return blockChain{}
		}
		block, ok := c.checkMetadataBlock(position)
		if !ok {
			return blockChain{}
		}
		chain.positions, chain.size = append(chain.positions, position), chain.size+place(len(block.Data))
		position = block.Next
	}
	if position != table.end {
		c.fault(table.end, "the last block of the %s table runs into the next table", name)
		return blockChain{}
	}
	chain.positions = append(chain.positions, table.end)
	return chain
}

func (b *blockChain) known() bool { return b.positions != nil }

// locate reports whether a reference is to a byte of the table or to its end, and to which.
func (b *blockChain) locate(at reference) (place, bool) {
	block, found := slices.BinarySearch(b.positions, b.positions[0]+at.block())
	p := place(block)*metadataSize + place(at.offset())
	if block == len(b.positions)-1 && at.offset() == 0 {
		p = b.size
	}
	return p, found && at.offset() < metadataSize && p <= b.size
}

func (c *check) checkFragments() {
	if count := c.r.fragments.count; int64(count) > max(c.data.size(), 0) {
		c.fault(c.data.start, "%d fragment blocks do not fit the data area", count)
		return
	}
	for slot := range c.r.fragments.count {
		position, word, err := c.r.fragmentBlock(slot)
		if c.failed(err) {
			break
		}
		block := area{position, position + word.stored()}
		if !c.data.holds(block) {
			c.fault(position, "fragment block %d lies outside the data area", slot)
			break
		}
		c.fragments = append(c.fragments, block)
	}
	slices.SortFunc(c.fragments, func(a, b area) int { return cmp.Compare(a.start, b.start) })
}

// checkPairs makes sure that no out-of-line xattr refers to a part of a pair other than the length
// of an inline value.
func (c *check) checkPairs() {
	chain := c.walkBlocks("xattr", c.r.pairs)
	if !chain.known() {
		return
	}
	forbidden := make([]byte, chain.size/8+1)
	mark := func(pairs *cursor, p pair) {
		start, ok := chain.locate(p.start)
		if !ok {
			pairs.fail("an xattr set's reference %#x is not to the start of a metadata block", p.start)
		}
		pairs.skip(int64(p.size))
		length := start + place(xattrKeySize+len(p.suffix))
		for at := start; at < min(start+place(p.storedSize()), chain.size); at++ {
			if at != length || p.outOfLine {
				forbidden[at/8] |= 1 << (at % 8)
			}
		}
	}
	followReference := func(pairs *cursor, p pair) {
		if !p.outOfLine {
			pairs.skip(int64(p.size))
		} else if at, ok := chain.locate(pairs.readReference()); !ok || forbidden[at/8]&(1<<(at%8)) != 0 {
			pairs.fail("the out-of-line xattr %q does not refer to the length of a value", p.namespace.Prefix()+string(p.suffix))
		}
	}
	if !c.failed(c.r.eachPair(mark)) {
		c.failed(c.r.eachPair(followReference))
	}
}
