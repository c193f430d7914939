package zstd

import "math/bits"

// A cost is a number of bits in fixed point: floating point could differ between processors.
type cost int64

const (
	costShift      = 16
	oneBit    cost = 1 << costShift
	oneByte        = 8 * oneBit
)

const logTableBits = 11

// logTable holds binary logarithms, each found a bit at a time by squaring.
var logTable = func() (t [1 << logTableBits]uint32) {
	for n := 1; n < len(t); n++ {
		log := uint32(bits.Len(uint(n)) - 1)
		x := uint64(n) << (30 - log)
		for range costShift {
			x = x * x >> 30
			log = log<<1 | uint32(x>>31)
			x >>= x >> 31
		}
		t[n] = log
	}
	return t
}()

// log2 returns the binary logarithm of n, and 0 for 0.
func log2(n uint32) cost {
	if n < 1<<logTableBits {
		return cost(logTable[n])
	}
	shift := bits.Len32(n) - logTableBits
	return cost(logTable[n>>shift%(1<<logTableBits)]) + cost(shift)<<costShift
}

// The sizes of the alphabets of sequence codes.
const (
	litCodeCount    = 36
	matchCodeCount  = 53
	offsetCodeCount = maxWindowLog + 1
)

// A histogram counts the symbols of a block.
type histogram struct {
	literals    [256]uint32
	litCodes    [litCodeCount]uint32
	matchCodes  [matchCodeCount]uint32
	offsetCodes [offsetCodeCount]uint32
}

// minusOne, added to a count, takes one away.
const minusOne = ^uint32(0)

func (h *histogram) addCodes(s *sequence, n uint32) {
	h.litCodes[s.litCode] += n
	h.matchCodes[s.matchCode] += n
	h.offsetCodes[s.offsetCode] += n
}

func (h *histogram) alphabets() [4][]uint32 {
	return [4][]uint32{h.literals[:], h.litCodes[:], h.matchCodes[:], h.offsetCodes[:]}
}

func (h *histogram) add(other *histogram) {
	others := other.alphabets()
	for a, counts := range h.alphabets() {
		for i, n := range others[a][:len(counts)] {
			counts[i] += n
		}
	}
}

// countBytes adds the bytes of data to counts.
func countBytes(counts *[256]uint32, data []byte) {
	if len(data) >= 1024 {
		// With one table, a run of equal bytes would wait for each store.
		var second, third, fourth [256]uint32
		for ; len(data) >= 8; data = data[8:] {
			counts[data[0]]++
			second[data[1]]++
			third[data[2]]++
			fourth[data[3]]++
			counts[data[4]]++
			second[data[5]]++
			third[data[6]]++
			fourth[data[7]]++
		}
		for i := range counts {
			counts[i] += second[i] + third[i] + fourth[i]
		}
	}
	for _, b := range data {
		counts[b]++
	}
}

// entropy returns the least cost of the symbols that a and b count together, how many they are,
// and how many of them differ.
func entropy(a, b []uint32) (least cost, total, distinct uint32) {
	b = b[:len(a)]
	for i, n := range a {
		n += b[i]
		total += n
		distinct += -n >> 31
		least -= cost(n) * log2(n)
	}
	return least + cost(total)*log2(total), total, distinct
}

// What headers and table descriptions take, about.
const (
	blockOverhead   = 8 * oneByte
	huffmanOverhead = 24 * oneByte
	costPerWeight   = 3 * oneBit / 2
	costPerShare    = 5 * oneBit
)

var noCounts histogram

// estimate returns about what one block with the symbols of a and b costs, without extra bits.
func estimate(a, b *histogram) cost {
	as, bs := a.alphabets(), b.alphabets()
	least, total, distinct := entropy(as[0], bs[0])
	if distinct > 1 {
		least = max(least, cost(total)*oneBit) // no Huffman code is shorter
	}
	sum := blockOverhead + min(least+huffmanOverhead+cost(distinct)*costPerWeight, cost(total)*oneByte)
	for i := 1; i < len(as); i++ {
		least, _, distinct = entropy(as[i], bs[i])
		sum += least + cost(distinct)*costPerShare
	}
	return sum
}

// extraBits returns the cost of the bits that follow the codes.
func (h *histogram) extraBits() cost {
	var sum uint32
	for code, n := range h.litCodes {
		sum += n * uint32(litWidths[code])
	}
	for code, n := range h.matchCodes {
		sum += n * uint32(matchWidths[code])
	}
	for code, n := range h.offsetCodes {
		sum += n * uint32(code)
	}
	return cost(sum) * oneBit
}

// trimmed returns counts without the zeros at its end.
func trimmed(counts []uint32) []uint32 {
	for len(counts) > 0 && counts[len(counts)-1] == 0 {
		counts = counts[:len(counts)-1]
	}
	return counts
}
