package erofs

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// commonPageSize is the smallest page, and so the largest block that every kernel mounts.
const commonPageSize = 4096

// check is one deep check of an image. A fault is what Linux refuses or reads wrong. What it reads
// right is at most a warning, which says who else may mind.
type check struct {
	*Reader
	problems []lookup.Problem
	warned   map[string]bool

	inodes    uint64
	used      disk.IncompatFeatures // by the inodes met so far
	dataEnd   int64                 // of the last byte of the image that they use
	indexes   indexBudget
	pclusters map[int64]pclusterUse
}

// NewCheck implements lookup.Checker.
func (r *Reader) NewCheck() lookup.Check {
	return &check{Reader: r, warned: map[string]bool{}, indexes: r.newIndexBudget(), pclusters: map[int64]pclusterUse{}}
}

func (c *check) fault(err error) {
	if err != nil {
		c.problems = append(c.problems, lookup.Problem{Err: err})
	}
}

// warn reports each message once.
func (c *check) warn(message string) {
	if !c.warned[message] {
		c.warned[message] = true
		c.problems = append(c.problems, lookup.Problem{Err: errors.New(message), Warning: true})
	}
}

func (c *check) takeProblems() []lookup.Problem {
	problems := c.problems
	c.problems = nil
	return problems
}

// need reports the first use of a feature that the superblock does not announce. A kernel from
// before the feature would mount such an image, and misread it.
func (c *check) need(n *node, f disk.IncompatFeatures, what string) {
	if c.used&f == 0 && !c.has(f) {
		c.fault(n.corrupt("%s without the feature bit %#x", what, uint32(f)))
	}
	c.used |= f
}

// Inode implements lookup.Check.
func (c *check) Inode(inode, parent *lookup.Inode) []lookup.Problem {
	n := nodeOf(inode)
	c.inodes++
	c.checkFields(n)
	c.checkXattrs(n)
	if c.checkData(n) && n.IsDir() {
		c.checkDirectory(n, parent.ID)
	}
	return c.takeProblems()
}

// Finish implements lookup.Check.
func (c *check) Finish() []lookup.Problem {
	hidden := uint64(0)
	for _, n := range c.hiddenFiles() {
		hidden++
		_, err := c.Xattrs(&n.Inode)
		c.fault(err)
		c.checkData(n)
	}
	c.checkMetaboxBlocks()
	c.checkConfigs()
	s := &c.super
	if s.Inodes < c.inodes || s.Inodes > c.inodes+hidden { // as after mkfs.erofs --incremental
		c.warn(fmt.Sprintf("the superblock counts %d inodes, and %d have a path; only df shows that", s.Inodes, c.inodes))
	}
	c.checkSize()
	if s.PackedNid != 0 && c.packed == nil {
		c.fault(badSuperblock("it names a packed inode without the feature bit %#x", uint32(disk.IncompatFragments)))
	}
	if s.PrefixCount != 0 && !c.has(disk.IncompatLongPrefixes) {
		c.fault(badSuperblock("it has long xattr prefixes without the feature bit %#x", uint32(disk.IncompatLongPrefixes)))
	}
	if c.blockSize > commonPageSize {
		c.warn(fmt.Sprintf("only a kernel with pages of %d bytes or more mounts blocks of that size", c.blockSize))
	}
	if s.Compat&disk.CompatXattrFilter != 0 && s.FilterReserved != 0 {
		c.warn("a reserved byte of the superblock makes the kernel ignore the xattr name filters")
	}
	return c.takeProblems()
}

// checkSize holds the superblock's count of blocks against the file and the data. The count may
// include extra devices, which need not be appended.
func (c *check) checkSize() {
	declared, size := c.declaredSize(), c.storage.Size()
	endsAtDevice := slices.ContainsFunc(c.devices, func(start disk.BlockAddr) bool { return c.blockAt(start) == size })
	switch {
	case declared < 0 || declared > size && !endsAtDevice:
		c.fault(badSuperblock("its count of blocks makes %d bytes, and the image is cut short at %d", declared, size))
	case c.dataEnd > declared && len(c.devices) == 0:
		c.fault(badSuperblock("its count of blocks makes %d bytes, and files use %d", declared, c.dataEnd))
	}
}

func (r *Reader) hiddenFiles() (files []*node) {
	for _, n := range [...]*node{r.packed, r.metabox} {
		if n != nil {
			files = append(files, n)
		}
	}
	return files
}

// checkMetaboxBlocks covers the blocks that no file's data leads to.
func (c *check) checkMetaboxBlocks() {
	if c.metabox == nil {
		return
	}
	// checkData has reported any error.
	_ = c.eachPiece(c.metabox, lookup.Cursor{}, 0, func(p piece) bool {
		if p.form == formCompressed {
			c.fault(c.checkBlock(c.blockOf(&p)))
		}
		return len(c.problems) == 0
	})
}

// windowRanges holds the windows that a kernel accepts in each config record. It always has
// the largest for DEFLATE, so it takes the 0 bits that mkfs.erofs -zlibdeflate writes.
var windowRanges = [disk.AlgorithmCount]struct{ least, most int64 }{
	{1, disk.LZ4MaxDistance}, {4 << 10, 8 << 20}, {1, 1 << 15}, {1 << disk.ZstdMinWindowBits, disk.MaxPclusterSize},
}

func (c *check) checkConfigs() {
	if !c.has(disk.IncompatConfigs) {
		return
	}
	for a, config := range c.configs {
		name, allowed := disk.AlgorithmStreams[a], windowRanges[a]
		switch {
		case c.decoders[a] == nil:
		case config.Format != 0:
			c.fault(badSuperblock("the %v record has the unknown format %d", name, config.Format))
		case config.Window < allowed.least || config.Window > allowed.most:
			c.fault(badSuperblock("the %v record's window of %d bytes is not from %d to %d", name, config.Window, allowed.least, allowed.most))
		case int64(config.PclusterBlocks)*c.blockSize > disk.MaxPclusterSize:
			c.fault(badSuperblock("the %v record allows pclusters of %d blocks, above %d bytes", name, config.PclusterBlocks, disk.MaxPclusterSize))
		}
	}
	if bits.OnesCount16(c.super.Algorithms) > 1 {
		c.warn("the image declares more than one codec, which some stable kernels fail to read")
	}
}
