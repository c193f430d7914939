package metadata

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/xattr"
)

// An XattrPlan says how each xattr is stored: inline or shared, and under which prefix.
type XattrPlan struct {
	prefixes prefixPlan

	areas  []xattrArea           // one for each distinct set; the first is for none
	areaOf map[*xattr.Set]uint32 // a place in areas

	shared        []xattr.Attr         // in the order of the table
	sharedOffsets map[xattr.Attr]int64 // from the table's start
	sharedSize    int64
}

// An xattrArea is what follows the fields of every inode that has one set of xattrs.
type xattrArea struct {
	attrs    []xattr.Attr
	isShared []bool
	size     int
}

// NoXattrs returns the plan for inodes that have none.
func NoXattrs() *XattrPlan { return &XattrPlan{areas: []xattrArea{{}}} }

// xattrChooser is what ChooseXattrs knows only while it works.
type xattrChooser struct {
	*XattrPlan
	settings Settings
	uses     map[xattr.Attr]int // by how many inodes
}

// ChooseXattrs is the part of the first step that comes before the rest, because the table of long
// prefixes may become file data. prefixStart is where that table would lie.
func ChooseXattrs(s Settings, t *tree.Tree, prefixStart int64) (*XattrPlan, error) {
	c := xattrChooser{settings: s, uses: make(map[xattr.Attr]int), XattrPlan: &XattrPlan{
		areas: []xattrArea{{}}, areaOf: make(map[*xattr.Set]uint32), sharedOffsets: make(map[xattr.Attr]int64),
	}}
	users, err := c.countUses(t)
	if err != nil {
		return nil, err
	}
	// Where the superblock cannot reach the table, the image does without.
	if s.may(disk.IncompatLongPrefixes) && prefixStart/disk.XattrAlign < math.MaxUint32 {
		c.prefixes = choosePrefixes(c.storedNames())
	}
	for _, n := range users {
		area := c.chooseArea(n.Xattrs.Attrs())
		if area.size > disk.MaxXattrAreaSize {
			return nil, fmt.Errorf("%q: its xattrs take %d bytes beside the inode; EROFS holds at most %d",
				t.PathOf(n), area.size, disk.MaxXattrAreaSize)
		}
		c.areaOf[n.Xattrs] = uint32(len(c.areas))
		c.areas = append(c.areas, area)
		c.addShared(area)
	}
	return c.XattrPlan, nil
}

// countUses returns the first inode of each set, in the order of a walk.
func (c *xattrChooser) countUses(t *tree.Tree) (users []*tree.Inode, err error) {
	inodes := make(map[*xattr.Set]int)
	for _, n := range t.Inodes {
		if n.Xattrs == nil {
			continue
		}
		count := inodes[n.Xattrs]
		if count == 0 {
			users = append(users, n)
		}
		inodes[n.Xattrs] = count + 1
	}
	for _, n := range users {
		for _, attr := range n.Xattrs.Attrs() {
			if len(attr.Name) > disk.MaxNameLength || len(attr.Value) > disk.MaxXattrValue {
				return nil, fmt.Errorf("%q: xattr %q has a name of %d bytes and a value of %d; EROFS holds at most %d and %d",
					t.PathOf(n), attr.Name, len(attr.Name), len(attr.Value), disk.MaxNameLength, disk.MaxXattrValue)
			}
			c.uses[attr] += inodes[n.Xattrs]
		}
	}
	return users, nil
}

// storedNames returns how often the image would hold each name.
func (c *xattrChooser) storedNames() map[string]int {
	copies := make(map[string]int)
	for attr, uses := range c.uses {
		if c.prefersSharing(attr) {
			uses = 1
		}
		copies[attr.Name] += uses
	}
	return copies
}

func (p *XattrPlan) entrySize(attr xattr.Attr) int {
	_, name := p.prefixes.split(attr.Name)
	return disk.XattrEntry{NameLength: uint8(len(name)), ValueLength: uint16(len(attr.Value))}.Size()
}

// prefersSharing weighs all copies but one against an id in each inode.
func (c *xattrChooser) prefersSharing(attr xattr.Attr) bool {
	if c.settings.InlineXattrs || c.settings.SharedXattrs {
		return !c.settings.InlineXattrs
	}
	uses := int64(c.uses[attr])
	return (uses-1)*int64(c.entrySize(attr)) > uses*disk.XattrAlign
}

// chooseArea picks an inode's shared xattrs: the largest first, as their number is limited, and
// besides those that gain from it any that the area has no room for.
func (c *xattrChooser) chooseArea(attrs []xattr.Attr) xattrArea {
	area := xattrArea{attrs: attrs, isShared: make([]bool, len(attrs)), size: disk.XattrHeaderSize}
	bySize := make([]int, len(attrs))
	for i, attr := range attrs {
		bySize[i] = i
		area.size += c.entrySize(attr)
	}
	slices.SortStableFunc(bySize, func(a, b int) int { return cmp.Compare(c.entrySize(attrs[b]), c.entrySize(attrs[a])) })
	count := 0
	for _, i := range bySize {
		overflows := area.size > disk.MaxXattrAreaSize && !c.settings.InlineXattrs
		if count < disk.MaxSharedXattrs && (overflows || c.prefersSharing(attrs[i])) {
			area.isShared[i] = true
			area.size += disk.XattrAlign - c.entrySize(attrs[i])
			count++
		}
	}
	return area
}

func (p *XattrPlan) addShared(area xattrArea) {
	for i, attr := range area.attrs {
		if _, known := p.sharedOffsets[attr]; area.isShared[i] && !known {
			p.shared, p.sharedOffsets[attr] = append(p.shared, attr), p.sharedSize
			p.sharedSize += int64(p.entrySize(attr))
		}
	}
}
