package verity

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"sync"
)

// Damage is the first block that does not have the digest that the root hash vouches for.
type Damage struct {
	// InTree is true of a hash block, and false of a data block.
	InTree bool
	// Block counts from the start of its file, in blocks of Size bytes.
	Block, Size int64
	// Count is how many blocks of the data, or of that level, are bad.
	Count int64
}

// Offset returns the place of the block's first byte.
func (d *Damage) Offset() int64 { return d.Block * d.Size }

// Check returns nil if the tree and all data are what root vouches for. It goes from the top down,
// so that each level is sound before it judges the next.
func (t *Tree) Check(ctx context.Context, data, tree io.ReaderAt, root []byte, jobs int) (*Damage, error) {
	stored, err := t.RootHash(data, tree)
	if err != nil {
		return nil, err
	}
	levels := t.levels()
	if !bytes.Equal(stored, root) {
		if len(levels) == 0 {
			return &Damage{Size: t.DataBlockSize, Count: 1}, nil
		}
		return nil, &WrongRootError{stored}
	}
	for i, level := range slices.Backward(levels) {
		from, below := data, t.data()
		if i > 0 {
			from, below = tree, levels[i-1]
		}
		damage, err := t.checkRun(ctx, jobs, from, below, tree, level)
		if damage != nil {
			damage.InTree = i > 0
		}
		if damage != nil || err != nil {
			return damage, err
		}
	}
	return nil, nil
}

// WrongRootError tells that the top of a tree does not have the digest asked for.
type WrongRootError struct{ Stored []byte }

func (e *WrongRootError) Error() string {
	return fmt.Sprintf("the tree's root hash is %x: it is of another image, or its superblock or top block is damaged", e.Stored)
}

// checkRun compares the slots past the last block too, which must be zero. Otherwise a superblock,
// which no digest covers, could count fewer blocks and leave the last ones unchecked.
func (t *Tree) checkRun(ctx context.Context, jobs int, from io.ReaderAt, below run, tree io.ReaderAt, level run) (damage *Damage, err error) {
	var mutex sync.Mutex
	slotSize := t.slotSize()
	err = t.hashRun(ctx, jobs, from, below, func(index int64, computed []byte) error {
		stored := make([]byte, len(computed))
		if err := readFull(tree, stored, level.offset+index*level.blockSize); err != nil || bytes.Equal(stored, computed) {
			return err
		}
		mutex.Lock()
		defer mutex.Unlock()
		for slot := range t.slotsPerBlock() {
			if bytes.Equal(stored[slot*slotSize:][:slotSize], computed[slot*slotSize:][:slotSize]) {
				continue
			}
			block := below.offset/below.blockSize + index*t.slotsPerBlock() + slot
			if damage == nil {
				damage = &Damage{Block: block, Size: below.blockSize}
			}
			damage.Block, damage.Count = min(damage.Block, block), damage.Count+1
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return damage, nil
}
