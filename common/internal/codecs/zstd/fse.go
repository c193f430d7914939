package zstd

import (
	"math"
	"math/bits"
)

const (
	minAccuracy = 5
	maxAccuracy = 9
	maxSymbols  = 64

	// rareShare is the share "less than 1", which takes one of the table's least likely states.
	rareShare = -1

	impossible cost = math.MaxInt64 / 4
)

// A distribution divides the 1<<accuracy states of a finite state entropy table among symbols
// (RFC 8878, 4.1). With an accuracy of 0 it stands for one symbol that costs no bits.
type distribution struct {
	shares   [maxSymbols]int16
	symbols  int
	accuracy uint
}

func newDistribution(accuracy uint, shares ...int16) distribution {
	d := distribution{symbols: len(shares), accuracy: accuracy}
	copy(d.shares[:], shares)
	return d
}

func statesOf(share int16) uint32 { return uint32(max(share, -share)) }

// fit sets d to the shares that code counts, whose sum is total, most cheaply. There must be at
// least as many states as symbols in use.
func (d *distribution) fit(counts []uint32, total uint32, accuracy uint) {
	*d = distribution{symbols: len(counts), accuracy: accuracy}
	spare := 1 << accuracy
	scale := uint64(spare) << 32 / uint64(total)
	for s, n := range counts {
		if n > 0 {
			d.shares[s] = int16(max((uint64(n)*scale+1<<31)>>32, 1))
			spare -= int(d.shares[s])
		}
	}
	if spare != 0 {
		d.settle(counts, spare)
	}
	for s, n := range counts {
		if d.shares[s] == 1 && n<<accuracy < total {
			d.shares[s] = rareShare
		}
	}
}

// settle hands out spare states, or takes back missing ones, each where it does most good or least harm.
func (d *distribution) settle(counts []uint32, spare int) {
	step := int16(1)
	if spare < 0 {
		step = -1
	}
	// A loss has its symbol in the low bits, so that the least one names it.
	loss := func(s int) cost {
		share := d.shares[s]
		if share == 0 || share+step == 0 {
			return impossible
		}
		return cost(counts[s])*(log2(uint32(share))-log2(uint32(share+step)))*maxSymbols | cost(s)
	}
	var losses [maxSymbols]cost
	for s := range counts {
		losses[s] = loss(s)
	}
	for ; spare != 0; spare -= int(step) {
		least := impossible
		for _, l := range losses[:len(counts)] {
			least = min(least, l)
		}
		s := int(least & (maxSymbols - 1))
		d.shares[s] += step
		losses[s] = loss(s)
	}
}

// cost returns what the symbols in counts and the first state take when coded with d.
func (d *distribution) cost(counts []uint32) cost {
	if len(counts) > d.symbols {
		return impossible
	}
	whole := cost(d.accuracy) * oneBit
	sum := whole
	for s, n := range counts {
		if n > 0 && d.shares[s] == 0 {
			return impossible
		}
		sum += cost(n) * (whole - log2(statesOf(d.shares[s])))
	}
	return sum
}

// maxDescription bounds a distribution's description with the writer's slack.
const maxDescription = maxSymbols*(maxAccuracy+3)/8 + bitSlack

// describe writes d as RFC 8878, 4.1.1 says, and returns the length.
func (d *distribution) describe(dst []byte) int {
	w := bitWriter{out: dst}
	w.add(uint64(d.accuracy-minAccuracy), 4)
	for s, left := 0, uint32(1)<<d.accuracy; left > 0; {
		share := d.shares[s]
		s++
		// The value is one of 0 to left+1. Small values make do with one bit less.
		value, width := uint32(share+1), uint(bits.Len32(left+1))
		short := 1<<width - (left + 2)
		if value >= 1<<(width-1) {
			value += short
		}
		if value < short {
			width--
		}
		w.add(uint64(value), width)
		left -= statesOf(share)
		for zeros := 3; share == 0 && zeros == 3; s += zeros {
			for zeros = 0; zeros < 3 && d.shares[s+zeros] == 0; {
				zeros++
			}
			w.add(uint64(zeros), 2)
		}
		w.flush()
	}
	return w.pad()
}

// choose sets d to the best distribution for counts that has an accuracy of at most limit, and
// returns its cost with its description. Unless thorough, it guesses the accuracy.
func (d *distribution) choose(counts []uint32, total uint32, limit uint, thorough bool) cost {
	var distinct uint32
	for _, n := range counts {
		distinct += -n >> 31
	}
	least := max(uint(bits.Len32(distinct-1)), minAccuracy)
	accuracy := uint(max(bits.Len32(total)-2, bits.Len32(distinct-1)+1))
	if thorough {
		accuracy++
	}
	best := impossible
	var trial distribution
	var description [maxDescription]byte
	for accuracy = max(min(accuracy, limit), least); accuracy >= least; accuracy-- {
		trial.fit(counts, total, accuracy)
		c := trial.cost(counts) + cost(trial.describe(description[:]))*oneByte
		if c >= best {
			break
		}
		best, *d = c, trial
		if !thorough {
			break
		}
	}
	return best
}

// An fseTable encodes symbols by tabled asymmetric numeral systems (Jarek Duda's tANS), last to
// first, so that the decoder gets them in order. A state is the decoder's plus the number of states.
//
// A symbol that owns n states is encoded by shifting bits out of the state until it lies in
// [n, 2n), and moving to the owned state of that rank.
type fseTable struct {
	rules    [maxSymbols]fseRule
	next     [1 << maxAccuracy]uint16 // each symbol's states, in order
	first    [maxSymbols]uint16       // where they start
	accuracy uint
}

// An fseRule says how one symbol leaves a state: it emits the low (state+widthBias)>>16 bits, and
// what is left of the state, plus nextBias, is an index into next.
//
// A symbol has only two widths, one each side of the state n<<width. widthBias is the larger in its
// high half less that state, so the borrow picks between them. The idiom is from Yann Collet's
// Finite State Entropy coder.
type fseRule struct {
	widthBias uint32
	nextBias  int32
}

func (t *fseTable) build(d *distribution) {
	t.accuracy = d.accuracy
	size := uint32(1) << d.accuracy
	var owners [1 << maxAccuracy]uint8
	var runs [1<<maxAccuracy + 8]uint8 // the owners of the common states, before they are spread
	common, placed, filled := size, uint32(0), uint32(0)
	for s, share := range d.shares[:d.symbols] {
		n := statesOf(share)
		if n == 0 {
			continue
		}
		// A state is shifted until it lies in [n, 2n).
		width := uint32(d.accuracy) + 1 - uint32(bits.Len32(n))
		t.rules[s] = fseRule{width<<16 - n<<width, int32(placed) - int32(n)}
		t.first[s] = uint16(placed)
		placed += n
		if share == rareShare {
			common--
			owners[common] = uint8(s)
			continue
		}
		for i := uint32(0); i < n; i += 8 {
			store64(runs[:], int(filled+i), uint64(s)*0x0101010101010101)
		}
		filled += n
	}
	// The format fixes this spread (RFC 8878, 4.1.1). The stride is odd, so it visits every state.
	at, stride := uint32(0), size>>1+size>>3+3
	for _, s := range runs[:common] {
		owners[at%(1<<maxAccuracy)] = s
		for at = (at + stride) & (size - 1); at >= common; {
			at = (at + stride) & (size - 1)
		}
	}
	// A counting sort by owner lists each symbol's states in order.
	places := t.first
	for state, s := range owners[:size] {
		s %= maxSymbols
		t.next[places[s]%(1<<maxAccuracy)] = uint16(size) + uint16(state)
		places[s]++
	}
}

// start returns a state that stands for symbol. It is the one from which the decoder reads the
// most bits, never none: that is how it finds the end of Huffman weights.
func (t *fseTable) start(symbol uint8) uint32 {
	return uint32(t.next[t.first[symbol]])
}

// encode emits what leads the decoder from symbol to state, and returns the state for symbol.
func (t *fseTable) encode(w *bitWriter, state uint32, symbol uint8) uint32 {
	r := t.rules[symbol%maxSymbols]
	width := (state + r.widthBias) >> 16 & 31
	w.add(uint64(state&(1<<width-1)), uint(width))
	return uint32(t.next[(state>>width+uint32(r.nextBias))%(1<<maxAccuracy)])
}

// finish emits the state that the decoder starts in.
func (t *fseTable) finish(w *bitWriter, state uint32) {
	w.add(uint64(state-1<<t.accuracy), t.accuracy)
}
