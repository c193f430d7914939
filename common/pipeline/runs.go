package pipeline

import (
	"bytes"
	"fmt"
	"slices"
)

const (
	// shortestShared is worth the cluster that is cut short before it.
	shortestShared = 16 << 10
	// shortestInner, within one unit, is worth a piece that is encoded twice.
	shortestInner = 32 << 10
	// anchorSlack is how far before its first anchor a shared run is looked for.
	anchorSlack = 32 << 10
)

// unitEncoding is a unit that is covered with pieces up to done.
type unitEncoding struct {
	*worker
	task
	done, written int // bytes of data, and of streams
	wasted        int // bytes that were encoded in vain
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

func (u *unitEncoding) mayShareAt(start int, r resemblance) bool {
	return start >= max(u.done, r.from-anchorSlack) && start <= r.to && len(u.data)-start >= shortestShared
}

func (u *unitEncoding) share(start int, piece Piece) {
	if piece.Size >= shortestShared && u.encodeUpTo(start) {
		u.result.pieces = append(u.result.pieces, piece)
		u.done += piece.Size
	}
}

func (u *unitEncoding) shareExtents(r resemblance) error {
	next := r.shift
	for _, e := range r.earlier.extents {
		start := next
		if next += int(e.Size); e.Kind != Compressed || e.Inline || !u.mayShareAt(start, r) {
			continue
		}
		decoded, err := u.decode(e.prefix(min(int(e.Size), len(u.data)-start)))
		if err != nil {
			return err
		}
		length := commonLength(decoded, u.data[start:])
		u.share(start, Piece{Size: length, shared: e.prefix(length)})
	}
	return nil
}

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

func (u *unitEncoding) shareOwnPieces(r resemblance) {
	// Only encoding tells where pieces start. The last of them is cut short, and is taken back.
	if r.to-r.from < shortestInner || u.wasted > len(u.data)/8 {
		return
	}
	if count := len(u.result.pieces); u.done < min(r.to-r.shift, r.from) {
		u.encodeUpTo(r.from)
		if last := len(u.result.pieces) - 1; last >= count {
			piece := u.result.pieces[last]
			u.done, u.written, u.wasted = u.done-piece.Size, u.written-piece.Compressed, u.wasted+piece.Size
			u.result.pieces = u.result.pieces[:last]
		}
	}
	for i, next := 0, 0; i < len(u.result.pieces); i++ {
		piece, offset := u.result.pieces[i], next
		if next += piece.Size; piece.Compressed != 0 && u.mayShareAt(offset+r.shift, r) {
			u.share(offset+r.shift, Piece{Size: commonLength(u.data[offset:next], u.data[offset+r.shift:]), repeats: i + 1})
		}
	}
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

// encodeUpTo reports whether it got to end. It stops short rather than leave a scrap of raw bytes
// that starts in the same block of the file as whatever follows.
func (u *unitEncoding) encodeUpTo(end int) bool {
	if u.done == end {
		return true
	}
	first := len(u.result.pieces)
	pieces := u.encoder.EncodeUnit(u.streams[u.written:][:end-u.done], u.data[u.done:end], u.endsFile && end == len(u.data), u.result.pieces)
	for _, piece := range pieces[first:] {
		u.written += piece.Compressed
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
