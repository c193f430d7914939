package pipeline

import (
	"bytes"
	"fmt"
	"slices"
)

const (
	// shortestShared is worth the cluster that is cut short before it.
	shortestShared = 8 << 10
	// shortestInner, within one unit, is worth a piece that is encoded twice.
	shortestInner = 32 << 10
	// anchorSlack is how far before its first anchor a shared run is looked for.
	anchorSlack = 32 << 10
)

// unitEncoding covers a unit with pieces from its start on, and refers to compressed data that the
// image already has wherever it can. A reader can stop early in a stream but cannot skip into one.
// So a shared piece starts where an earlier extent starts, and may end anywhere in it:
//
//	earlier unit  |    A    |    B    |    C    |
//	equal bytes          =================
//	this unit     | encoded anew |    B    | C..| encoded anew |
type unitEncoding struct {
	*worker
	task
	unit          []byte // the task's data, in one piece
	done, written int    // bytes of data, and of streams
	wasted        int    // bytes that were encoded in vain
}

// shareRuns uses each earlier compressed extent that starts with the bytes that this unit has at
// the place which a resemblance suggests. It encodes what lies before each.
func (u *unitEncoding) shareRuns() error {
	for _, r := range u.resemblances {
		if r.earlier == nil {
			u.shareOwnPieces(r)
		} else if err := u.shareExtents(r); err != nil {
			return err
		}
	}
	return nil
}

// mayShareAt reports whether a shared piece could start there: at or after the covered part, within
// reach of the resemblance, and not too near the unit's end.
func (u *unitEncoding) mayShareAt(start int, r resemblance) bool {
	return start >= max(u.done, r.from-anchorSlack) && start <= r.to && len(u.unit)-start >= shortestShared
}

// share encodes the data up to start, and puts a shared piece there if it is worth it.
func (u *unitEncoding) share(start int, piece Piece) {
	if piece.Size < shortestShared {
		return
	}
	u.encodeUpTo(start)
	if u.done == start {
		u.result.pieces = append(u.result.pieces, piece)
		u.done += piece.Size
	}
}

// shareExtents tries the extents of another unit. Anchors only suggest; the decoded bytes decide.
func (u *unitEncoding) shareExtents(r resemblance) error {
	next := r.shift
	for _, e := range r.earlier.extents {
		start := next
		next += int(e.Size)
		if e.Kind != Compressed || e.Inline || !u.mayShareAt(start, r) {
			continue
		}
		decoded, err := u.decode(e.prefix(min(int(e.Size), len(u.unit)-start)))
		if err != nil {
			return err
		}
		length := commonLength(decoded, u.unit[start:])
		u.share(start, Piece{Size: length, shared: e.prefix(length)})
	}
	return nil
}

// decode reads an extent back from the image.
func (w *worker) decode(e Extent) ([]byte, error) {
	size := int(e.Stored) + int(e.Size)
	w.earlier = slices.Grow(w.earlier[:0], size)[:size]
	stored, decoded := w.earlier[:e.Stored], w.earlier[e.Stored:]
	if err := readFullAt(w.out, stored, e.Offset); err != nil {
		return nil, err
	}
	if err := w.policy.DecodePrefix(decoded, stored); err != nil {
		return nil, fmt.Errorf("the image does not read back at byte %d: %w", e.Offset, err)
	}
	return decoded, nil
}

// shareOwnPieces tries the earlier pieces of this same unit.
func (u *unitEncoding) shareOwnPieces(r resemblance) {
	if r.to-r.from < shortestInner || u.wasted > len(u.unit)/8 {
		return
	}
	if originalEnd := min(r.to-r.shift, r.from); u.done < originalEnd {
		u.encodeWholePieces(r.from) // only encoding tells where the original's pieces start
	}
	// The list grows meanwhile: a run that repeats many times refers to its own repeats.
	for i, start := 0, 0; i < len(u.result.pieces); i++ {
		piece := u.result.pieces[i]
		if again := start + r.shift; piece.Compressed != 0 && u.mayShareAt(again, r) {
			length := commonLength(u.unit[start:][:piece.Size], u.unit[again:])
			u.share(again, Piece{Size: length, repeats: i + 1})
		}
		start += piece.Size
	}
}

// encodeWholePieces encodes up to end, and takes back the last piece, which end has cut short.
func (u *unitEncoding) encodeWholePieces(end int) {
	before := len(u.result.pieces)
	u.encodeUpTo(end)
	if len(u.result.pieces) == before {
		return
	}
	last := u.result.pieces[len(u.result.pieces)-1]
	u.result.pieces = u.result.pieces[:len(u.result.pieces)-1]
	u.done -= last.Size
	u.written -= last.Compressed
	u.wasted += last.Size
}

func commonLength(a, b []byte) (length int) {
	const step = 256
	size := min(len(a), len(b))
	for length+step <= size && bytes.Equal(a[length:length+step], b[length:length+step]) {
		length += step
	}
	for length < size && a[length] == b[length] {
		length++
	}
	return length
}

// encodeUpTo covers the unit up to end, or up to a little before it; see dropScrap.
func (u *unitEncoding) encodeUpTo(end int) {
	if u.done == end {
		return
	}
	before, isUnitsEnd := len(u.result.pieces), end == len(u.unit)
	dst := u.streams[u.written:][:end-u.done]
	u.result.pieces = u.encoder.EncodeUnit(dst, u.unit[u.done:end], u.endsFile && isUnitsEnd, u.result.pieces)
	for _, piece := range u.result.pieces[before:] {
		u.written += piece.Compressed
	}
	u.done = end
	if !isUnitsEnd && u.policy.Align != 0 {
		u.dropScrap()
	}
}

// dropScrap keeps the rule that at most one extent starts in each block of a file. Raw data is
// stored as an extent for each block's worth, and then a scrap. If the scrap would start in the
// same block as the next piece, it is left for that piece to cover.
func (u *unitEncoding) dropScrap() {
	last := &u.result.pieces[len(u.result.pieces)-1]
	scrap := last.Size % u.policy.Align
	if last.Compressed != 0 || scrap > u.done%u.policy.Align {
		return
	}
	last.Size -= scrap
	u.done -= scrap
	if last.Size == 0 {
		u.result.pieces = u.result.pieces[:len(u.result.pieces)-1]
	}
}
