package xattr

import (
	"encoding/binary"
	"slices"
	"strings"
)

// Attr is one extended attribute. Value holds arbitrary bytes.
type Attr struct{ Name, Value string }

// Set is an immutable list of attributes with distinct names, sorted by name. The nil Set is
// empty. Equal sets from one Interner are the same pointer.
type Set struct{ attrs []Attr }

// Attrs returns the attributes, which the caller must not change.
func (s *Set) Attrs() []Attr {
	if s == nil {
		return nil
	}
	return s.attrs
}

// Get returns the value of the named attribute.
func (s *Set) Get(name string) (value string, ok bool) {
	attrs := s.Attrs()
	i, ok := slices.BinarySearchFunc(attrs, Attr{Name: name}, byName)
	if !ok {
		return "", false
	}
	return attrs[i].Value, true
}

func byName(a, b Attr) int { return strings.Compare(a.Name, b.Name) }

// An Interner makes Sets and keeps one copy of each. The zero value is ready to use. It is not
// safe for concurrent use.
type Interner struct {
	sets   map[string]*Set
	sorted []Attr
	key    []byte
}

// Intern returns the set of attrs; of two with one name the later wins. It keeps no reference to
// attrs or their strings, and does not allocate for a set that it has seen.
func (in *Interner) Intern(attrs []Attr) *Set {
	in.sorted = append(in.sorted[:0], attrs...)
	return in.internScratch()
}

// With returns s with attr added or replaced.
func (in *Interner) With(s *Set, attr Attr) *Set {
	in.sorted = append(append(in.sorted[:0], s.Attrs()...), attr)
	return in.internScratch()
}

// Without returns s less the attributes that drop selects.
func (in *Interner) Without(s *Set, drop func(Attr) bool) *Set {
	in.sorted = slices.DeleteFunc(append(in.sorted[:0], s.Attrs()...), drop)
	return in.internScratch()
}

func (in *Interner) internScratch() *Set {
	if len(in.sorted) == 0 {
		return nil
	}
	attrs := in.sorted
	if len(attrs) > 1 { // most files have just a label
		slices.Reverse(attrs) // compacting keeps the first of a name
		slices.SortStableFunc(attrs, byName)
		attrs = slices.CompactFunc(attrs, func(a, b Attr) bool { return a.Name == b.Name })
	}

	const lengths = 8
	in.key = in.key[:0]
	for _, attr := range attrs {
		in.key = binary.LittleEndian.AppendUint32(in.key, uint32(len(attr.Name)))
		in.key = binary.LittleEndian.AppendUint32(in.key, uint32(len(attr.Value)))
		in.key = append(append(in.key, attr.Name...), attr.Value...)
	}
	if set, ok := in.sets[string(in.key)]; ok {
		return set
	}

	// The set's strings point into the key, so its bytes are held once.
	key := string(in.key)
	set := &Set{attrs: make([]Attr, len(attrs))}
	rest := key
	for i, attr := range attrs {
		rest = rest[lengths:]
		set.attrs[i] = Attr{rest[:len(attr.Name)], rest[len(attr.Name):][:len(attr.Value)]}
		rest = rest[len(attr.Name)+len(attr.Value):]
	}
	if in.sets == nil {
		in.sets = make(map[string]*Set)
	}
	in.sets[key] = set
	return set
}
