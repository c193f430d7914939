package pipeline

import (
	"bytes"
	"fmt"
	"slices"
)

const (
	// shortestShared is worth the cluster that is cut short before it.
	shortestShared = 16 << 10
	// anchorSlack is how far before its first anchor a shared run is looked for.
	anchorSlack = 32 << 10
)

// unitEncoding is a unit that is covered with pieces up to done.
type unitEncoding struct {
	*worker
	task
	done    int
	streams []byte // not yet used
}

// shareRuns uses each compressed extent of an earlier unit that starts with the bytes that this
// unit has at the place which a resemblance suggests. It encodes what lies before each.
func (u *unitEncoding) shareRuns() error {
	for _, r := range u.resemblances {
		next := r.shift
		for _, e := range r.earlier.extents {
			start := next
			next += int(e.Size)
			if e.Kind != Compressed || e.Inline || start < max(u.done, r.from-anchorSlack) || start > r.to {
				continue
			}
			length, err := u.commonLength(e, u.data[start:])
			if err != nil {
				return err
			}
			if length >= shortestShared && u.encodeUpTo(start) {
				e.Partial, e.Size = e.Partial || int64(length) < e.Size, int64(length)
				u.result.pieces = append(u.result.pieces, Piece{Size: length, shared: e})
				u.done += length
			}
		}
	}
	return nil
}

// commonLength decodes an extent from the output, and counts the bytes that data starts with too.
func (w *worker) commonLength(e Extent, data []byte) (int, error) {
	size := min(int(e.Size), len(data))
	if size < shortestShared {
		return 0, nil
	}
	w.earlier = slices.Grow(w.earlier[:0], int(e.Stored)+size)[:int(e.Stored)+size]
	stored, decoded := w.earlier[:e.Stored], w.earlier[e.Stored:]
	if err := readFullAt(w.out, stored, e.Offset); err != nil {
		return 0, err
	}
	if err := w.policy.DecodePrefix(decoded, stored); err != nil {
		return 0, fmt.Errorf("the image does not read back at byte %d: %w", e.Offset, err)
	}
	const step = 256
	length := 0
	for length+step <= size && bytes.Equal(decoded[length:length+step], data[length:length+step]) {
		length += step
	}
	for length < size && decoded[length] == data[length] {
		length++
	}
	return length, nil
}

// encodeUpTo reports whether it got to end. It stops short rather than leave a scrap of raw bytes
// that starts in the same block of the file as whatever follows.
func (u *unitEncoding) encodeUpTo(end int) bool {
	if u.done == end {
		return true
	}
	first := len(u.result.pieces)
	pieces := u.encoder.EncodeUnit(u.streams[:end-u.done], u.data[u.done:end], u.endsFile && end == len(u.data), u.result.pieces)
	for _, piece := range pieces[first:] {
		u.streams = u.streams[piece.Compressed:]
	}
	u.done = end
	if last, align := &pieces[len(pieces)-1], u.policy.Align; end < len(u.data) && align != 0 && last.Compressed == 0 {
		if scrap := last.Size % align; scrap <= end%align {
			if last.Size, u.done = last.Size-scrap, end-scrap; last.Size == 0 {
				pieces = pieces[:len(pieces)-1]
			}
		}
	}
	u.result.pieces = pieces
	return u.done == end
}
