package extract

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/mkimg/mkimg/common/tree"
)

// Result tells what an extraction did.
type Result struct {
	Entries int   `json:"entries"` // paths, with the root
	Bytes   int64 `json:"bytes"`   // of data, without holes
	// Warnings tell what was not restored, one for each kind.
	Warnings []tree.Warning `json:"warnings"`
}

// maxKinds bounds the kinds of loss, since a message may hold an xattr's name.
const maxKinds = 100

// losses gathers what could not be restored. It is safe for concurrent use.
type losses struct {
	mu    sync.Mutex
	kinds map[string]loss
}

type loss struct {
	count int
	first *entry // in the order of a walk, whichever worker came first
}

func (l *losses) add(e *entry, message string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.kinds == nil {
		l.kinds = map[string]loss{}
	}
	if _, known := l.kinds[message]; !known && len(l.kinds) >= maxKinds {
		message = "could not restore other attributes"
	}
	kind := l.kinds[message]
	if kind.count++; kind.first == nil || e.index < kind.first.index {
		kind.first = e
	}
	l.kinds[message] = kind
}

func (l *losses) result(p *Plan) *Result {
	result := &Result{Entries: len(p.entries), Bytes: p.bytes, Warnings: []tree.Warning{}}
	for _, message := range slices.SortedFunc(maps.Keys(l.kinds), func(a, b string) int {
		return cmp.Or(cmp.Compare(l.kinds[a].first.index, l.kinds[b].first.index), cmp.Compare(a, b))
	}) {
		kind := l.kinds[message]
		result.Warnings = append(result.Warnings, tree.Warning{Message: message, Count: kind.count, Path: kind.first.path()})
	}
	return result
}
