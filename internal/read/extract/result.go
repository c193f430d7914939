package extract

import (
	"cmp"
	"slices"
	"sync"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/tally"
)

// Result tells what an extraction did.
type Result struct {
	Entries int   `json:"entries"` // paths, with the root
	Bytes   int64 `json:"bytes"`   // of data, without holes
	// Warnings tell what was not restored, one for each kind.
	Warnings []tree.Warning `json:"warnings"`
}

// Losses counts the warnings that are more than notes.
func (r *Result) Losses() (count int) {
	for _, warning := range r.Warnings {
		if !warning.Note {
			count++
		}
	}
	return count
}

// symlinkReplaced is a note, for whoever expects lib/ to be written through a link lib -> usr/lib.
const symlinkReplaced = "a symlink in the destination was not followed, but replaced by a directory"

// maxKinds bounds the kinds of loss, since a message may hold an xattr's name.
const maxKinds = 100

// losses gathers what could not be restored. It is safe for concurrent use.
type losses struct {
	mu    sync.Mutex
	kinds tally.Kinds[loss]
}

type loss struct {
	message string
	count   int
	first   *entry // in the order of a walk, whichever worker came first
}

func (l *losses) add(e *entry, message string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.kinds.Fits(message, maxKinds) {
		message = "could not restore other attributes"
	}
	kind, isNew := l.kinds.Of(message)
	if isNew || e.index < kind.first.index {
		kind.message, kind.first = message, e
	}
	kind.count++
}

func (l *losses) result(p *Plan) *Result {
	result := &Result{Entries: len(p.entries), Bytes: p.bytes, Warnings: []tree.Warning{}}
	byFirstEntry := func(a, b loss) int {
		return cmp.Or(cmp.Compare(a.first.index, b.first.index), cmp.Compare(a.message, b.message))
	}
	for _, kind := range slices.SortedFunc(slices.Values(l.kinds.Records()), byFirstEntry) {
		result.Warnings = append(result.Warnings, tree.Warning{
			Message: kind.message, Count: kind.count, Path: kind.first.path(), Note: kind.message == symlinkReplaced,
		})
	}
	return result
}
