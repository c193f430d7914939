package pipeline

import (
	"slices"

	"github.com/cespare/xxhash/v2"
)

// An anchor is a place in a unit that a rolling hash picks, as in content-defined chunking. The
// hash sees only the 64 bytes before a place, so a run of data has the same anchors wherever it
// lies. Equal anchors in two units suggest a run that they share, which runs.go then checks.
type anchor struct {
	hash   uint64
	offset int32
}

const (
	anchorBits   = 12      // one place in 4096 is picked
	anchorLength = 2 << 10 // of the data after it that is hashed
	// smallestAnchored ends a batch, so such a unit is written without waiting for any later one.
	smallestAnchored = batchBytes
	// shortestResemblance keeps chance likenesses from making one unit wait for another.
	shortestResemblance = 6 << 10
	// leastInnerShift leaves nearer repeats to the compressor.
	leastInnerShift = 64 << 10
)

// gear holds a well-mixed number for each byte.
var gear = func() (table [256]uint64) {
	for i := range table {
		table[i] = xxhash.Sum64([]byte{byte(i)})
	}
	return table
}()

// appendAnchors finds the anchors of a unit. The data that one anchor hashes holds no other.
func appendAnchors(anchors []anchor, data []byte) []anchor {
	for offset := 0; ; offset += anchorLength {
		offset += nextAnchor(data[offset:])
		if offset+anchorLength > len(data) {
			return anchors
		}
		anchors = append(anchors, anchor{xxhash.Sum64(data[offset:][:anchorLength]), int32(offset)})
	}
}

// nextAnchor returns the first place where the top anchorBits of a Gear hash are zero. Gear, the
// rolling hash of FastCDC, needs no step to forget a byte: after 64 shifts it has left the sum.
func nextAnchor(data []byte) int {
	var sum uint64
	for i, c := range data {
		sum = sum<<1 + gear[c]
		if sum < 1<<(64-anchorBits) {
			return i
		}
	}
	return len(data)
}

// anchoredUnit is a unit that later ones may refer to.
type anchoredUnit struct {
	written chan struct{} // closed once its extents are set, and their bytes are in the output
	extents []Extent
}

// resemblance says that a unit's bytes between two offsets seem to be those of an earlier unit:
//
//	earlier    |......=========.........|
//	this unit  |...........=========....|
//	                  <--->^from    ^to
//	                  shift
type resemblance struct {
	earlier         *anchoredUnit // nil for the unit itself
	shift, from, to int
}

// mustWait reports whether the earlier data has yet to be written.
func (r resemblance) mustWait() bool {
	if r.earlier == nil {
		return false
	}
	select {
	case <-r.earlier.written:
		return false
	default:
		return true
	}
}

// anchorIndex remembers where each anchor was first seen.
type anchorIndex struct {
	units  []*anchoredUnit
	places map[uint64]anchorPlace
}

type anchorPlace struct{ unit, offset int32 }

// add enters a unit, and returns what it has in common with earlier ones, in order.
func (x *anchorIndex) add(anchors []anchor) (unit *anchoredUnit, found []resemblance) {
	if x.places == nil {
		x.places = make(map[uint64]anchorPlace)
	}
	number := int32(len(x.units))
	unit = &anchoredUnit{written: make(chan struct{})}
	x.units = append(x.units, unit)
	for _, a := range anchors {
		place, seen := x.places[a.hash]
		r := resemblance{shift: int(a.offset - place.offset), from: int(a.offset), to: int(a.offset) + anchorLength}
		switch {
		case !seen:
			x.places[a.hash] = anchorPlace{number, a.offset}
		case place.unit != number:
			r.earlier = x.units[place.unit]
			found = extend(found, r)
		case r.shift >= leastInnerShift:
			found = extend(found, r)
		}
	}
	return unit, slices.DeleteFunc(found, func(r resemblance) bool { return r.to-r.from < shortestResemblance })
}

// extend joins r to a recent resemblance if it can. Common strings, first seen in yet other units,
// interrupt many a run.
func extend(found []resemblance, r resemblance) []resemblance {
	const recent = 8
	for i := len(found) - 1; i >= max(len(found)-recent, 0); i-- {
		if found[i].earlier == r.earlier && found[i].shift == r.shift {
			found[i].to = r.to
			return found
		}
	}
	return append(found, r)
}
