package pipeline

import "cmp"

// FragmentPolicy says which tails share a fragment block. The zero value fills each block up to
// Policy.UnitSize, which is smallest; but one more file then moves the end of every later block.
//
// With a Spacing, the tails themselves say where a block ends: content-defined chunking, with
// whole tails in place of bytes. Two builds that differ in a file soon end a block at the same
// tail, and are the same from there on.
//
//	old  | a b c | d e f g | h i | j k l |
//	new  | a b c | d X | e f g | h i | j k l |
type FragmentPolicy struct {
	// A block of at least Least bytes ends after a tail that its own hash picks. The chance is the
	// tail's size over Spacing.
	Least, Spacing int
	// Most is a block's capacity, from Policy.TailLimit to Policy.UnitSize. 0 means the latter.
	Most int
	// Longest, if not 0, keeps a longer tail out of the blocks: it becomes its file's last unit.
	Longest int
	// NameGroups is how many more blocks are open for binary files whose name was seen before, as
	// that of a message catalogue is in the folder of each language. Such files are alike, and they
	// come, change and go together. Kept together they compress better, and disturb one place, not
	// many. Text is left out: a source file is more like its neighbours than like its namesakes.
	NameGroups int
}

// smallestGrouped leaves small files with their neighbours, which are read along with them.
const smallestGrouped = 8 << 10

func (p *Policy) fragmentCapacity() int { return cmp.Or(p.Fragments.Most, p.UnitSize) }

// fragmentBlock is tails back to back.
type fragmentBlock struct {
	pages chain
	size  int
	hash  uint64 // of its first tail
	// members are the blocks, as they were opened, that it consists of: itself, and any that were
	// joined to it at the end.
	members []blockMember
	copies  []<-chan struct{} // each is closed when a batch's tails are in the pages
	encoded encodedUnit
}

type blockMember struct{ opened, offset uint32 }

// tailCopy moves a tail, or a part of it, from the ring into a page.
type tailCopy struct{ dst, src []byte }

// tailPacker decides where each new tail goes. It touches none of their bytes: workers copy them.
type tailPacker struct {
	policy *Policy
	pool   *pagePool
	open   []*fragmentBlock // one for each class, and then for each name group; nil if empty
	opened uint32
	names  map[uint64]bool
}

func newTailPacker(policy *Policy, pool *pagePool) tailPacker {
	open := make([]*fragmentBlock, int(tailClasses)+policy.Fragments.NameGroups)
	return tailPacker{policy: policy, pool: pool, open: open, names: make(map[uint64]bool)}
}

// add returns a tail's place, whose Block counts blocks as they were opened. The blocks that it
// ends go to b.closed.
func (t *tailPacker) add(b *batch, it *item) Fragment {
	slot := t.slotFor(it)
	if block := t.open[slot]; block != nil && block.size+len(it.data) > t.policy.fragmentCapacity() {
		t.close(b, slot)
	}
	if t.open[slot] == nil {
		t.open[slot] = &fragmentBlock{hash: it.hash, members: []blockMember{{opened: t.opened}}}
		t.opened++
	}
	block := t.open[slot]
	place := Fragment{Block: block.members[0].opened, Offset: uint32(block.size), Size: uint32(len(it.data))}
	t.planCopy(b, block, it.data)
	if f := &t.policy.Fragments; f.Spacing != 0 && block.size >= f.Least && picks(it.hash, int64(len(it.data)), f.Spacing) {
		t.close(b, slot)
	}
	return place
}

// picks is true for a share of all hashes that is size over spacing. So of runs of any sizes, one
// is picked about every spacing bytes, and which one depends on nothing but the run.
func picks(hash uint64, size int64, spacing int) bool { return int64(hash%uint64(spacing)) < size }

func (t *tailPacker) slotFor(it *item) int {
	groups := uint64(t.policy.Fragments.NameGroups)
	if groups == 0 || it.name == 0 || it.class != binaryTail || len(it.data) < smallestGrouped {
		return int(it.class)
	}
	if !t.names[it.name] {
		t.names[it.name] = true
		return int(it.class)
	}
	return int(tailClasses) + int(it.name%groups)
}

func (t *tailPacker) planCopy(b *batch, block *fragmentBlock, tail []byte) {
	if b.copied == nil {
		b.copied = make(chan struct{})
	}
	if last := len(block.copies) - 1; last < 0 || block.copies[last] != b.copied {
		block.copies = append(block.copies, b.copied)
	}
	for len(tail) > 0 {
		room := t.grow(block, len(tail))
		b.copies = append(b.copies, tailCopy{room, tail[:len(room)]})
		tail = tail[len(room):]
	}
}

// grow adds up to n bytes to a block, as many as its last page has room for, and returns them.
func (t *tailPacker) grow(block *fragmentBlock, n int) []byte {
	if len(block.pages) == 0 || len(block.pages[len(block.pages)-1]) == t.pool.size {
		block.pages = append(block.pages, t.pool.get())
	}
	page := &block.pages[len(block.pages)-1]
	used := len(*page)
	*page = (*page)[:min(used+n, t.pool.size)]
	block.size += len(*page) - used
	return (*page)[used:]
}

func (t *tailPacker) close(b *batch, slot int) {
	block := t.open[slot]
	t.open[slot] = nil
	if t.policy.Align != 0 {
		// A pack of EROFS's compact index covers two blocks, and only clusters that are neighbours.
		end := min(roundUp(block.size, 2*t.policy.Align), t.policy.UnitSize)
		for block.size < end {
			clear(t.grow(block, end-block.size))
		}
	}
	b.closed = append(b.closed, block)
}

// closeAll ends the blocks that are still open. It joins short ones, or a small tree would pay for
// dozens that are nearly empty.
func (t *tailPacker) closeAll(b *batch) {
	short := -1 // the slot of the block that others join
	for slot, block := range t.open {
		if block == nil || slot == int(denseTail) || block.size >= t.policy.Fragments.Least+t.policy.Fragments.Spacing {
			continue
		}
		if short < 0 || t.open[short].size+block.size > t.policy.fragmentCapacity() {
			short = slot
			continue
		}
		t.open[short].join(block)
		t.open[slot] = nil
	}
	t.joinDense()
	for slot, block := range t.open {
		if block != nil {
			t.close(b, slot)
		}
	}
}

// joinDense puts the last dense tails behind other ones, if each block would end in padding. Such a
// format compresses cluster by cluster, so they do those no harm.
func (t *tailPacker) joinDense() {
	dense := t.open[denseTail]
	if dense == nil || t.policy.Align == 0 {
		return
	}
	for _, block := range t.open {
		if block != nil && block != dense && block.size+dense.size <= t.policy.fragmentCapacity() {
			block.join(dense)
			t.open[denseTail] = nil
			return
		}
	}
}

func (f *fragmentBlock) join(other *fragmentBlock) {
	f.members = append(f.members, blockMember{other.members[0].opened, uint32(f.size)})
	f.pages, f.copies = append(f.pages, other.pages...), append(f.copies, other.copies...)
	f.size += other.size
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
