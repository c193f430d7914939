package squashfs

import (
	"context"
	"fmt"
	"math"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
)

// plan numbers the inodes, fills the id, xattr and fragment tables, and finds all that the
// format cannot hold, before any metadata is written.
func (b *build) plan(ctx context.Context) error {
	if err := b.tree.FitLinux(); err != nil {
		return err
	}
	inodes := b.tree.Inodes
	if uint64(len(inodes)) >= math.MaxUint32 {
		return fmt.Errorf("%d inodes are past SquashFS's limit of %d", len(inodes), uint32(math.MaxUint32-1))
	}
	b.fragments.slots = make([]uint32, len(b.placement.FragmentBlocks))
	b.numbers = make([]uint32, len(inodes))
	var directories []*tree.Inode
	var number uint32
	for _, n := range inodes {
		if err := b.planInode(n); err != nil {
			return fmt.Errorf("%q: %w", b.tree.PathOf(n), err)
		}
		if !n.IsDir() {
			number++
			b.numbers[n.Index] = number
			continue
		}
		if err := context.Cause(ctx); err != nil {
			return err
		}
		directories = append(directories, n)
	}
	for _, dir := range directories {
		number++
		b.numbers[dir.Index] = number
	}
	b.fragments.assignSlots()
	if len(b.xattrs.sets) > 0 {
		return b.require(xattrKernel, "an xattr in SquashFS")
	}
	return nil
}

func (b *build) planInode(n *tree.Inode) error {
	if tail := b.dataOf(n).Tail; tail.Size > 0 {
		b.fragments.slots[tail.Block] = 1
	}
	if _, exact := clampTime(n.Mtime.Sec); !exact {
		b.warn("SquashFS holds only times from 1970 to 2106; stored the nearest", n)
	}
	uidSlot, gidSlot := b.ids.slot(n.UID), b.ids.slot(n.GID)
	if max(uidSlot, gidSlot) >= maxIDs {
		return fmt.Errorf("owner %d:%d is past SquashFS's limit of 65,535 different user and group ids", n.UID, n.GID)
	}
	return b.planXattrs(n)
}

func (b *build) warn(message string, n *tree.Inode) {
	b.tree.Warn(message, func() string { return b.tree.PathOf(n) })
}

func (b *build) dataOf(n *tree.Inode) pipeline.File {
	if n.Data == tree.NoData {
		return pipeline.File{}
	}
	return b.placement.File(pipeline.FileID(n.Data))
}

// clampTime returns the nearest time that the format has.
func clampTime(seconds int64) (stored uint32, exact bool) {
	stored = uint32(min(max(seconds, 0), math.MaxUint32))
	return stored, int64(stored) == seconds
}

// idTable holds the uids and gids in order of first use.
type idTable struct {
	values []uint32
	slots  map[uint32]int
}

func (t *idTable) slot(id uint32) int {
	if len(t.values) > 0 && t.values[0] == id {
		return 0
	}
	slot, ok := t.slots[id]
	if !ok {
		if t.slots == nil {
			t.slots = make(map[uint32]int)
		}
		slot = len(t.values)
		t.slots[id], t.values = slot, append(t.values, id)
	}
	return slot
}

// fragmentTable leaves out the blocks that hold only tails of replaced files, since unsquashfs
// refuses more fragment blocks than inodes.
type fragmentTable struct {
	slots []uint32 // by the pipeline's block number; until assignSlots, 1 marks a used block
	used  []int
}

func (t *fragmentTable) assignSlots() {
	for block, mark := range t.slots {
		if mark != 0 {
			t.slots[block] = uint32(len(t.used))
			t.used = append(t.used, block)
		}
	}
}

func (b *build) appendFragmentEntry(dst []byte, slot int) []byte {
	extent := b.placement.FragmentBlocks[b.fragments.used[slot]][0]
	return append32(le.AppendUint64(dst, uint64(extent.Offset)), uint32(wordOf(extent)), 0)
}
