package zstd

// A price is a coarser cost, small enough to be packed beside a match.
const (
	priceShift = 6
	priceOfBit = 1 << priceShift
)

// prices says what each symbol is expected to take, with the extra bits of codes.
type prices struct {
	literals    [256]uint32
	litCodes    [maxSymbols]uint32
	matchCodes  [maxSymbols]uint32
	offsetCodes [maxSymbols]uint32
}

func (p *prices) set(h *histogram) {
	setPrices(p.literals[:], h.literals[:], priceOfBit, maxCodeLength*priceOfBit)
	const dearest = (maxAccuracy + 2) * priceOfBit
	setPrices(p.litCodes[:], h.litCodes[:], 1, dearest)
	setPrices(p.matchCodes[:], h.matchCodes[:], 1, dearest)
	setPrices(p.offsetCodes[:], h.offsetCodes[:], 1, dearest)
	for code := range maxSymbols {
		p.litCodes[code] += uint32(litWidths[code]) * priceOfBit
		p.matchCodes[code] += uint32(matchWidths[code]) * priceOfBit
		p.offsetCodes[code] += uint32(code) * priceOfBit
	}
}

func setPrices(dst, counts []uint32, cheapest, dearest uint32) {
	whole := log2(sum(counts) + 1)
	for i, n := range counts {
		dst[i] = min(max(uint32((whole-log2(n))>>(costShift-priceShift)), cheapest), dearest)
	}
}

func sum(counts []uint32) (total uint32) {
	for _, n := range counts {
		total += n
	}
	return total
}

func (p *prices) ofCodes(s *sequence) int64 {
	return int64(p.litCodes[s.litCode] + p.matchCodes[s.matchCode] + p.offsetCodes[s.offsetCode])
}
