package deflate

import "math/bits"

// codes holds the length of each symbol's code word, and zero for a symbol that has none.
type codes struct {
	literal  [literalSymbols + 2]uint8 // the fixed code has two more
	distance [noDistance + 1]uint8
}

// tokenBits returns the size of t in these codes.
func (c *codes) tokenBits(t token) int {
	head, symbol := heads[t.head()], int(t.distanceSymbol())
	if symbol == noDistance {
		return int(c.literal[head.symbol])
	}
	return int(c.literal[head.symbol]+head.extraBits+c.distance[symbol]) + distanceExtraBits(symbol)
}

// A histogram counts the symbols of some tokens.
type histogram struct {
	literal  [literalSymbols]uint32
	distance [noDistance + 1]uint32
}

func (h *histogram) count(tokens []token) {
	*h = histogram{}
	h.literal[endOfBlock] = 1
	for _, t := range tokens {
		h.literal[heads[t.head()].symbol]++
		h.distance[t.distanceSymbol()]++
	}
}

// join sets h to the sum of two histograms.
func (h *histogram) join(a, b *histogram) {
	for i := range h.literal {
		h.literal[i] = a.literal[i] + b.literal[i]
	}
	for i := range h.distance {
		h.distance[i] = a.distance[i] + b.distance[i]
	}
	h.literal[endOfBlock] = 1
}

// extraBits returns the size of all that follows the code words of lengths and distances.
func (h *histogram) extraBits() int {
	total := 0
	for symbol := endOfBlock + 1; symbol < literalSymbols; symbol++ {
		total += int(h.literal[symbol]) * lengthExtraBits(symbol)
	}
	for symbol, count := range h.distance[:distanceSymbols] {
		total += int(count) * distanceExtraBits(symbol)
	}
	return total
}

// bits returns the exact size of the tokens and the end of their block in the given codes.
func (h *histogram) bits(c *codes) int {
	total := h.extraBits()
	for symbol, count := range &h.literal {
		total += int(count) * int(c.literal[symbol])
	}
	for symbol, count := range &h.distance {
		total += int(count) * int(c.distance[symbol])
	}
	return total
}

// estimate returns about how many bits a dynamic block of these tokens takes.
func (h *histogram) estimate() int {
	const headerBase = 100
	return headerBase + estimateCode(h.literal[:]) + estimateCode(h.distance[:distanceSymbols]) + h.extraBits()
}

func estimateCode(counts []uint32) int {
	const headerBitsPerSymbol = 3
	whole := log2(sum(counts))
	var total uint64
	for _, count := range counts {
		if count > 0 {
			total += uint64(count)*uint64(max(whole-log2(count), 1<<logShift)) + headerBitsPerSymbol<<logShift
		}
	}
	return int(total >> logShift)
}

func sum(counts []uint32) (total uint32) {
	for _, count := range counts {
		total += count
	}
	return total
}

// Logarithms are in fixed point, because floating point may differ between processors.
const (
	logShift     = 16
	mantissaBits = 10
)

var mantissaLogs = func() (table [1 << mantissaBits]uint16) {
	for i := range table {
		// Squaring a number between 1 and 2 shifts the next bit of its logarithm into view.
		x := uint64(1<<mantissaBits+i) << (30 - mantissaBits)
		for range logShift {
			x = x * x >> 30
			bit := x >> 31
			table[i], x = table[i]<<1|uint16(bit), x>>bit
		}
	}
	return table
}()

func log2(n uint32) uint32 {
	exponent := uint32(bits.Len32(n|1) - 1)
	return exponent<<logShift | uint32(mantissaLogs[n<<((31-exponent)&31)>>(31-mantissaBits)%(1<<mantissaBits)])
}
