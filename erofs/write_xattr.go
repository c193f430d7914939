package erofs

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/tree"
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
			if len(attr.Name) > maxNameLength || len(attr.Value) > maxXattrValue {
				return nil, fmt.Errorf("%q: xattr %q has a name of %d bytes and a value of %d; EROFS holds at most %d and %d",
					t.PathOf(n), attr.Name, len(attr.Name), len(attr.Value), maxNameLength, maxXattrValue)
			}
			p.uses[attr] += inodes[n.Xattrs]
		}
	}
	if w.may(incompatLongPrefixes) {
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
	return xattrEntry{nameLength: uint8(len(name)), valueLength: uint16(len(attr.Value))}.size()
}

func (p *xattrPlan) prefersSharing(attr xattr.Attr) bool {
	if p.options.InlineXattrs || p.options.SharedXattrs {
		return !p.options.InlineXattrs
	}
	uses := int64(p.uses[attr])
	return (uses-1)*int64(p.entrySize(attr)) > uses*xattrAlign
}

// xattrTables encodes every area, and returns the shared xattrs and, unless the packed inode has
// it, the prefix table, for the given offset in the image.
func (d *draft) xattrTables(start int64) ([]byte, error) {
	p := d.xattrs
	if !d.options.NoXattrFilter {
		d.super.compat |= compatXattrFilter
	}
	var table []byte
	if d.packed == nil {
		if table, _ = p.prefixTableAt(start, &d.super); table != nil {
			d.super.compat |= compatPlainPrefixes
		}
	}
	// Ids count from the start of a block.
	d.super.xattrAddr = uint32(start / d.blockSize())
	lead := int(start % d.blockSize())
	p.shared = append(make([]byte, lead), table...)
	p.areas, p.sharedIDs = make(map[*xattr.Set][]byte, len(p.users)), make(map[xattr.Attr]uint32)
	for _, n := range p.users {
		area := p.encodeArea(n.Xattrs.Attrs())
		if len(area) > maxXattrAreaSize {
			return nil, fmt.Errorf("%q: its xattrs take %d bytes beside the inode; EROFS holds at most %d",
				d.tree.PathOf(n), len(area), maxXattrAreaSize)
		}
		p.areas[n.Xattrs] = area
	}
	if uint64(len(p.shared))/xattrAlign > math.MaxUint32 {
		return nil, errTooLarge
	}
	p.sharedIDs = nil
	return p.shared[lead:], nil
}

// chooseShared picks an inode's shared xattrs: the largest first, as their number is limited, and
// besides those that gain from it any that the area has no room for.
func (p *xattrPlan) chooseShared(attrs []xattr.Attr) []bool {
	bySize, size := make([]int, len(attrs)), xattrHeaderSize
	for i, attr := range attrs {
		bySize[i], size = i, size+p.entrySize(attr)
	}
	slices.SortStableFunc(bySize, func(a, b int) int { return cmp.Compare(p.entrySize(attrs[b]), p.entrySize(attrs[a])) })
	shared, count := make([]bool, len(attrs)), 0
	for _, i := range bySize {
		if count < maxSharedXattrs && (p.prefersSharing(attrs[i]) || size > maxXattrAreaSize && !p.options.InlineXattrs) {
			shared[i], count, size = true, count+1, size-p.entrySize(attrs[i])+xattrAlign
		}
	}
	return shared
}

func (p *xattrPlan) encodeArea(attrs []xattr.Attr) []byte {
	header := xattrHeader{filter: bloom.Empty}
	var ids, inline []byte
	for i, shared := range p.chooseShared(attrs) {
		attr := attrs[i]
		namespace, suffix := xattr.Split(attr.Name)
		header.filter = header.filter.With(bloom.KeyOf(uint8(namespace), suffix))
		index, name := p.prefixes.split(attr.Name)
		if !shared {
			inline = appendXattr(inline, index, name, attr.Value)
			continue
		}
		id, ok := p.sharedIDs[attr]
		if !ok {
			id = uint32(len(p.shared) / xattrAlign)
			p.sharedIDs[attr], p.shared = id, appendXattr(p.shared, index, name, attr.Value)
		}
		ids = le.AppendUint32(ids, id)
		header.sharedCount++
	}
	if p.options.NoXattrFilter {
		header.filter = 0
	}
	return slices.Concat(header.append(nil), ids, inline)
}

// prefixTableAt returns the prefix table and its place, at or just after offset, and enters it in
// the superblock. Where that cannot reach so far, the image does without long prefixes.
func (p *xattrPlan) prefixTableAt(offset int64, s *superblock) (table []byte, start int64) {
	start = alignUp(offset, xattrAlign)
	if len(p.prefixes) == 0 || start/xattrAlign > math.MaxUint32 {
		p.prefixes = nil
		return nil, 0
	}
	s.incompat |= incompatLongPrefixes
	s.prefixCount, s.prefixStart = uint8(len(p.prefixes)), uint32(start/xattrAlign)
	return p.prefixes.table(), start
}
