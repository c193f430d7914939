package layout

import (
	"bytes"
	"cmp"
	"slices"
)

// An Image is the bytes that a Builder maps. A lookup.Storage is one.
type Image interface {
	Size() int64
	// Read fills p from the given offset.
	Read(p []byte, offset int64) error
}

// A Builder collects spans. The zero value is ready to use.
type Builder struct {
	spans  []Span
	merged int // how many there were after the last merge
}

// Add claims a range. Of two claims on a byte, the one that starts first wins, and then the lower
// kind. Whatever lies beyond the image is dropped.
func (b *Builder) Add(kind Kind, offset, length int64) {
	if offset < 0 || length <= 0 || offset+length < 0 {
		return
	}
	b.spans = appendSpan(b.spans, Span{offset, length, kind})
	// Shared blocks are claimed again and again, which must not cost memory.
	if len(b.spans) > 2*b.merged+1<<16 {
		b.merge()
	}
}

func appendSpan(spans []Span, s Span) []Span {
	if last := len(spans) - 1; last >= 0 && spans[last].Kind == s.Kind && spans[last].End() == s.Offset {
		spans[last].Length += s.Length
		return spans
	}
	return append(spans, s)
}

// merge sorts the spans and takes out their overlaps.
func (b *Builder) merge() {
	slices.SortFunc(b.spans, func(x, y Span) int {
		return cmp.Or(cmp.Compare(x.Offset, y.Offset), cmp.Compare(x.Kind, y.Kind))
	})
	merged, end := b.spans[:0], int64(0)
	for _, s := range b.spans {
		if start := max(s.Offset, end); start < s.End() {
			merged, end = appendSpan(merged, Span{start, s.End() - start, s.Kind}), s.End()
		}
	}
	b.spans, b.merged = merged, len(merged)
}

// Spans returns the spans of the whole image, of which the file system takes up the bytes from
// start to end. An unclaimed run is Padding if it is all zeros. Otherwise it is Unreferenced
// within those bounds and Outside beyond them.
func (b *Builder) Spans(image Image, start, end int64) ([]Span, error) {
	b.merge()
	size := image.Size()
	window := zeroScanner{image: image}
	spans, at := make([]Span, 0, len(b.spans)), int64(0)
	for _, s := range append(b.spans, Span{Offset: size}) {
		for gapEnd := min(s.Offset, size); at < gapEnd; {
			gap := Span{at, gapEnd - at, Outside}
			switch {
			case at < start:
				gap.Length = min(gapEnd, start) - at
			case at < end:
				gap.Length, gap.Kind = min(gapEnd, end)-at, Unreferenced
			}
			zero, err := window.allZero(gap.Offset, gap.End())
			if err != nil {
				return nil, err
			}
			if zero {
				gap.Kind = Padding
			}
			spans, at = appendSpan(spans, gap), gap.End()
		}
		s.Length = min(s.End(), size) - s.Offset
		if s.Length > 0 {
			spans, at = appendSpan(spans, s), s.End()
		}
	}
	return spans, nil
}

// zeroScanner reads ranges in rising order. Most are a few bytes between inodes, so it reads ahead.
type zeroScanner struct {
	image  Image
	buffer [16 << 10]byte
	offset int64
	held   []byte
}

func (z *zeroScanner) allZero(start, end int64) (bool, error) {
	for start < end {
		if start >= z.offset+int64(len(z.held)) {
			z.offset, z.held = start, z.buffer[:min(int64(len(z.buffer)), z.image.Size()-start)]
			if err := z.image.Read(z.held, start); err != nil {
				return false, err
			}
		}
		part := z.held[start-z.offset : min(end-z.offset, int64(len(z.held)))]
		if bytes.Count(part, []byte{0}) != len(part) {
			return false, nil
		}
		start += int64(len(part))
	}
	return true, nil
}
