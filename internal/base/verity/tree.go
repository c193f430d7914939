package verity

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"math/bits"
)

// A Tree is the shape of a hash tree: what its superblock says, and where that is.
type Tree struct {
	Algorithm                    string
	Salt                         []byte
	UUID                         [16]byte
	DataBlockSize, HashBlockSize int64
	DataBlocks                   int64
	// Offset is the superblock's: 0 in a file of its own, and else the end of the data.
	Offset int64
}

// A run is consecutive blocks: the data, or one level.
type run struct{ offset, blockSize, blocks int64 }

func (r run) end() int64 { return r.offset + r.blocks*r.blockSize }

func (t *Tree) data() run { return run{0, t.DataBlockSize, t.DataBlocks} }

// DataSize returns how many bytes the tree covers.
func (t *Tree) DataSize() int64 { return t.data().end() }

// slotSize is a digest's size, rounded up to a power of two.
func (t *Tree) slotSize() int64 { return 1 << bits.Len(uint(algorithms[t.Algorithm].Size()-1)) }

func (t *Tree) slotsPerBlock() int64 { return t.HashBlockSize / t.slotSize() }

// firstBlock is where the top level starts, in hash blocks.
func (t *Tree) firstBlock() int64 { return divideUp(t.Offset+superblockSize, t.HashBlockSize) }

// levels returns level 0 first. A single data block has none: its digest is the root hash.
func (t *Tree) levels() (levels []run) {
	for blocks := t.DataBlocks; blocks > 1; {
		blocks = divideUp(blocks, t.slotsPerBlock())
		levels = append(levels, run{blockSize: t.HashBlockSize, blocks: blocks})
	}
	offset := t.firstBlock() * t.HashBlockSize
	for i := len(levels) - 1; i >= 0; i-- {
		levels[i].offset = offset
		offset = levels[i].end()
	}
	return levels
}

// End returns the offset just past the tree.
func (t *Tree) End() int64 {
	if levels := t.levels(); len(levels) > 0 {
		return levels[0].end()
	}
	return t.firstBlock() * t.HashBlockSize
}

// Table returns the line that sets up the device in the kernel, as dmsetup takes it. DATA_DEVICE
// and HASH_DEVICE stand for the devices' paths; for an appended tree both are the first.
func (t *Tree) Table(root []byte) string {
	hashDevice := "HASH_DEVICE"
	if t.Offset > 0 {
		hashDevice = "DATA_DEVICE"
	}
	return fmt.Sprintf("0 %d verity 1 DATA_DEVICE %s %d %d %d %d %s %x %s", t.DataSize()/sectorSize, hashDevice,
		t.DataBlockSize, t.HashBlockSize, t.DataBlocks, t.firstBlock(), t.Algorithm, root, t.SaltText())
}

// SaltText returns the salt as veritysetup and the kernel take it: in hex, or "-" for none.
func (t *Tree) SaltText() string { return cmp.Or(hex.EncodeToString(t.Salt), "-") }

// UUIDText returns the UUID in its usual form.
func (t *Tree) UUIDText() string {
	u := t.UUID[:]
	return fmt.Sprintf("%x-%x-%x-%x-%x", u[:4], u[4:6], u[6:8], u[8:10], u[10:])
}

func divideUp(n, by int64) int64 { return (n + by - 1) / by }
