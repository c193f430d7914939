package report

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/expansion"
)

// Data follows the content of regular files down to what is stored: ContentBytes less the next four
// is StoredBytes.
type Data struct {
	ContentBytes     int64 `json:"content_bytes"`
	HoleBytes        int64 `json:"hole_bytes"`
	ExternalBytes    int64 `json:"external_bytes"` // on another device
	DedupeSaved      int64 `json:"dedupe_saved"`
	CompressionSaved int64 `json:"compression_saved"`
	StoredBytes      int64 `json:"stored_bytes"`

	Fragments Fragments `json:"fragments"`
}

// Fragments is the part of Data that lies in blocks of many files' tails.
type Fragments struct {
	Files        int64 `json:"files"`
	ContentBytes int64 `json:"content_bytes"`
	StoredBytes  int64 `json:"stored_bytes"`
	Saved        int64 `json:"saved"`
}

// A place is a range of a decoded block or, if stored is 0, of the image.
type place struct {
	block         int64
	stored        uint32
	start, length int64
}

func placeOf(e lookup.Extent) place {
	if e.Kind == lookup.Raw {
		return place{start: e.Start, length: e.Length}
	}
	return place{e.Block.Offset, e.Block.Stored, e.Start, e.Length}
}

// lastByte is an offset in the image that tells the place's kind. Padding comes first in a block.
func (p place) lastByte() int64 {
	if p.stored == 0 {
		return p.start + p.length - 1
	}
	return p.block + int64(p.stored) - 1
}

func kindAt(m *layout.Map, offset int64) layout.Kind {
	if spans := m.From(offset); len(spans) > 0 {
		return spans[0].Kind
	}
	return layout.Outside
}

type placeUse struct {
	first  *directory // of the first file that uses it, which pays for it
	bytes  int64      // of content, in all files
	ending int64      // files whose last stored bytes it holds
}

type dataTally struct {
	Data
	places map[place]placeUse
}

func newDataTally() *dataTally { return &dataTally{places: map[place]placeUse{}} }

func (t *dataTally) add(budget *expansion.Budget, n *lookup.Node, parent *directory) error {
	grow(&t.ContentBytes, n.Size)
	grow(&parent.content, n.Size)
	parent.files++
	var last place
	rest := n.Size
	err := budget.Extents(n, func(e lookup.Extent) {
		last, rest = placeOf(e), rest-e.Length
		use := t.places[last]
		use.first, use.bytes = cmp.Or(use.first, parent), use.bytes+e.Length
		t.places[last] = use
	})
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		grow(&t.ExternalBytes, rest)
	case err != nil:
		return err
	default:
		grow(&t.HoleBytes, rest)
	}
	if use, ok := t.places[last]; ok {
		use.ending++
		t.places[last] = use
	}
	return nil
}

func (t *dataTally) finish(m *layout.Map) Data {
	places := slices.SortedFunc(maps.Keys(t.places), func(a, b place) int {
		return cmp.Or(cmp.Compare(a.block, b.block), cmp.Compare(a.stored, b.stored), cmp.Compare(a.start, b.start), cmp.Compare(a.length, b.length))
	})
	for len(places) > 0 {
		// A group is the places of one block, or raw ones that overlap.
		first, count := places[0], 0
		end, unique := first.start, int64(0)
		for _, p := range places {
			if p.block != first.block || p.stored != first.stored || p.stored == 0 && count > 0 && p.start >= end {
				break
			}
			unique += max(p.start+p.length-max(p.start, end), 0)
			end = max(end, p.start+p.length)
			count++
		}
		t.addGroup(m, places[:count], unique)
		places = places[count:]
	}
	t.Fragments.Saved = t.Fragments.ContentBytes - t.Fragments.StoredBytes
	return t.Data
}

func (t *dataTally) addGroup(m *layout.Map, group []place, unique int64) {
	first, stored := group[0], unique
	if first.stored != 0 {
		stored = int64(first.stored)
		if spans := m.From(first.block); len(spans) > 0 && spans[0].Kind == layout.Padding {
			stored -= min(spans[0].End()-first.block, stored)
		}
	}
	var content, ending, lengths int64
	for _, p := range group {
		content, ending, lengths = content+t.places[p].bytes, ending+t.places[p].ending, lengths+p.length
	}
	// Rounding the running sum makes the shares add up exactly.
	var before, paid int64
	for _, p := range group {
		before += p.length
		share := int64(float64(stored)*ratio(before, lengths)) - paid
		t.places[p].first.stored += share
		paid += share
	}
	t.DedupeSaved += content - unique
	t.CompressionSaved += unique - stored
	t.StoredBytes += stored
	if kindAt(m, first.lastByte()) == layout.Fragments {
		t.Fragments.Files += ending
		t.Fragments.ContentBytes += content
		t.Fragments.StoredBytes += stored
	}
}
