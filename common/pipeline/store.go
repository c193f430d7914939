package pipeline

// extentStore gives the pieces of encoded units their places in the output.
type extentStore struct {
	policy  *Policy
	inline  *inlineStore
	out     *writePlan // of the batch being placed
	streams digestIndex[Extent]
}

// add plans to write a unit, and appends its extents.
func (s *extentStore) add(extents []Extent, data chain, unit *encodedUnit, inlineEnd bool) ([]Extent, error) {
	first := len(extents)
	for i, piece := range unit.pieces {
		var e Extent
		switch {
		case piece.shared.Size != 0:
			e = piece.shared
		case piece.repeats != 0:
			e = extents[first+piece.repeats-1].prefix(piece.Size)
		case inlineEnd && i == len(unit.pieces)-1:
			return s.addEnd(extents, data, piece)
		case piece.Compressed != 0 && s.policy.Sharing == ShareExtents:
			e = s.writeOnce(data, piece)
		default:
			e = s.write(data, piece)
		}
		extents = append(extents, e)
	}
	return extents, nil
}

// addEnd keeps a short stream, or the last partial block of raw bytes, for the inode.
func (s *extentStore) addEnd(extents []Extent, data chain, piece Piece) (_ []Extent, err error) {
	e := Extent{Size: int64(piece.Size), Kind: Compressed, Inline: true}
	head, inline := 0, piece.Compressed
	if piece.Compressed == 0 {
		inline = piece.Size
		if s.policy.Align != 0 {
			inline %= s.policy.Align
		}
		head, e.Size, e.Kind = piece.Size-inline, int64(inline), Raw
	}
	if inline == 0 || inline > s.policy.InlineLimit {
		return append(extents, s.write(data, piece)), nil
	}
	if head > 0 {
		extents = append(extents, s.write(data, Piece{Size: head, at: piece.at}))
	}
	e.Stored = uint32(inline)
	e.Offset, err = s.inline.add(data[0][piece.at+head:][:inline]) // only units end files, and a unit is one slice
	return append(extents, e), err
}

// write fills up the last block with zeros: after raw bytes, and before a stream.
func (s *extentStore) write(data chain, piece Piece) Extent {
	if piece.Compressed == 0 {
		padding := s.policy.padding(piece.Size)
		e := Extent{Offset: s.out.end, Size: int64(piece.Size), Stored: uint32(piece.Size + padding)}
		s.out.add(data, piece.at, piece.Size)
		s.out.zeros(padding)
		return e
	}
	padding := s.policy.padding(piece.Compressed)
	e := s.locate(Extent{Size: int64(piece.Size), Stored: uint32(padding + piece.Compressed), Kind: Compressed})
	s.out.zeros(padding - piece.zeros)
	s.out.add(data, piece.at-piece.zeros, piece.zeros+piece.Compressed)
	return e
}

// locate gives e the next offset at which the policy lets it lie.
func (s *extentStore) locate(e Extent) Extent {
	if e.Kind == Compressed {
		s.out.zeros(s.policy.GapBefore(s.out.end + int64(e.Stored)))
	}
	e.Offset = s.out.end
	return e
}

// writeOnce uses an earlier extent if it has the same stream.
func (s *extentStore) writeOnce(data chain, piece Piece) Extent {
	known, found := s.streams.intern(piece.digest)
	if !found || known.Size != int64(piece.Size) {
		*known = s.write(data, piece)
	}
	return *known
}

// repeat writes an earlier extent again.
func (s *extentStore) repeat(earlier Extent) Extent {
	if earlier.Inline {
		return earlier
	}
	e := s.locate(earlier)
	s.out.repeat(earlier.Offset, int(earlier.Stored))
	return e
}

// realignSpacing is how many stored bytes lie between two aligned runs, on average. A run wastes
// half of Policy.Realign, so at 4 KiB this costs at most 2%.
const realignSpacing = 100 << 10

// realign moves the run that comes next, of about size bytes, to a multiple of Policy.Realign, if
// its hash picks it. Between two such runs, data keeps its offset unless something there changes.
func (s *extentStore) realign(hash uint64, size int64) {
	// The low bits have had their say in where fragment blocks end.
	if multiple := int64(s.policy.Realign); multiple != 0 && picks(hash>>32, size, realignSpacing) {
		s.out.zeros(int((multiple - s.out.end%multiple) % multiple))
	}
}
