package squashfs

import (
	"fmt"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
)

// listing is where a directory's entries went.
type listing struct {
	start, end place
	index      []indexedRun
}

type indexedRun struct {
	header place
	name   string // of its first entry
}

// writeBelow writes the listings of dir and all below it, and the inodes of all directories below
// it. A listing must follow its entries' inodes, so the order is that of ls -lR backwards: such a
// walk still needs each metadata block at one time only.
func (b *build) writeBelow(dir *tree.Inode) listing {
	var listings []listing
	for _, entry := range slices.Backward(dir.Entries()) {
		if entry.Inode.IsDir() {
			listings = append(listings, b.writeBelow(entry.Inode))
		}
	}
	if b.out.err != nil {
		return listing{}
	}
	for _, entry := range dir.Entries() {
		if entry.Inode.IsDir() {
			last := len(listings) - 1
			b.writeDirectory(entry.Inode, listings[last])
			listings = listings[:last]
		}
	}
	return b.writeListing(dir.Entries())
}

func (b *build) writeListing(entries []tree.Entry) listing {
	if len(entries) == 0 {
		return listing{}
	}
	t := b.directories
	l := listing{start: t.next()}
	stride := indexStride(len(entries))
	for unindexed := 0; len(entries) > 0 && b.out.err == nil; {
		// An index entry is cheapest where a run ends anyway, so it may come early or late.
		if unindexed >= stride*3/4 && len(entries) >= stride/2 {
			l.index, unindexed = append(l.index, indexedRun{t.next(), entries[0].Name}), 0
		}
		most := len(entries)
		if unindexed+most > stride*3/2 {
			most = stride - unindexed
		}
		run := b.writeRun(entries[:min(most, maxRunEntries)])
		entries, unindexed = entries[run:], unindexed+run
	}
	l.end = t.next()
	return l
}

// indexStride returns how many entries one index entry stands for. The kernel scans first the
// index and then the entries, so a lookup is cheapest when both are near the square root.
func indexStride(entries int) int {
	stride := 48
	for stride/2*(stride/2) < entries {
		stride += stride / 8
	}
	return stride
}

// writeRun writes as many entries as can share a header, and returns their number.
func (b *build) writeRun(entries []tree.Entry) (count int) {
	first := b.numbers[entries[0].Inode.Index]
	block := b.places[first-1].block()
	// Runs that point into one block get the same header if they can, which compresses well.
	position, base := b.inodes.position(block), b.firstNumbers[block]
	if !withinReach(first, base) {
		base = first
	}
	t := b.directories
	header := len(t.open)
	open := append32(t.open, 0, position, base)
	for _, entry := range entries {
		number := b.numbers[entry.Inode.Index]
		at := b.places[number-1]
		if at.block() != block || !withinReach(number, base) {
			break
		}
		open = append16(open, at.offset(), uint16(number-base), uint16(typeOf(entry.Inode.Mode)), uint16(len(entry.Name)-1))
		open = append(open, entry.Name...)
		count++
	}
	le.PutUint32(open[header:], uint32(count-1))
	t.commit(open)
	return count
}

func withinReach(number, base uint32) bool {
	difference := int64(number) - int64(base)
	return math.MinInt16 <= difference && difference <= math.MaxInt16
}

func (b *build) writeDirectory(dir *tree.Inode, l listing) {
	record := b.beginInode(dir)
	record.size, record.listing = uint64(l.end-l.start)+dotsSize, makeReference(0, l.start.offset())
	record.indexCount = uint16(len(l.index))
	// The kernel keeps its position in a listing in an int.
	if record.size > math.MaxInt32 {
		b.out.fail(fmt.Errorf("%q: a directory's listing is past SquashFS's limit of 2 GiB", b.tree.PathOf(dir)))
	}
	record.parent = b.numbers[dir.Parent().Index]
	if dir == b.tree.Root {
		record.parent = uint32(len(b.numbers)) + 1 // as mksquashfs has it
	}
	record.extended = record.needsExtended()

	t := b.inodes
	t.links = append(t.links, link{len(t.open) + record.listingBlockAt(), b.directories, l.start.block()})
	t.commit(record.append(t.open))
	for _, run := range l.index {
		open := append32(t.open, uint32(run.header-l.start))
		t.links = append(t.links, link{len(open), b.directories, run.header.block()})
		t.commit(append(append32(open, 0, uint32(len(run.name)-1)), run.name...))
	}
}
