package zstd

import "bytes"

// decoderState is what one compressed block hands on to the next.
type decoderState struct {
	literals  huffmanCode
	sequences [alphabetCount]distribution
	repeats   repeats
}

// A blockWriter writes the blocks of a frame.
type blockWriter struct {
	literals  literalsWriter
	sequences sequencesWriter
	state     decoderState // after the blocks in out
	out       []byte
	lastAt    int // where the last block in out starts
	consumed  int // how much of the source the blocks in out hold

	trial      []byte // the block written last, not yet in out
	trialState decoderState
	best       []byte // the longest last block that Fill has found to fit
}

func (w *blockWriter) begin() {
	w.state = decoderState{repeats: initialRepeats}
	w.out, w.consumed = w.out[:0], 0
}

// attemptBound bounds the attempt to compress size bytes. The worst case is nothing but the shortest
// matches, each with three states and the longest offset; three literals take less.
func attemptBound(size int) int {
	const tables = maxTreeDescription + alphabetCount*maxDescription
	return size*(3*maxAccuracy+maxWindowLog)/(8*minMatch) + tables + 64
}

// try writes b, which is not empty, in its shortest form and returns the length.
func (w *blockWriter) try(s *span, b *block) int {
	if b.from.repeats != w.state.repeats {
		s.recode(b, w.state.repeats)
	}
	content := s.src[b.from.src:b.to.src]
	w.trial = sized(w.trial, attemptBound(len(content)))
	body := w.trial[blockHeaderSize:]
	w.trialState = w.state
	// Old versions of the zstd command fail on a frame that starts with an RLE block.
	if b.from.src > 0 && bytes.Equal(content[1:], content[:len(content)-1]) {
		body[0] = content[0]
		return w.seal(blockRLE, len(content), 1)
	}
	n := w.literals.write(body, s.lits[b.from.lit:b.to.lit], &b.counts.literals, &w.trialState.literals)
	n += w.sequences.write(body[n:], s.seqs[b.from.seq:b.to.seq], &b.counts, &w.trialState.sequences)
	if n >= len(content) {
		return w.tryRaw(content)
	}
	w.trialState.repeats = b.to.repeats
	return w.seal(blockCompressed, n, n)
}

func (w *blockWriter) tryRaw(content []byte) int {
	w.trialState = w.state
	w.trial = sized(w.trial, blockHeaderSize+len(content))
	return w.seal(blockRaw, len(content), copy(w.trial[blockHeaderSize:], content))
}

func (w *blockWriter) seal(kind blockType, declared, stored int) int {
	w.trial = w.trial[:putUint(w.trial, uint64(kind)<<1|uint64(declared)<<3, blockHeaderSize)+stored]
	return len(w.trial)
}

// keep adds the block tried last, which ends at end in the source, to the frame.
func (w *blockWriter) keep(end int) {
	w.lastAt, w.consumed, w.state = len(w.out), end, w.trialState
	w.out = append(w.out, w.trial...)
}

// finish writes the frame to dst and returns its length.
func (w *blockWriter) finish(dst []byte, window int) int {
	w.out[w.lastAt] |= 1
	n := putHeader(dst, w.consumed, window)
	return n + copy(dst[n:], w.out)
}
