package lzma

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

const (
	// A block is sampled in at most this many slices of this size.
	sampleSlices = 16
	sliceSize    = 4 << 10
	maxSample    = sampleSlices * sliceSize

	sketchHashBits = 13
	sketchSymbols  = 18 // a literal, then matches by length

	costBits = 12
	costBit  = 1 << costBits // the unit of estimates
)

// Counts flatter a model with many contexts, as the coder must learn each one and then follow its
// drift. These charges make up for that. They are fitted to the sizes that every model gives on
// blocks of 8 to 512 KiB from a root file system and from a Go toolchain.
const (
	learnLiteral = 3 * costBit     // once for each value seen in a context
	youngLiteral = 3 * costBit / 2 // once for each of a context's first youth literals
	youth        = 64
	driftLiteral = 2 * costBit  // for each value seen in a context, in each sample's worth of input
	driftContext = costBit / 40 // for each literal and bit of lc

	learnSymbol   = 10 * costBit
	driftSymbol   = 3 * costBit
	driftPosition = costBit / 256 // for each symbol, times pb×(pb+1)
)

// literalModels are the values of lc and lp worth trying: for text and code, and for tables of 2,
// 4 and 8 bytes.
var literalModels = [...]Model{
	{0, 0, 0}, {1, 0, 0}, {2, 0, 0}, {3, 0, 0}, {4, 0, 0},
	{0, 1, 0}, {0, 2, 0}, {2, 2, 0}, {0, 3, 0}, {1, 3, 0},
}

// modelChooser estimates which model suits a block. It sketches a parse of a sample with one hash
// probe a byte, then counts what each model would pay to learn and code the sketch.
type modelChooser struct {
	size, sampled int64
	literals      []sampledLiteral
	symbols       [maxPosStates][sketchSymbols]uint16 // by position
	recent        [1 << sketchHashBits]uint32
	counts        [1 << maxContextBits << 8]uint16
}

// sampledLiteral is | position | byte before | literal |, a byte each.
type sampledLiteral uint32

func (c *modelChooser) choose(src []byte) Model {
	c.size, c.sampled = int64(len(src)), int64(min(len(src), maxSample))
	c.literals = grow(c.literals, maxSample)[:0]
	clear(c.symbols[:])
	clear(c.recent[:])
	for start, stride := 0, max(sliceSize, (len(src)+sampleSlices-1)/sampleSlices); start < len(src); start += stride {
		// Noise costs the same under every model, but its counts would drown the others.
		if end := min(start+sliceSize, len(src)); end-start < noiseProbe || !isEven(src[(start+end-noiseProbe)/2:][:noiseProbe]) {
			c.sketch(src[:end], start)
		}
	}
	best, least := Model{}, int64(math.MaxInt64)
	for _, m := range literalModels {
		if cost := c.literalCost(m); cost < least {
			best, least = m, cost
		}
	}
	best.PositionBits = c.positionBits()
	return best
}

// sketch parses src from pos greedily, taking two bytes at the last distance or three elsewhere.
func (c *modelChooser) sketch(src []byte, pos int) {
	literals, distance := c.literals, 1
	for pos++; pos+4 <= len(src); {
		word := binary.LittleEndian.Uint32(src[pos:])
		slot := &c.recent[word<<8*(match.GoldenRatio>>32)>>(32-sketchHashBits)]
		candidate := int(*slot)
		*slot = uint32(pos)
		switch {
		case uint16(word) == binary.LittleEndian.Uint16(src[pos-distance:]):
		case (word^binary.LittleEndian.Uint32(src[candidate:]))<<8 == 0:
			distance = pos - candidate
		default:
			literals = append(literals, sampledLiteral(pos&0xff<<16|int(src[pos-1])<<8|int(src[pos])))
			c.symbols[pos%maxPosStates][0]++
			pos++
			continue
		}
		length := match.Length(src[pos:], src[pos-distance:])
		c.symbols[pos%maxPosStates][min(length, sketchSymbols)-1]++
		pos += length
	}
	c.literals = literals
}

func (c *modelChooser) literalCost(m Model) int64 {
	counts := c.counts[:1<<(m.ContextBits+m.LiteralPositionBits)<<8]
	clear(counts)
	shift, mask := (8-m.ContextBits)&31, sampledLiteral(len(counts)-0x100)
	for _, l := range c.literals {
		c.counts[(l>>shift&mask|l&0xff)&sampledLiteral(len(c.counts)-1)]++
	}
	recurring, once := int64(len(c.literals)*m.ContextBits*driftContext), int64(0)
	for ; len(counts) > 0; counts = counts[0x100:] {
		cost, total, values := entropy(counts[:0x100])
		recurring += cost + values*driftLiteral
		once += values*learnLiteral + min(total, youth)*youngLiteral
	}
	return c.forBlock(recurring) + once
}

func (c *modelChooser) positionBits() (best int) {
	least := int64(math.MaxInt64)
	for pb := maxPositionBits; pb >= 0; pb-- {
		var recurring, once int64
		states := 1 << pb
		for state := range states {
			cost, total, values := entropy(c.symbols[state][:])
			recurring += cost + values*driftSymbol + total*int64(pb*(pb+1))*driftPosition
			once += values * learnSymbol
		}
		if cost := c.forBlock(recurring) + once; cost <= least {
			best, least = pb, cost
		}
		for state := range states / 2 {
			for symbol, n := range c.symbols[states/2+state] {
				c.symbols[state][symbol] += n
			}
		}
	}
	return best
}

// forBlock scales a cost of the sample to the whole block.
func (c *modelChooser) forBlock(cost int64) int64 { return cost / max(c.sampled, 1) * c.size }

// entropy returns the cost of symbols with these counts, their number, and how many values occur.
func entropy(counts []uint16) (cost, total, values int64) {
	for _, n := range counts {
		total += int64(n)
		values += (int64(n) + math.MaxUint16) >> 16
		cost -= timesLog(uint32(n))
	}
	return cost + timesLog(uint32(total)), total, values
}

var logs = func() (t [1 << 10]uint16) {
	for i := 1; i < len(t); i++ {
		t[i] = uint16(log2(uint32(i), costBits))
	}
	return t
}()

// timesLog returns n×log2(n).
func timesLog(n uint32) int64 {
	shift := bits.Len32(n >> 10)
	return int64(n) * int64(int(logs[n>>shift&(1<<10-1)])+shift*costBit)
}
