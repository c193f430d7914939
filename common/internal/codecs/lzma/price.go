package lzma

import "math/bits"

// A price is a number of bits, in units of 1/oneBit.
type price = uint32

const (
	priceBits = 5
	oneBit    = 1 << priceBits
)

// log2 returns the logarithm of x, which is not 0, with the given number of fractional bits.
// It uses integers so that every processor agrees.
func log2(x uint32, fraction int) uint32 {
	log := uint32(bits.Len32(x) - 1)
	mantissa := uint64(x) << (31 - log)
	for range fraction {
		mantissa = mantissa * mantissa >> 31
		carry := mantissa >> 32
		log, mantissa = 2*log+uint32(carry), mantissa>>carry
	}
	return log
}

// chancePrices holds the price of an event by its chance.
var chancePrices = func() (t [probOne]uint16) {
	for chance := 1; chance < probOne; chance++ {
		t[chance] = uint16((probBits*2*oneBit - log2(uint32(chance), priceBits+1)) / 2)
	}
	return t
}()

func price0(p prob) price { return price(chancePrices[p&(probOne-1)]) }
func price1(p prob) price { return price(chancePrices[^p&(probOne-1)]) }

// bitPrice prices the lowest bit of bit.
func bitPrice(p prob, bit uint32) price {
	return price(chancePrices[(uint32(p)^-(bit&1))&(probOne-1)])
}

func plainLiteralPrice(probs *literalProbs, literal byte) price {
	path := uint32(literal) | 0x100
	return bitPrice(probs[1], path>>7) + bitPrice(probs[path>>7], path>>6) +
		bitPrice(probs[path>>6], path>>5) + bitPrice(probs[path>>5], path>>4) +
		bitPrice(probs[path>>4], path>>3) + bitPrice(probs[path>>3], path>>2) +
		bitPrice(probs[path>>2], path>>1) + bitPrice(probs[path>>1], path)
}

func matchedLiteralPrice(probs *literalProbs, literal, expected byte) (sum price) {
	path, other, agreeing := uint32(literal)|0x100, uint32(expected), uint32(0x100)
	for range 8 {
		other <<= 1
		sum += bitPrice(probs[agreeing+other&agreeing+path>>8], path>>7)
		path <<= 1
		agreeing &^= other ^ path
	}
	return sum
}

// treePrices returns base plus the price of each of the first n values of a tree, in scratch.
func treePrices(scratch *[512]price, probs []prob, base price, n int) []price {
	scratch[1] = base
	for first, below := 1, len(probs); below > 1; first, below = 2*first, below/2 {
		for node := first; (node-first)*below < n; node++ {
			sum, p := scratch[node&255], probs[node]
			scratch[2*(node&255)], scratch[2*(node&255)+1] = sum+price0(p), sum+price1(p)
		}
	}
	return scratch[len(probs):][:n]
}

// lengthPrices holds an arrival for each position state and length, to be added to another.
type lengthPrices [maxPosStates][maxMatch + 1]arrival

// prices caches what costs too much to work out for each match. It lags behind the coder.
type prices struct {
	matchLen, repLen lengthPrices
	slot             [1 << slotBits][lengthClasses]arrival // with the direct bits
	// lowBits prices the bits after the slot: of each near distance, then of far ones by alignment.
	lowBits [nearDistances + 1<<alignBits]price
	scratch [512]price
}

// update prices the lengths up to longest.
func (t *lengthPrices) update(scratch *[512]price, probs *lengthProbs, posMask uint32, longest int) {
	set := func(row []arrival, first int, prices []price) {
		for i, p := range prices {
			row[first+i] = priced(p) | arrival(first+i)
		}
	}
	const firstMid, firstHigh = minMatch + 8, minMatch + 16
	notLow := price1(probs.notLow)
	if longest >= firstHigh {
		set(t[0][:], firstHigh, treePrices(scratch, probs.high[:], notLow+price1(probs.notMid), longest+1-firstHigh))
	}
	for posState := range posMask + 1 {
		row := t[posState][:]
		set(row, minMatch, treePrices(scratch, probs.low[posState][:], price0(probs.notLow), 8))
		set(row, firstMid, treePrices(scratch, probs.mid[posState][:], notLow+price0(probs.notMid), 8))
		if posState > 0 && longest >= firstHigh {
			copy(row[firstHigh:], t[0][firstHigh:longest+1])
		}
	}
}

// updateDistances prices the distances up to farthest.
func (t *prices) updateDistances(c *coder, farthest uint32) {
	slots := int(slotOf(farthest)) + 1
	for class := range lengthClasses {
		for slot, p := range treePrices(&t.scratch, c.slot[class][:], 0, slots) {
			if slot >= firstFarSlot {
				p += price(slot/2-1-alignBits) * oneBit
			}
			t.slot[slot][class] = priced(p)
		}
	}
	set := func(first uint32, probs []prob, n uint32) {
		for path, p := range treePrices(&t.scratch, probs[:1<<n], 0, 1<<n) {
			t.lowBits[first+reverse(uint32(path), n)] = p
		}
	}
	for slot := uint32(4); slot < firstFarSlot; slot++ {
		base, extraBits := slotBase(slot)
		set(base, c.near[base:], extraBits)
	}
	set(nearDistances, c.align[:], alignBits)
}

func (t *prices) lowBitsOf(distance uint32) price {
	return t.lowBits[min(distance, nearDistances+distance&(1<<alignBits-1))]
}

// repPrice prices the choice of a rep for a match of two bytes or more.
func (c *coder) repPrice(rep int, state, context uint32) price {
	sum := price1(c.isMatch[context]) + price1(c.isRep[state])
	if rep == 0 {
		return sum + price0(c.beyondRep[0][state]) + price1(c.isLongRep[context])
	}
	sum += price1(c.beyondRep[0][state])
	if rep == 1 {
		return sum + price0(c.beyondRep[1][state])
	}
	return sum + price1(c.beyondRep[1][state]) + bitPrice(c.beyondRep[2][state], uint32(rep))
}

func (c *coder) shortRepPrice(state, context uint32) price {
	return price1(c.isMatch[context]) + price1(c.isRep[state]) +
		price0(c.beyondRep[0][state]) + price0(c.isLongRep[context])
}
