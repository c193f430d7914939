package deflate

import "encoding/binary"

// A bitWriter packs bits, lowest first. Its callers have made sure that they fit.
// dst always holds all that has been written, the last byte padded with zeros.
type bitWriter struct {
	dst     []byte
	at      int    // the byte that is being filled
	pending uint64 // its bits
	count   uint   // how many they are
}

// room returns how many more bits fit, or a number too large to matter that fits 32 bits.
func (w *bitWriter) room() int { return 8*min(len(w.dst)-w.at, 1<<26) - int(w.count) }

// size returns how many bytes have been begun.
func (w *bitWriter) size() int { return w.at + int(w.count+7)>>3 }

// write appends up to 56 bits.
func (w *bitWriter) write(value uint64, bits uint) {
	w.pending |= value << w.count
	w.count += bits
	var word [8]byte
	binary.LittleEndian.PutUint64(word[:], w.pending)
	copy(w.dst[w.at:], word[:])
	w.at += int(w.count >> 3)
	w.pending >>= w.count &^ 7
	w.count &= 7
}

// writeBytes appends whole bytes, after padding to a byte's end.
func (w *bitWriter) writeBytes(data []byte) {
	w.at, w.pending, w.count = w.size(), 0, 0
	w.at += copy(w.dst[w.at:], data)
}

// writeTokens appends tokens and the end of their block.
func (w *bitWriter) writeTokens(tokens []token, c *codes) {
	var literalWords [len(c.literal)]uint16
	var distanceWords [len(c.distance)]uint16
	canonicalWords(literalWords[:], c.literal[:])
	canonicalWords(distanceWords[:], c.distance[:])
	var headCodes [tokenHeads]struct {
		word uint32
		bits uint8
	}
	for i, s := range &heads {
		length := c.literal[s.symbol]
		headCodes[i].word = uint32(literalWords[s.symbol]) | uint32(s.extra)<<length
		headCodes[i].bits = length + s.extraBits
	}
	var distanceCodes [noDistance + 1]struct {
		word           uint16
		wordBits, bits uint8
	}
	for symbol, length := range c.distance[:distanceSymbols] {
		d := &distanceCodes[symbol]
		d.word, d.wordBits, d.bits = distanceWords[symbol], length, length+uint8(distanceExtraBits(symbol))
	}

	dst, at, pending, count := w.dst, w.at, w.pending, w.count
	for _, t := range tokens {
		head, distance := &headCodes[t.head()], &distanceCodes[t.distanceSymbol()]
		tail := uint64(distance.word) | uint64(t.distanceExtra())<<(distance.wordBits&63)
		pending |= (uint64(head.word) | tail<<(head.bits&63)) << (count & 63)
		count += uint(head.bits + distance.bits)
		if at+8 <= len(dst) {
			binary.LittleEndian.PutUint64(dst[at:at+8], pending)
		} else {
			for i := at; i < len(dst); i++ {
				dst[i] = byte(pending >> (8 * uint(i-at) & 63))
			}
		}
		at += int(count >> 3)
		pending >>= count & 56
		count &= 7
	}
	w.at, w.pending, w.count = at, pending, count
	w.write(uint64(literalWords[endOfBlock]), uint(c.literal[endOfBlock]))
}
