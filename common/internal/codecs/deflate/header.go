package deflate

// The symbols with which a dynamic block's header spells runs of code lengths.
const (
	repeatPrevious = 16 // 3 to 6 times
	repeatZero     = 17 // 3 to 10 times
	repeatZeroLong = 18 // 11 to 138 times

	headerSymbols  = 19
	headerCodeBits = 7
)

var headerOrder = [headerSymbols]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

// A header describes the codes of a dynamic block.
type header struct {
	literals, distances, symbols int // how many lengths of each code it lists
	runs                         []spelling
	lengths                      [headerSymbols]uint8
	bits                         int
}

func (h *header) describe(c *codes) {
	h.literals, h.distances = literalSymbols, distanceSymbols
	for c.literal[h.literals-1] == 0 {
		h.literals--
	}
	for c.distance[h.distances-1] == 0 {
		h.distances--
	}
	var storage [literalSymbols + distanceSymbols]uint8
	h.runs = h.runs[:0]
	for rest := append(append(storage[:0], c.literal[:h.literals]...), c.distance[:h.distances]...); len(rest) > 0; {
		count := 1
		for count < len(rest) && rest[count] == rest[0] {
			count++
		}
		h.addRun(rest[0], count)
		rest = rest[count:]
	}

	var counts [headerSymbols]uint32
	for _, run := range h.runs {
		counts[run.symbol]++
	}
	huffmanLengths(h.lengths[:], counts[:], headerCodeBits)
	for h.symbols = headerSymbols; h.lengths[headerOrder[h.symbols-1]] == 0; {
		h.symbols--
	}
	h.bits = 5 + 5 + 4 + 3*h.symbols
	for _, run := range h.runs {
		h.bits += int(h.lengths[run.symbol] + run.extraBits)
	}
}

func (h *header) addRun(length uint8, count int) {
	for first := true; count > 0; first = false {
		run, n := spelling{symbol: uint16(length)}, 1
		switch {
		case length == 0 && count >= 11:
			n = min(count, 138)
			run = spelling{repeatZeroLong, 7, uint8(n - 11)}
		case length == 0 && count >= 3:
			n = count
			run = spelling{repeatZero, 3, uint8(n - 3)}
		case !first && count >= 3:
			n = min(count, 6)
			run = spelling{repeatPrevious, 2, uint8(n - 3)}
		}
		h.runs, count = append(h.runs, run), count-n
	}
}

func (h *header) write(w *bitWriter) {
	w.write(uint64(h.literals-(endOfBlock+1)), 5)
	w.write(uint64(h.distances-1), 5)
	w.write(uint64(h.symbols-4), 4)
	for _, symbol := range headerOrder[:h.symbols] {
		w.write(uint64(h.lengths[symbol]), 3)
	}
	var words [headerSymbols]uint16
	canonicalWords(words[:], h.lengths[:])
	for _, run := range h.runs {
		length := h.lengths[run.symbol]
		w.write(uint64(words[run.symbol])|uint64(run.extra)<<length, uint(length+run.extraBits))
	}
}
