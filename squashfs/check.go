package squashfs

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/lookup"
)

// check is one pass over an image. The tables are examined when it starts, so that each inode can
// be held against them.
type check struct {
	r        *Reader
	problems []lookup.Problem // of the image as a whole, not yet handed over

	data                area   // where data and fragment blocks may lie
	window              uint32 // the largest zstd window or xz dictionary that the kernel has room for
	inodes, directories blockChain
	exports             lookupTable
	fragments           []area // in order of position

	numbers      map[uint32]struct{}
	records      []record
	listingBytes uint64
	recordBytes  int64
	warned       [streamWarnings]atomic.Bool
}

// record is the range that an inode takes in its table.
type record struct {
	start, end place
	number     uint32
}

// NewCheck implements lookup.Checker.
func (r *Reader) NewCheck() lookup.Check {
	c := &check{r: r, numbers: make(map[uint32]struct{})}
	c.checkSuperblock()
	c.checkTables()
	return c
}

// Finish implements lookup.Check.
func (c *check) Finish() []lookup.Problem {
	if found, stated := len(c.numbers), c.r.super.InodeCount; uint64(found) != uint64(stated) {
		c.fault(0, "the superblock counts %d inodes, and the directories reach %d", stated, found)
	}
	slices.SortFunc(c.records, func(a, b record) int { return cmp.Compare(a.start, b.start) })
	for i := 1; i < len(c.records); i++ {
		if before, after := c.records[i-1], c.records[i]; before.end > after.start {
			c.fault(c.inodes.positions[after.start.block()], "inode %d runs into inode %d", before.number, after.number)
			break
		} else if before.end < after.start {
			// No builder leaves a gap, so a length in the inode has shrunk.
			c.fault(c.inodes.positions[before.start.block()], "unused bytes follow inode %d", before.number)
			break
		}
	}
	return c.problems
}

// takeFaults hands over the faults found so far. Those of the tables go with the root, ahead of
// the many that they cause.
func (c *check) takeFaults() (faults []lookup.Problem) {
	c.problems = slices.DeleteFunc(c.problems, func(p lookup.Problem) bool {
		if !p.Warning {
			faults = append(faults, p)
		}
		return !p.Warning
	})
	return faults
}

func (c *check) fault(position int64, format string, args ...any) {
	c.failed(lookup.Corrupt(position, format, args...))
}

// failed records err, and reports whether there is one.
func (c *check) failed(err error) bool {
	if err != nil {
		c.problems = append(c.problems, lookup.Problem{Err: err})
	}
	return err != nil
}

func warning(format string, args ...any) lookup.Problem {
	return lookup.Problem{Err: fmt.Errorf(format, args...), Warning: true}
}

func (c *check) checkSuperblock() {
	r, s := c.r, &c.r.super
	if r.streamed {
		c.problems = append(c.problems, warning("the superblock is at the end, as mksquashfs -stream puts it; Linux cannot mount that"))
	} else if end := r.bytesUsed() + -r.bytesUsed()&(deviceBlockSize-1); r.storage.Size() < end {
		c.problems = append(c.problems, warning("the image is not padded to 4 KiB, so Linux may be unable to read its end"))
	}
	if s.Compressor == compressorLZMA {
		c.problems = append(c.problems, warning("no Linux release has SquashFS's lzma compressor"))
	}
	if uint64(s.IDCount) > 2*uint64(s.InodeCount) {
		c.fault(0, "%d ids are too many for %d inodes, and unsquashfs refuses the image", s.IDCount, s.InodeCount)
	}
	if s.FragmentCount > s.InodeCount {
		c.fault(0, "%d fragment blocks are too many for %d inodes, and unsquashfs refuses the image", s.FragmentCount, s.InodeCount)
	}
	c.checkOptions()
}

func (c *check) checkOptions() {
	s := &c.r.super
	record, dataStart, err := c.r.compressorOptions()
	c.data, c.window = area{dataStart, int64(s.InodeTable)}, max(s.BlockSize, metadataSize)
	switch size := compressors[s.Compressor].optionsSize; {
	case c.failed(err):
	case record == nil:
		if s.Compressor == compressorLZ4 {
			c.fault(superblockSize, "lz4 needs compressor options, and the image has none")
		}
	case len(record) < size || c.data.size() < 0:
		c.fault(superblockSize, "the compressor options cannot have %d bytes", len(record))
	case s.Compressor == compressorLZ4 && le.Uint32(record) != lz4Version:
		c.fault(superblockSize, "the lz4 options have version %d, not %d", le.Uint32(record), lz4Version)
	case s.Compressor == compressorXZ:
		if dictionary := le.Uint32(record); validDictionary(dictionary) {
			c.window = dictionary
		} else {
			c.fault(superblockSize, "the xz options have a dictionary of %d bytes, which is not 2^n or 3 × 2^n", dictionary)
		}
	}
}
