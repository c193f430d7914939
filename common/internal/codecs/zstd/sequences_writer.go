package zstd

// The three alphabets of a sequences section, in the order of their tables.
const (
	litAlphabet = iota
	offsetAlphabet
	matchAlphabet
	alphabetCount
)

// How a section gets the table of an alphabet (RFC 8878, 3.1.1.3.2.1).
const (
	modePredefined = iota
	modeRLE
	modeDescribed
	modeRepeat
)

var accuracyLimits = [alphabetCount]uint{9, 8, 9}

// predefined holds the distributions of RFC 8878, 3.1.1.3.2.2.
var predefined = [alphabetCount]distribution{
	newDistribution(6, 4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1,
		-1, -1, -1, -1),
	newDistribution(5, 1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1),
	newDistribution(6, 1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
		1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1),
}

// A sequencesWriter writes sequences sections.
type sequencesWriter struct {
	thorough bool
	tables   [alphabetCount]fseTable
}

// write writes seqs, whose codes h counts, and returns the length. inForce holds the
// distributions that the decoder has, and is changed to those of this section.
func (w *sequencesWriter) write(dst []byte, seqs []sequence, h *histogram, inForce *[alphabetCount]distribution) int {
	modesAt := putSequenceCount(dst, len(seqs))
	if len(seqs) == 0 {
		return modesAt
	}
	dst[modesAt] = 0
	at, lastRead := modesAt+1, modesAt
	for a, counts := range [alphabetCount][]uint32{h.litCodes[:], h.offsetCodes[:], h.matchCodes[:]} {
		d := &inForce[a]
		mode := w.chooseMode(a, trimmed(counts), uint32(len(seqs)), d)
		dst[modesAt] |= mode << (6 - 2*a)
		switch mode {
		case modeRLE:
			dst[at] = byte(d.symbols - 1)
			at++
		case modeDescribed:
			lastRead = at
			at += d.describe(dst[at:])
		}
	}
	at += w.writeStream(dst[at:], seqs, inForce)
	if at-lastRead < 4 {
		// The decoder of Linux before 5.16 wants four bytes from the modes on, and from each
		// description on. The first states of the predefined tables are long enough.
		*inForce = predefined
		dst[modesAt] = 0
		return modesAt + 1 + w.writeStream(dst[modesAt+1:], seqs, inForce)
	}
	return at
}

func putSequenceCount(dst []byte, n int) int {
	const twoByteLimit = 0x7f00
	switch {
	case n < 0x80:
		return putUint(dst, uint64(n), 1)
	case n < twoByteLimit:
		return putUint(dst, uint64(n>>8|0x80|n&0xff<<8), 2)
	default:
		return putUint(dst, uint64(0xff|(n-twoByteLimit)<<8), 3)
	}
}

// chooseMode returns the cheapest way to code counts, and changes d, the distribution in force, to match.
func (w *sequencesWriter) chooseMode(alphabet int, counts []uint32, total uint32, d *distribution) byte {
	var own distribution
	ownMode, ownCost := byte(modeRLE), oneByte
	if last := len(counts) - 1; counts[last] == total {
		own.symbols, own.shares[last] = len(counts), 1
	} else {
		ownMode, ownCost = modeDescribed, own.choose(counts, total, accuracyLimits[alphabet], w.thorough)
	}
	repeatCost, predefinedCost := d.cost(counts), predefined[alphabet].cost(counts)
	switch min(ownCost, repeatCost, predefinedCost) {
	case predefinedCost:
		*d = predefined[alphabet]
		return modePredefined
	case repeatCost:
		return modeRepeat
	default:
		*d = own
		return ownMode
	}
}

// A streamState is a sequences stream part of the way through.
type streamState struct {
	bitWriter
	states [alphabetCount]uint32
}

func (w *sequencesWriter) writeStream(dst []byte, seqs []sequence, with *[alphabetCount]distribution) int {
	t := &w.tables
	for a := range t {
		t[a].build(&with[a])
	}
	last := &seqs[len(seqs)-1]
	s := streamState{bitWriter{out: dst}, [alphabetCount]uint32{
		t[litAlphabet].start(last.litCode), t[offsetAlphabet].start(last.offsetCode), t[matchAlphabet].start(last.matchCode),
	}}
	s.add(last.extra, uint(last.extraWidth))
	s.flush()
	encodeSequences(&s, seqs[:len(seqs)-1], t)
	for a := alphabetCount - 1; a >= 0; a-- {
		t[a].finish(&s.bitWriter, s.states[a])
	}
	return s.mark()
}

// encodeSequencesGo adds seqs to the stream, last to first.
func encodeSequencesGo(s *streamState, seqs []sequence, t *[alphabetCount]fseTable) {
	w := &s.bitWriter
	lit, offset, match := s.states[litAlphabet], s.states[offsetAlphabet], s.states[matchAlphabet]
	for i := len(seqs) - 1; i >= 0; i-- {
		seq := &seqs[i]
		offset = t[offsetAlphabet].encode(w, offset, seq.offsetCode)
		match = t[matchAlphabet].encode(w, match, seq.matchCode)
		lit = t[litAlphabet].encode(w, lit, seq.litCode)
		w.flush()
		w.add(seq.extra, uint(seq.extraWidth))
		w.flush()
	}
	s.states = [alphabetCount]uint32{lit, offset, match}
}
