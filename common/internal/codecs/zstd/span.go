package zstd

import "slices"

// A span is a stretch of the source, no longer than the largest block, on its way to becoming one
// block or several. Its sequences are counted in small pieces, and neighbours are then joined
// wherever one set of tables serves them more cheaply than two.
type span struct {
	parsed
	lits   []byte
	coded  cursor   // how far the sequences belong to blocks
	blocks []*block // in order
	spare  []*block
}

// parsed is a parser's output and its place in the source.
type parsed struct {
	src     []byte // up to the span's end
	seqs    []sequence
	anchor  int // where the last match ends
	pos     int // where the search goes on
	repeats repeats
}

// add appends a match at start, with the literals before it.
func (p *parsed) add(start, length int, offset uint32) {
	litLen := uint32(start - p.anchor)
	p.seqs = append(p.seqs, sequence{litLen: litLen, matchLen: uint32(length), offset: offset})
	p.repeats = p.repeats.after(offset, litLen)
	p.anchor = start + length
	p.pos = p.anchor
}

// extendBack returns where a match that is known from start on really starts, but not before the anchor.
func (p *parsed) extendBack(start, offset int) int {
	for start > max(p.anchor, offset) && p.src[start-1] == p.src[start-1-offset] {
		start--
	}
	return start
}

// A block is a run of a span's sequences and literals. Only a span's last block has literals after
// its last match.
type block struct {
	from, to cursor
	counts   histogram
	alone    cost // the estimate of this block
	joined   cost // the estimate of this block and the next as one, or 0 if not known
}

// copySlack is how far past a run of literals the assembly may copy.
const copySlack = 32

// begin starts a span that covers src[start:].
func (s *span) begin(src []byte, start int, r repeats) {
	size := len(src) - start
	s.parsed = parsed{src: src, seqs: slices.Grow(s.seqs[:0], size/minMatch+1), anchor: start, pos: start, repeats: r}
	s.lits = sized(s.lits, size+copySlack)
	s.coded = cursor{src: start, repeats: r}
	s.spare = append(s.spare, s.blocks...)
	s.blocks = s.blocks[:0]
}

// sized returns a slice of n elements, in the place of s if they fit there.
func sized[T byte | uint32](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n)
	}
	return s[:n]
}

func (s *span) newBlock() *block {
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(block))
	}
	b := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	*b = block{from: s.coded, to: s.coded}
	s.blocks = append(s.blocks, b)
	return b
}

// count makes pieces of the given weight from the sequences that are in no block yet.
func (s *span) count(weight int) {
	for s.coded.seq < len(s.seqs) {
		b := s.newBlock()
		codeSequences(s.seqs, s.lits, s.src, &b.to, &b.counts, weight)
		countBytes(&b.counts.literals, s.lits[b.from.lit:b.to.lit])
		s.coded = b.to
	}
}

// end closes the span at s.pos, with a piece for the literals after the last match.
func (s *span) end() {
	if tail := s.src[s.anchor:s.pos]; len(tail) > 0 {
		b := s.newBlock()
		b.to.lit += copy(s.lits[b.from.lit:], tail)
		b.to.src = s.pos
		countBytes(&b.counts.literals, tail)
	}
}

// recode gives b the codes that it needs if the decoder comes to it with r, and not with the
// repeats that it was coded for: a block stored raw leaves them as they were.
func (s *span) recode(b *block, r repeats) {
	b.from.repeats = r
	b.counts = histogram{literals: b.counts.literals}
	at := b.from
	// The literals are in place, and copying them again would spill into the next block's.
	for ; at.seq < b.to.seq; at.seq++ {
		seq := &s.seqs[at.seq]
		at.repeats = seq.setCodes(at.repeats)
		b.counts.addCodes(seq, 1)
	}
	b.to.repeats = at.repeats
}

// join merges neighbouring blocks, the most rewarding pair first, until each boundary that is left
// saves more than toll.
func (s *span) join(toll cost) {
	for len(s.blocks) > 1 {
		best, bestGain := -1, -toll
		for i, b := range s.blocks[:len(s.blocks)-1] {
			next := s.blocks[i+1]
			if b.joined == 0 {
				b.joined = estimate(&b.counts, &next.counts)
			}
			if gain := b.estimate() + next.estimate() - b.joined; gain > bestGain {
				best, bestGain = i, gain
			}
		}
		if best < 0 {
			return
		}
		b, next := s.blocks[best], s.blocks[best+1]
		b.counts.add(&next.counts)
		b.to, b.alone, b.joined = next.to, b.joined, 0
		if best > 0 {
			s.blocks[best-1].joined = 0
		}
		s.spare = append(s.spare, next)
		s.blocks = slices.Delete(s.blocks, best+1, best+2)
	}
}

func (b *block) estimate() cost {
	if b.alone == 0 {
		b.alone = estimate(&b.counts, &noCounts)
	}
	return b.alone
}

// estimate returns about how many bytes the span takes up to s.pos.
func (s *span) estimate() int {
	var tail histogram
	countBytes(&tail.literals, s.src[s.anchor:s.pos])
	sum := estimate(&tail, &noCounts) - blockOverhead
	for _, b := range s.blocks {
		sum += b.estimate() + b.counts.extraBits()
	}
	return int(sum / oneByte)
}
