package deflate

// priceShift makes a price count sixteenths of a bit.
const priceShift = 4

// prices are what tokens are expected to cost, extra bits included.
type prices struct {
	head     [tokenHeads]uint16
	distance [noDistance + 1]uint16
}

// firstPrices serve until there are tokens to learn from. They favour matches, since a symbol
// that is never chosen never gets cheaper.
var firstPrices = func() (p prices) {
	for i, s := range &heads {
		p.head[i] = uint16(7+s.extraBits) << priceShift
		if i >= 256 {
			p.head[i] -= 3 << priceShift
		}
	}
	for symbol := range distanceSymbols {
		p.distance[symbol] = uint16(5+distanceExtraBits(symbol)) << priceShift
	}
	return p
}()

func (p *prices) ofMatch(t token) int { return int(p.head[t.head()] + p.distance[t.distanceSymbol()]) }

func (p *prices) ofLiterals(data []byte) (total int) {
	for _, b := range data {
		total += int(p.head[b])
	}
	return total
}

// learn sets the prices from the symbols of the current block.
func (p *prices) learn(h *histogram) {
	price := func(count, whole uint32) uint16 { return uint16((whole - log2(count+1)) >> (logShift - priceShift)) }
	whole := log2(sum(h.literal[:]) + 1)
	for i, s := range &heads {
		p.head[i] = price(h.literal[s.symbol], whole) + uint16(s.extraBits)<<priceShift
	}
	whole = log2(sum(h.distance[:distanceSymbols]) + distanceSymbols)
	for symbol, count := range h.distance[:distanceSymbols] {
		p.distance[symbol] = price(count, whole) + uint16(distanceExtraBits(symbol))<<priceShift
	}
}
