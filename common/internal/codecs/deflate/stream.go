package deflate

const (
	// maxBlockTokens keeps a block's counts within 16 bits, and one of literals storable.
	maxBlockTokens = 60 << 10
	// A block may end after each batch of tokens.
	batchTokens = 1024
	// leastBatch keeps the last batches before dst is full from being many.
	leastBatch = 24
	// A new block with less room than this would not earn its header back.
	leastBlockBits = 2000
)

// A stream gathers batches of tokens into blocks, and writes those for as long as they fit.
type stream struct {
	parser   *parser
	writer   bitWriter
	block    block
	consumed int // the input of the blocks that are written
	// The last written block starts in this byte and at this bit of it.
	lastByte int
	lastBit  uint
}

// fill writes a complete stream for as much of src as fits into dst.
func (s *stream) fill(dst, src []byte) (written, consumed int) {
	s.parser.reset(src)
	s.writer, s.consumed = bitWriter{dst: dst}, 0
	s.block.tokens, s.block.data, s.block.measured = s.block.tokens[:0], nil, 0
	if len(src) > 0 {
		s.writeBlocks(src)
	}
	if s.consumed == 0 {
		return 0, 0
	}
	dst[s.lastByte] |= 1 << s.lastBit
	if dst[0] == 0 {
		// EROFS takes leading zeros for padding. This is a bit that a stored block skips.
		dst[0] = 1 << blockHeaderBits
	}
	return s.writer.size(), s.consumed
}

func (s *stream) writeBlocks(src []byte) {
	b := &s.block
	for spare := s.writer.room(); spare >= 0 && s.parser.at < len(src); spare = s.spareBits() {
		const bitsPerToken = 14 // rather more than usual, so as to overshoot little
		before := len(b.tokens)
		b.tokens = s.parser.parse(b.tokens, min(batchTokens, leastBatch+spare/bitsPerToken))
		if !s.takeBatch(before) {
			return
		}
		b.data = src[s.consumed:s.parser.at]
		s.parser.learn(&b.histogram)
	}
	s.flush()
}

// takeBatch makes the tokens that are new since before part of the block, or of a new one if that
// is smaller. It reports false if dst is full.
func (s *stream) takeBatch(before int) bool {
	b := &s.block
	tokens := b.tokens[before:]
	var batch, joined histogram
	batch.count(tokens)
	alone := batch.estimate()
	if before > 0 {
		joined.join(&b.histogram, &batch)
		together := joined.estimate()
		differs := b.estimate+alone < together && s.writer.room()-b.estimate > leastBlockBits
		if !differs && len(b.tokens) <= maxBlockTokens {
			b.histogram, b.estimate = joined, together
			return true
		}
		b.tokens = b.tokens[:before]
		if !s.flush() {
			return false
		}
		b.tokens, b.measured = append(b.tokens[:0], tokens...), 0
	}
	b.histogram, b.estimate = batch, alone
	return true
}

// spareBits returns how much room the block leaves: roughly while that is plenty, then exactly.
func (s *stream) spareBits() int {
	const doubt = 400
	b := &s.block
	if spare := s.writer.room() - b.estimate; spare > b.estimate/64+doubt {
		return spare
	}
	return s.writer.room() - b.measure(&s.writer)
}

// flush writes as much of the block as fits, and reports whether that was all.
func (s *stream) flush() bool {
	c := s.block.bestCut(&s.writer)
	if c.size > 0 {
		s.lastByte, s.lastBit = s.writer.at, s.writer.count
		s.block.write(&s.writer, c)
		s.consumed += c.size
	}
	return c.size == len(s.block.data)
}
