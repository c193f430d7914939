package erofs

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/xattr"
)

// xattrPlan decides how each xattr is stored. Inodes with equal sets have equal areas.
type xattrPlan struct {
	options  *Options
	users    []*tree.Inode // the first of each set, in walk order
	uses     map[xattr.Attr]int
	prefixes prefixPlan

	areas     map[*xattr.Set][]byte
	shared    []byte
	sharedIDs map[xattr.Attr]uint32
}

func planXattrs(w *Writer, t *tree.Tree) (*xattrPlan, error) {
	p := &xattrPlan{options: &w.options, uses: make(map[xattr.Attr]int)}
	inodes := make(map[*xattr.Set]int)
	for _, n := range t.Inodes {
		if n.Xattrs != nil {
			if inodes[n.Xattrs]++; inodes[n.Xattrs] == 1 {
				p.users = append(p.users, n)
			}
		}
	}
	for _, n := range p.users {
		for _, attr := range n.Xattrs.Attrs() {
			if len(attr.Name) > disk.MaxNameLength || len(attr.Value) > disk.MaxXattrValue {
				return nil, fmt.Errorf("%q: xattr %q has a name of %d bytes and a value of %d; EROFS holds at most %d and %d",
					t.PathOf(n), attr.Name, len(attr.Name), len(attr.Value), disk.MaxNameLength, disk.MaxXattrValue)
			}
			p.uses[attr] += inodes[n.Xattrs]
		}
	}
	if w.may(disk.IncompatLongPrefixes) {
		copies := make(map[string]int)
		for attr, uses := range p.uses {
			if p.prefersSharing(attr) {
				uses = 1
			}
			copies[attr.Name] += uses
		}
		p.prefixes = planPrefixes(copies)
	}
	return p, nil
}

func (p *xattrPlan) entrySize(attr xattr.Attr) int {
	_, name := p.prefixes.split(attr.Name)
	return disk.XattrEntry{NameLength: uint8(len(name)), ValueLength: uint16(len(attr.Value))}.Size()
}

func (p *xattrPlan) prefersSharing(attr xattr.Attr) bool {
	if p.options.InlineXattrs || p.options.SharedXattrs {
		return !p.options.InlineXattrs
	}
	uses := int64(p.uses[attr])
	return (uses-1)*int64(p.entrySize(attr)) > uses*disk.XattrAlign
}

// xattrTables encodes every area, and returns the shared xattrs and, unless the packed inode has
// it, the prefix table, for the given offset in the image.
func (d *draft) xattrTables(start int64) ([]byte, error) {
	p := d.xattrs
	if !d.options.NoXattrFilter {
		d.super.Compat |= disk.CompatXattrFilter
	}
	var table []byte
	if d.packed == nil {
		if table, _ = p.prefixTableAt(start, &d.super); table != nil {
			d.super.Compat |= disk.CompatPlainPrefixes
		}
	}
	// Ids count from the start of a block.
	d.super.XattrAddr = uint32(start / d.blockSize())
	lead := int(start % d.blockSize())
	p.shared = append(make([]byte, lead), table...)
	p.areas, p.sharedIDs = make(map[*xattr.Set][]byte, len(p.users)), make(map[xattr.Attr]uint32)
	for _, n := range p.users {
		area := p.encodeArea(n.Xattrs.Attrs())
		if len(area) > disk.MaxXattrAreaSize {
			return nil, fmt.Errorf("%q: its xattrs take %d bytes beside the inode; EROFS holds at most %d",
				d.tree.PathOf(n), len(area), disk.MaxXattrAreaSize)
		}
		p.areas[n.Xattrs] = area
	}
	if uint64(len(p.shared))/disk.XattrAlign > math.MaxUint32 {
		return nil, errTooLarge
	}
	p.sharedIDs = nil
	return p.shared[lead:], nil
}

// chooseShared picks an inode's shared xattrs: the largest first, as their number is limited, and
// besides those that gain from it any that the area has no room for.
func (p *xattrPlan) chooseShared(attrs []xattr.Attr) []bool {
	bySize, size := make([]int, len(attrs)), disk.XattrHeaderSize
	for i, attr := range attrs {
		bySize[i], size = i, size+p.entrySize(attr)
	}
	slices.SortStableFunc(bySize, func(a, b int) int { return cmp.Compare(p.entrySize(attrs[b]), p.entrySize(attrs[a])) })
	shared, count := make([]bool, len(attrs)), 0
	for _, i := range bySize {
		if count < disk.MaxSharedXattrs && (p.prefersSharing(attrs[i]) || size > disk.MaxXattrAreaSize && !p.options.InlineXattrs) {
			shared[i], count, size = true, count+1, size-p.entrySize(attrs[i])+disk.XattrAlign
		}
	}
	return shared
}

func (p *xattrPlan) encodeArea(attrs []xattr.Attr) []byte {
	header := disk.XattrHeader{Filter: bloom.Empty}
	var ids, inline []byte
	for i, shared := range p.chooseShared(attrs) {
		attr := attrs[i]
		namespace, suffix := xattr.Split(attr.Name)
		header.Filter = header.Filter.With(bloom.KeyOf(uint8(namespace), suffix))
		index, name := p.prefixes.split(attr.Name)
		if !shared {
			inline = disk.AppendXattr(inline, index, name, attr.Value)
			continue
		}
		id, ok := p.sharedIDs[attr]
		if !ok {
			id = uint32(len(p.shared) / disk.XattrAlign)
			p.sharedIDs[attr], p.shared = id, disk.AppendXattr(p.shared, index, name, attr.Value)
		}
		ids = le.AppendUint32(ids, id)
		header.SharedCount++
	}
	if p.options.NoXattrFilter {
		header.Filter = 0
	}
	return slices.Concat(header.Append(nil), ids, inline)
}

// prefixTableAt returns the prefix table and its place, at or just after offset, and enters it in
// the superblock. Where that cannot reach so far, the image does without long prefixes.
func (p *xattrPlan) prefixTableAt(offset int64, s *disk.Superblock) (table []byte, start int64) {
	start = disk.AlignUp(offset, disk.XattrAlign)
	if len(p.prefixes) == 0 || start/disk.XattrAlign > math.MaxUint32 {
		p.prefixes = nil
		return nil, 0
	}
	s.Incompat |= disk.IncompatLongPrefixes
	s.PrefixCount, s.PrefixStart = uint8(len(p.prefixes)), uint32(start/disk.XattrAlign)
	return p.prefixes.table(), start
}
