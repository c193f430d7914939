package squashfs

import (
	"fmt"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/tally"
	"github.com/mkimg/mkimg/xattr"
)

// xattrTable holds the distinct sets in order of first use.
type xattrTable struct {
	sets  []*xattr.Set
	known map[*xattr.Set]storedSet // of the tree, and what is left of them
}

// storedSet is what becomes of one of the tree's sets.
type storedSet struct {
	accessACL xattr.ACL
	slot      uint32
	losesACL  bool
}

func (t *xattrTable) of(set *xattr.Set) storedSet {
	if set == nil {
		return storedSet{slot: none32}
	}
	return t.known[set]
}

func (b *build) planXattrs(n *tree.Inode) error {
	set, err := b.xattrs.add(n.Xattrs, &b.tree.Xattrs)
	if set.losesACL {
		b.warn("SquashFS cannot hold an ACL; dropped it, and left the group what the ACL gave it", n)
	}
	if set.accessACL.Denies() {
		b.warn(tally.DenialLost, n)
	}
	return err
}

func (t *xattrTable) add(set *xattr.Set, interner *xattr.Interner) (stored storedSet, err error) {
	if _, ok := t.known[set]; ok || set == nil {
		return t.of(set), nil
	}
	if stored, err = examineSet(set); err != nil {
		return stored, err
	}
	if stored.losesACL {
		kept, err := t.add(interner.Without(set, isACL), interner)
		if err != nil {
			return stored, err
		}
		stored.slot = kept.slot
	} else {
		stored.slot, t.sets = uint32(len(t.sets)), append(t.sets, set)
	}
	if t.known == nil {
		t.known = make(map[*xattr.Set]storedSet)
	}
	t.known[set] = stored
	return stored, nil
}

func isACL(attr xattr.Attr) bool {
	return attr.Name == xattr.AccessACL || attr.Name == xattr.DefaultACL
}

func examineSet(set *xattr.Set) (stored storedSet, err error) {
	for _, attr := range set.Attrs() {
		switch {
		case attr.Name == xattr.AccessACL:
			if stored.accessACL, err = xattr.DecodeACL(attr.Value); err != nil {
				return stored, fmt.Errorf("%s: %w", attr.Name, err)
			}
			stored.losesACL = true
		case attr.Name == xattr.DefaultACL:
			stored.losesACL = true
		case len(attr.Name) > maxXattrNameLength:
			return stored, fmt.Errorf("an xattr name of %d bytes is past the limit of %d", len(attr.Name), maxXattrNameLength)
		case len(attr.Value) > maxXattrValueLength:
			return stored, fmt.Errorf("xattr %q: a value of %d bytes is past the limit of %d", attr.Name, len(attr.Value), maxXattrValueLength)
		}
	}
	return stored, nil
}

// writeXattrs returns the position of the xattr header.
func (b *build) writeXattrs() uint64 {
	sets, start := b.xattrs.sets, b.out.position
	pairs := b.newTable(b.RawXattrs, b.out.put)
	firstPairs := make([]place, len(sets))
	values := make(map[string]place)
	for i := 0; i < len(sets) && b.out.err == nil; i++ {
		firstPairs[i] = pairs.next()
		for _, attr := range sets[i].Attrs() {
			b.writePair(pairs, attr, values)
		}
	}
	pairs.close()

	pointers := b.writeEntries(b.RawXattrs, len(sets), func(dst []byte, i int) []byte {
		var size uint64
		for _, attr := range sets[i].Attrs() {
			size += uint64(len(attr.Name) + 1 + len(attr.Value))
		}
		dst = le.AppendUint64(dst, uint64(pairs.reference(firstPairs[i])))
		return append32(dst, uint32(len(sets[i].Attrs())), uint32(min(size, math.MaxInt32)))
	})
	header := b.out.position
	b.out.put(append32(le.AppendUint64(nil, uint64(start)), uint32(len(sets)), 0))
	b.out.put(pointers)
	return uint64(header)
}

// writePair refers to the value if values has it, and else adds it.
func (b *build) writePair(t *table, attr xattr.Attr, values map[string]place) {
	namespace, suffix := xattr.Split(attr.Name)
	prefix := slices.Index(xattrPrefixes[:], namespace)
	earlier, repeated := values[attr.Value]
	if repeated {
		prefix |= xattrOutOfLine
	}
	t.commit(append(append16(t.open, uint16(prefix), uint16(len(suffix))), suffix...))
	if repeated {
		t.commit(le.AppendUint64(append32(t.open, referenceSize), uint64(t.reference(earlier))))
		return
	}
	if b.SharedXattrs || !b.InlineXattrs && len(attr.Value) > referenceSize {
		values[attr.Value] = t.next()
	}
	t.commit(append(append32(t.open, uint32(len(attr.Value))), attr.Value...))
}
