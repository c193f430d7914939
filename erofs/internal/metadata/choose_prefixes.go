package metadata

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/xattr"
)

// prefixPlan gives the place of each long prefix in the table. A prefix is a whole name, or one
// up to its last dot.
type prefixPlan map[string]uint8

// choosePrefixes takes how often each name is stored, and picks the prefixes that save the most.
func choosePrefixes(copies map[string]int) prefixPlan {
	const (
		recordOverhead = 4
		worthwhile     = 8 << 10 // the table may cost a block
	)
	saved := make(map[string]int)
	for name, count := range copies {
		if count == 1 {
			name = upToLastDot(name)
		}
		if namespace, infix := xattr.Split(name); namespace != xattr.Foreign {
			saved[name] += count * len(infix)
		}
	}
	for name := range saved {
		saved[name] -= len(name) + recordOverhead
		if saved[name] <= 0 {
			delete(saved, name)
		}
	}
	best := slices.SortedFunc(maps.Keys(saved), func(a, b string) int {
		return cmp.Or(cmp.Compare(saved[b], saved[a]), strings.Compare(a, b))
	})
	plan, total := make(prefixPlan), 0
	for i, name := range best[:min(len(best), disk.MaxLongPrefixes)] {
		plan[name], total = uint8(i), total+saved[name]
	}
	if total < worthwhile {
		return nil
	}
	return plan
}

func upToLastDot(name string) string { return name[:strings.LastIndexByte(name, '.')+1] }

// split returns an entry's index and the part of the name that the entry stores.
func (p prefixPlan) split(name string) (index uint8, rest string) {
	for _, prefix := range [...]string{name, upToLastDot(name)} {
		if i, ok := p[prefix]; ok {
			return disk.LongPrefix | i, name[len(prefix):]
		}
	}
	namespace, rest := xattr.Split(name)
	return uint8(namespace), rest
}
