package report

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/expansion"
	"github.com/mkimg/mkimg/xattr"
)

// filterBits is the width of a name filter.
const filterBits = 32

// commonNames are those that ls -l and exec ask for, whether or not an image has them.
var commonNames = [...]string{xattr.SELinux, xattr.Capability, xattr.AccessACL, xattr.DefaultACL}

// Xattrs sums up an image's xattrs.
type Xattrs struct {
	Inodes         int64       `json:"inodes"` // that have any
	DistinctSets   int         `json:"distinct_sets"`
	DistinctValues int         `json:"distinct_values"`
	Names          []XattrName `json:"names"` // the most used first
	Filter         Filter      `json:"filter"`
}

// XattrName is the uses of one name.
type XattrName struct {
	Name           string `json:"name"`
	Inodes         int64  `json:"inodes"`
	DistinctValues int    `json:"distinct_values"`
	Bit            *int   `json:"bit"` // in the filter; nil for a name that Linux never asks for
}

// Filter tells how the name filter does when each inode that has xattrs is asked for each name that
// it lacks, among the image's names and the common ones.
type Filter struct {
	// Source is "stored", "built" by the library on first use, or "none". With none, the figures are
	// those that a filter would have.
	Source            string  `json:"source"`
	AbsentLookups     int64   `json:"absent_lookups"`
	FalsePositives    int64   `json:"false_positives"`
	FalsePositiveRate float64 `json:"false_positive_rate"`
}

var filterSources = map[lookup.FilterSource]string{lookup.NoFilters: "none", lookup.StoredFilters: "stored", lookup.BuiltFilters: "built"}

func bitOf(name string) *int {
	if key := lookup.NewXattrKey(name).Bits(); key != 0 {
		return new(bits.TrailingZeros32(uint32(key)))
	}
	return nil
}

// filterOf returns the inode's stored filter, or else the one that its names make.
func filterOf(source lookup.FilterSource, n *lookup.Node, attrs []xattr.Attr) bloom.Word {
	if source == lookup.StoredFilters {
		return n.Filter
	}
	word := bloom.Empty
	for _, attr := range attrs {
		word = word.With(lookup.NewXattrKey(attr.Name).Bits())
	}
	return word
}

// xattrTally tells sets and values apart by their hashes, so that it need not hold them.
type xattrTally struct {
	Xattrs
	source lookup.FilterSource
	sets   map[uint64]bool
	values map[uint64]bool
	names  map[string]*XattrName

	maybe   [filterBits]int64 // inodes whose filter lets each bit pass
	present int64             // lookups that find their name
	passed  int64             // those of them that the filter lets pass: all, unless it is wrong
}

func newXattrTally(source lookup.FilterSource) *xattrTally {
	return &xattrTally{source: source, sets: map[uint64]bool{}, values: map[uint64]bool{}, names: map[string]*XattrName{}}
}

func (t *xattrTally) add(budget *expansion.Budget, n *lookup.Node) error {
	attrs, err := budget.Xattrs(n)
	if len(attrs) == 0 || err != nil {
		return err
	}
	t.Inodes++
	word := filterOf(t.source, n, attrs)
	for bit := range t.maybe {
		if word.MayContain(1 << bit) {
			t.maybe[bit]++
		}
	}
	var set uint64
	for _, attr := range attrs {
		name := t.names[attr.Name]
		if name == nil {
			name = &XattrName{Name: attr.Name, Bit: bitOf(attr.Name)}
			t.names[attr.Name] = name
		}
		name.Inodes++
		pair := xxhash.Sum64String(attr.Name + "\x00" + attr.Value)
		set += pair
		if !t.values[pair] {
			t.values[pair] = true
			name.DistinctValues++
		}
		if name.Bit != nil {
			t.present++
			if word.MayContain(1 << *name.Bit) {
				t.passed++
			}
		}
	}
	t.sets[set] = true
	return nil
}

func (t *xattrTally) finish() Xattrs {
	t.DistinctSets, t.DistinctValues, t.Names = len(t.sets), len(t.values), []XattrName{}
	for _, name := range t.names {
		t.Names = append(t.Names, *name)
	}
	slices.SortFunc(t.Names, func(a, b XattrName) int { return cmp.Or(cmp.Compare(b.Inodes, a.Inodes), cmp.Compare(a.Name, b.Name)) })

	f := Filter{Source: filterSources[t.source], AbsentLookups: -t.present, FalsePositives: -t.passed}
	for _, name := range t.withCommonNames() {
		if name.Bit != nil {
			f.AbsentLookups += t.Inodes
			f.FalsePositives += t.maybe[*name.Bit]
		}
	}
	f.FalsePositiveRate = ratio(f.FalsePositives, f.AbsentLookups)
	t.Filter = f
	return t.Xattrs
}

func (x *Xattrs) withCommonNames() []XattrName {
	names := slices.Clone(x.Names)
	for _, common := range commonNames {
		if !slices.ContainsFunc(x.Names, func(n XattrName) bool { return n.Name == common }) {
			names = append(names, XattrName{Name: common, Bit: bitOf(common)})
		}
	}
	return names
}
