package lookup

import (
	"bytes"
	"io"
	"os"
	"slices"
	"sync"
)

// A reader may pay dearly for each call, as over HTTP, and a Backend reads one block at a time. So
// a read that knows which blocks it needs announces the ranges in which they lie side by side. The
// first block that is wanted from such a span fetches all of it, and the others find it in memory.
const (
	largestSpan = 4 << 20
	// largestMetadataBlock is one of SquashFS with its header, which are otherwise two reads.
	largestMetadataBlock = 2 + 8<<10
)

type span struct {
	start, end int64
	once       sync.Once
	data       []byte // nil if it could not be read
}

// spanSet holds the spans that are announced. The nil set is that of a reader whose calls are cheap.
type spanSet struct {
	mu    sync.Mutex
	spans []*span
}

func newSpanSet(r io.ReaderAt) *spanSet {
	switch r := r.(type) {
	case *io.SectionReader:
		outer, _, _ := r.Outer()
		return newSpanSet(outer)
	case *os.File, *bytes.Reader, viewer:
		return nil
	}
	return new(spanSet)
}

func (set *spanSet) announce(spans ...*span) []*span {
	set.mu.Lock()
	defer set.mu.Unlock()
	set.spans = append(set.spans, spans...)
	return spans
}

func (set *spanSet) withdraw(spans []*span) {
	if len(spans) == 0 {
		return
	}
	set.mu.Lock()
	defer set.mu.Unlock()
	set.spans = slices.DeleteFunc(set.spans, func(s *span) bool { return slices.Contains(spans, s) })
}

func (set *spanSet) holding(start, end int64) *span {
	if set == nil {
		return nil
	}
	set.mu.Lock()
	defer set.mu.Unlock()
	for _, s := range set.spans {
		if s.start <= start && end <= s.end {
			return s
		}
	}
	return nil
}

// fromSpan returns a range of the image if a span holds it. If the span cannot be read, the
// caller's own read finds out whether the fault is in its range.
func (s *Storage) fromSpan(offset int64, length int) []byte {
	held := s.spans.holding(offset, offset+int64(length))
	if held == nil {
		return nil
	}
	held.once.Do(func() {
		data := make([]byte, held.end-held.start)
		if s.checkRange(held.start, int64(len(data))) == nil && s.fetch(data, held.start) == nil {
			held.data = data
		}
	})
	if held.data == nil {
		return nil
	}
	return held.data[offset-held.start:][:length]
}

// announce does so for a file from offset on, up to end or until about most stored bytes are
// covered. It returns the spans, for the caller to withdraw, and where in the file they end.
func (d *Data) announce(offset, end, most int64) (spans []*span, reached int64) {
	if d.storage.spans == nil {
		return nil, end
	}
	reached = end // also after an error, which the read itself will meet
	for e, err := range d.Extents(offset) {
		if err != nil || e.Offset >= end {
			break
		}
		e = e.clip(offset, end)
		if e.Kind == Raw {
			e.Length = min(e.Length, most)
		}
		start, stored := e.Start, e.Length
		if e.Kind == Encoded {
			start, stored = e.Block.Offset, int64(e.Block.Stored)
		}
		if e.Kind != Hole {
			spans = extendSpans(spans, start, start+stored)
			most -= stored
		}
		if most <= 0 {
			reached = e.End()
			break
		}
	}
	return d.storage.spans.announce(spans...), reached
}

func extendSpans(spans []*span, start, end int64) []*span {
	if last := len(spans) - 1; last >= 0 && spans[last].end == start {
		spans[last].end = end
		return spans
	}
	return append(spans, &span{start: start, end: end})
}
