package deflate

import "math/bits"

// An entry of a decoding table tells what the next bits of the input mean.
//
//	bits 0-7    the length of the code and its extra bits together
//	bits 8-11   the length of the code
//	bits 12-15  one of the flags below, or none for a length or a distance
//	bits 16-31  a literal, the base that the extra bits are added to, or the start of a subtable
type entry uint32

const (
	isInvalid entry = 1 << (12 + iota)
	isEndOfBlock
	isSubtable
	isLiteral
)

func (e entry) totalBits() int { return int(e & 63) }
func (e entry) codeBits() int  { return int(e >> 8 & 15) }
func (e entry) base() int      { return int(e >> 16) }

// A table is indexed by the first bits of a code. The rare codes that are longer go on in
// subtables after it, each indexed by all the bits that can remain. As no subtable of a complete
// code has fewer than two symbols, there are at most half as many subtables as symbols.
const (
	literalRootBits  = 11
	distanceRootBits = 9

	fixedLiteralSymbols  = 288 // the fixed codes have two symbols each that must not occur
	fixedDistanceSymbols = 32

	literalTableSize  = 1<<literalRootBits + fixedLiteralSymbols/2<<(maxCodeBits-literalRootBits)
	distanceTableSize = 1<<distanceRootBits + fixedDistanceSymbols/2<<(maxCodeBits-distanceRootBits)
)

func lookUp(table []entry, rootBits uint, input uint64) entry {
	e := table[input&(1<<rootBits-1)]
	if e&isSubtable != 0 {
		e = table[e.base()+int(input&(1<<maxCodeBits-1)>>rootBits)]
	}
	return e
}

// The meanings are the entries of each symbol, less the length of its code.
var literalMeanings, distanceMeanings, headerMeanings = func() (literals, distances, header []entry) {
	for symbol := range entry(endOfBlock) {
		literals = append(literals, symbol<<16|isLiteral)
	}
	literals = append(literals, isEndOfBlock)
	for symbol, base := endOfBlock+1, minMatch; symbol < literalSymbols; symbol++ {
		extra := lengthExtraBits(symbol)
		literals = append(literals, entry(min(base, maxMatch)<<16|extra))
		base += 1 << extra
	}
	for symbol, base := 0, 1; symbol < distanceSymbols; symbol++ {
		extra := distanceExtraBits(symbol)
		distances = append(distances, entry(base<<16|extra))
		base += 1 << extra
	}
	// An invalid distance reads as 0, which is refused like any other that is out of reach.
	return append(literals, isInvalid, isInvalid), append(distances, isInvalid, isInvalid), literals[:headerSymbols]
}()

// buildTable fills table for the canonical Huffman code with these lengths, and reports whether
// they make one. As in zlib, only a code of one symbol or none may leave bit patterns unused.
func buildTable(table []entry, rootBits int, lengths []uint8, meanings []entry) bool {
	var counts, starts [maxCodeBits + 1]int
	for _, length := range lengths {
		counts[length&maxCodeBits]++
	}
	unused, used := 1, 0
	for length := 1; length <= maxCodeBits; length++ {
		unused = 2*unused - counts[length]
		starts[length] = used
		used += counts[length]
	}
	if lone := used == counts[1] && used <= 1; unused != 0 && !lone {
		return false
	}
	var sorted [fixedLiteralSymbols]uint16 // by length, then by symbol: the order of the codes
	starts[0] = used
	for symbol, length := range lengths {
		sorted[starts[length&maxCodeBits]] = uint16(symbol)
		starts[length&maxCodeBits]++
	}

	// The root doubles with each length, which repeats the shorter codes for all bits after them.
	table[0] = isInvalid | 1
	symbols, code := sorted[:], uint16(0)
	free, lastRoot := 1<<rootBits, -1
	for length := 1; length <= maxCodeBits; length++ {
		if length <= rootBits {
			copy(table[1<<(length-1):], table[:1<<(length-1)])
		}
		for _, symbol := range symbols[:counts[length]] {
			e := meanings[symbol] + entry(length<<8|length)
			index := int(bits.Reverse16(code)) // codes are sent from their highest bit down
			code += 1 << (16 - length)
			if length <= rootBits {
				table[index] = e
				continue
			}
			subtableSize := 1 << (maxCodeBits - rootBits)
			if root := index & (1<<rootBits - 1); root != lastRoot {
				table[root] = entry(free)<<16 | isSubtable
				free, lastRoot = free+subtableSize, root
			}
			for i := index >> rootBits; i < subtableSize; i += 1 << (length - rootBits) {
				table[free-subtableSize+i] = e
			}
		}
		symbols = symbols[counts[length]:]
	}
	return true
}
