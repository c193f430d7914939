package deflate

// A block is the tokens that will share one pair of codes.
type block struct {
	tokens    []token
	data      []byte // what they stand for
	histogram histogram
	estimate  int

	// What measure finds:
	measured int // how many tokens it saw
	codes    codes
	header   header
	bits     [dynamic + 1]int // by type, with the block's header
}

// measure works out the block's codes and its exact size as each type, if it starts at w.
// It returns the least.
func (b *block) measure(w *bitWriter) int {
	if b.measured != len(b.tokens) {
		b.measured = len(b.tokens)
		huffmanLengths(b.codes.literal[:], b.histogram.literal[:], maxCodeBits)
		huffmanLengths(b.codes.distance[:], b.histogram.distance[:distanceSymbols], maxCodeBits)
		b.header.describe(&b.codes)
		b.bits[stored] = storedOverhead(w) + 8*len(b.data)
		b.bits[fixed] = blockHeaderBits + b.histogram.bits(&fixedCodes)
		b.bits[dynamic] = blockHeaderBits + b.header.bits + b.histogram.bits(&b.codes)
	}
	if len(b.data) > maxStored {
		return min(b.bits[fixed], b.bits[dynamic])
	}
	return min(b.bits[stored], b.bits[fixed], b.bits[dynamic])
}

// storedOverhead returns the bits of a header, its padding, and a length with its complement.
func storedOverhead(w *bitWriter) int {
	return blockHeaderBits + int(-(w.count+blockHeaderBits)&7) + 32
}

// A cut is as much of a block as fits when it is written as one type.
type cut struct {
	blockType
	tokens, size, bits int
}

func (b *block) codesFor(t blockType) *codes {
	if t == fixed {
		return &fixedCodes
	}
	return &b.codes
}

// bestCut returns the cut that holds most data, and among those the smallest.
func (b *block) bestCut(w *bitWriter) cut {
	b.measure(w)
	room := w.room()
	size := min(len(b.data), maxStored, max(0, room-storedOverhead(w))/8)
	best := cut{stored, 0, size, storedOverhead(w) + 8*size}
	for _, t := range [...]blockType{dynamic, fixed} {
		// Codes that were made for all the tokens serve any first part of them.
		c, codes := cut{t, len(b.tokens), len(b.data), b.bits[t]}, b.codesFor(t)
		for c.bits > room && c.tokens > 0 && c.size >= best.size {
			c.tokens--
			c.size -= b.tokens[c.tokens].size()
			c.bits -= codes.tokenBits(b.tokens[c.tokens])
		}
		if c.size > best.size || c.size == best.size && c.bits < best.bits {
			best = c
		}
	}
	return best
}

// write writes a cut of the block, not marked as the last.
func (b *block) write(w *bitWriter, c cut) {
	w.write(uint64(c.blockType)<<1, blockHeaderBits)
	if c.blockType == stored {
		w.writeBytes([]byte{byte(c.size), byte(c.size >> 8), ^byte(c.size), ^byte(c.size >> 8)})
		w.writeBytes(b.data[:c.size])
		return
	}
	if c.blockType == dynamic {
		b.header.write(w)
	}
	w.writeTokens(b.tokens[:c.tokens], b.codesFor(c.blockType))
}
