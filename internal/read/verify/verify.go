package verify

import (
	"context"
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/internal/expansion"
	"github.com/mkimg/mkimg/internal/mtree"
)

// largestSearchedInFull is the size of a listing of several thousand names.
const largestSearchedInFull = 128 << 10

// Options tune a check.
type Options struct {
	Workers  int   // that decode blocks; at least 1
	MaxBytes int64 // for expansion.NewBudget
}

// Image checks an image. Damage goes into the report; the only error is that of the context.
func Image(ctx context.Context, img *lookup.Image, options Options) (*Report, error) {
	c := &checker{
		Report: Report{Format: img.Format().Name, Problems: []Finding{}, Warnings: []Warning{}},
		image:  img,
		format: newFormatCheck(img),
		budget: expansion.NewBudget(img, options.MaxBytes),
		files:  map[lookup.ID]int{},
		blocks: map[lookup.Block]blockUse{},
		sets:   map[uint32]bool{},
	}
	complete := true
	for step, err := range img.Root().Walk("/") {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		if err != nil {
			c.problem(step.Path, err)
			complete = false
			continue
		}
		c.checkStep(step)
		if c.budget.Exhausted() {
			return &c.Report, nil
		}
	}
	if err := c.checkBlocks(ctx, options.Workers); err != nil {
		return nil, err
	}
	if complete { // or else every total would be wrong too
		c.checkLinkCounts()
		c.add("", c.format.Finish())
	}
	return &c.Report, nil
}

type checker struct {
	Report
	image  *lookup.Image
	format lookup.Check
	budget *expansion.Budget

	files  map[lookup.ID]int // for each inode but directories, its place in links
	links  []linkCount
	blocks map[lookup.Block]blockUse
	sets   map[uint32]bool // the shared xattr sets that have been checked
}

type linkCount struct {
	path          string // the first
	stored, found uint32
}

func (c *checker) add(path string, problems []lookup.Problem) {
	for _, p := range problems {
		if p.Warning {
			c.warn(path, p.Err.Error())
		} else {
			c.problem(path, p.Err)
		}
	}
}

func (c *checker) checkStep(step lookup.Step) {
	c.Entries++
	if step.Depth > 0 {
		if err := c.checkEntry(step); err != nil {
			c.problem(step.Path, err)
		}
	}
	n := step.Node
	if !n.IsDir() {
		if i, met := c.files[n.ID]; met {
			c.links[i].found++
			return
		}
		c.files[n.ID] = len(c.links)
		c.links = append(c.links, linkCount{step.Path, n.Nlink, 1})
	}
	c.Inodes++
	c.add(step.Path, c.format.Inode(n.Inode, step.Parent.Inode))
	c.checkXattrs(step.Path, n)
	if c.budget.Exhausted() {
		return
	}
	switch err := c.checkContent(step.Path, n); {
	case errors.Is(err, errors.ErrUnsupported):
		c.warn(step.Path, "the data is on another device, and was not checked")
	case err != nil:
		c.problem(step.Path, err)
	}
}

func (c *checker) checkEntry(step lookup.Step) error {
	entry := step.Entry
	if len(entry.Name) > linux.MaxName {
		c.warn(step.Path, fmt.Sprintf("the name has more than %d bytes, which most file systems refuse", linux.MaxName))
	}
	if entry.Type != 0 && entry.Type != step.Node.Mode.Type() {
		return fmt.Errorf("the entry has the type %s, but its inode %s", mtree.TypeName(entry.Type), mtree.TypeName(step.Node.Mode))
	}
	// A search may take time in proportion to its directory, so in a huge one a sample is searched for.
	// The order of all names is checked anyway.
	if c.Entries%(1+step.Parent.Size/largestSearchedInFull) != 0 {
		return nil
	}
	// The name cache would hide what the kernel's search gets wrong.
	switch id, found, err := c.image.Backend().Lookup(step.Parent.Inode, entry.Name); {
	case err != nil:
		return err
	case !found || id != entry.ID:
		return errors.New("the name is listed, but a lookup does not find it")
	}
	return nil
}

func (c *checker) checkContent(path string, n *lookup.Node) error {
	switch n.Mode.Type() {
	case tree.Regular:
		return c.collectBlocks(path, n)
	case tree.Symlink:
		target, err := n.Target()
		if err != nil {
			return err
		}
		if target == "" || len(target) > linux.MaxPath {
			c.warn(path, fmt.Sprintf("Linux follows only a symlink with a target of 1 to %d bytes", linux.MaxPath))
		}
	}
	return nil
}

func (c *checker) checkLinkCounts() {
	for _, l := range c.links {
		switch {
		case l.stored < l.found: // tar and cp would take the links for separate files
			c.problem(l.path, fmt.Errorf("the link count is %d, but the inode has %d in the directories", l.stored, l.found))
		case l.stored > l.found: // as when mkfs.erofs --incremental has replaced one of the names
			c.warn(l.path, "the link count is higher than the number of names")
		}
	}
}
