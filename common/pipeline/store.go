package pipeline

import (
	"bytes"
	"slices"
)

// extentStore turns encoded units into extents in the output.
type extentStore struct {
	policy    *Policy
	placement *Placement
	out       appender
	streams   map[uint64]Extent // candidates for sharing, by the hash of their stream
	buffer    []byte
}

func newExtentStore(policy *Policy, out Output, placement *Placement) extentStore {
	return extentStore{
		policy: policy, placement: placement, streams: make(map[uint64]Extent),
		out: appender{out: out, flushed: policy.Start},
	}
}

// add writes a unit and appends its extents.
func (s *extentStore) add(extents []Extent, data []byte, unit *encodedUnit, inlineEnd bool) ([]Extent, error) {
	for i, piece := range unit.pieces {
		e, stored := Extent{Size: int64(piece.Size)}, data[:piece.Size]
		if piece.Compressed != 0 {
			e.Kind, stored = Compressed, data[:piece.Compressed]
		}
		data = data[piece.Size:]
		var err error
		switch {
		case piece.shared.Size != 0:
			e = piece.shared
		case piece.repeats != 0:
			e = extents[len(extents)-i+piece.repeats-1].prefix(piece.Size)
		case inlineEnd && i == len(unit.pieces)-1:
			return s.addEnd(extents, e, stored)
		case e.Kind == Compressed && s.policy.Sharing == ShareExtents:
			e, err = s.writeOnce(e, stored, unit.hashes[i])
		default:
			e, err = s.write(e, stored)
		}
		if err != nil {
			return nil, err
		}
		extents = append(extents, e)
	}
	return extents, nil
}

// addEnd keeps a short stream, or the last partial block of raw bytes, for the inode.
func (s *extentStore) addEnd(extents []Extent, e Extent, stored []byte) (_ []Extent, err error) {
	inline := len(stored)
	if e.Kind == Raw && s.policy.Align != 0 {
		inline %= s.policy.Align
	}
	if inline == 0 || inline > s.policy.InlineLimit {
		e, err = s.write(e, stored)
		return append(extents, e), err
	}
	if blocks := len(stored) - inline; blocks > 0 {
		head, err := s.write(Extent{Size: int64(blocks)}, stored[:blocks])
		if err != nil {
			return nil, err
		}
		extents, stored, e.Size = append(extents, head), stored[blocks:], int64(inline)
	}
	e.Inline, e.Stored = true, uint32(inline)
	e.Offset, err = s.placement.inline.add(stored)
	return append(extents, e), err
}

func (s *extentStore) write(e Extent, stored []byte) (Extent, error) {
	padding := s.padding(stored)
	if e.Kind == Compressed {
		s.out.zeros(s.policy.GapBefore(s.out.position() + int64(len(stored)+padding)))
	}
	e.Offset, e.Stored = s.out.position(), uint32(len(stored)+padding)
	if e.Kind == Compressed {
		s.out.zeros(padding)
		return e, s.out.append(stored)
	}
	err := s.out.append(stored)
	s.out.zeros(padding)
	return e, err
}

func (s *extentStore) padding(stored []byte) int {
	if s.policy.Align == 0 {
		return 0
	}
	return roundUp(len(stored), s.policy.Align) - len(stored)
}

// writeOnce uses an earlier extent if its bytes are the same.
func (s *extentStore) writeOnce(e Extent, stream []byte, hash uint64) (_ Extent, err error) {
	padding := s.padding(stream)
	if earlier, ok := s.streams[hash]; ok && earlier.Size == e.Size && int(earlier.Stored) == padding+len(stream) {
		if s.buffer, err = s.appendStored(s.buffer[:0], earlier); err != nil {
			return e, err
		}
		if allZeros(s.buffer[:padding]) && bytes.Equal(s.buffer[padding:], stream) {
			return earlier, nil
		}
	}
	e, err = s.write(e, stream)
	s.streams[hash] = e
	return e, err
}

// copy writes an earlier extent again.
func (s *extentStore) copy(e Extent) (_ Extent, err error) {
	if e.Inline {
		return e, nil
	}
	if s.buffer, err = s.appendStored(s.buffer[:0], e); err != nil {
		return e, err
	}
	return s.write(e, s.buffer)
}

func (s *extentStore) appendStored(dst []byte, e Extent) ([]byte, error) {
	start := len(dst)
	dst = slices.Grow(dst, int(e.Stored))[:start+int(e.Stored)]
	if e.Inline {
		return dst, s.placement.ReadInline(dst[start:], e)
	}
	return dst, s.out.readBack(dst[start:], e.Offset)
}
