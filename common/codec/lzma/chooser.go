package lzma

import (
	"encoding/binary"
	"math/bits"

	"github.com/mkimg/mkimg/common/codec/internal/match"
)

const (
	// A longer block is sampled in this many slices of this size.
	sampleSlices = 16
	sliceSize    = 4 << 10
	maxSample    = sampleSlices * sliceSize

	sketchHashBits = 13
	sketchLengths  = 18 // a literal, then matches of each length up to this
)

// literalModels are the values of lc and lp worth trying: for text, for machine code, and for
// tables of 2, 4, 8 and 16 bytes.
var literalModels = []Model{
	{0, 0, 0}, {1, 0, 0}, {2, 0, 0}, {3, 0, 0}, {4, 0, 0}, {0, 1, 0}, {2, 1, 0}, {0, 2, 0}, {2, 2, 0}, {0, 3, 0}, {1, 3, 0}, {0, 4, 0},
}

// modelChooser estimates which model suits a block. It sketches a parse with one hash probe a
// byte, then counts what each model would pay to learn and code the sketch.
type modelChooser struct {
	literals []sampledLiteral
	symbols  [maxPosStates][sketchLengths]uint32 // by position
	recent   [1 << sketchHashBits]uint32
	counts   [1 << maxContextBits << 8]uint16
}

// sampledLiteral is | position | byte before | literal |, a byte each.
type sampledLiteral uint32

func (c *modelChooser) choose(src []byte) Model {
	c.literals = grow(c.literals, maxSample)[:0]
	clear(c.symbols[:])
	clear(c.recent[:])
	sampled := len(src)
	if len(src) <= maxSample {
		c.sketch(src, 0)
	} else {
		sampled = maxSample
		for i := range sampleSlices {
			start := len(src) / sampleSlices * i
			c.sketch(src[:start+sliceSize], start)
		}
	}
	scale := int64(len(src)) * 16 / int64(max(sampled, 1))
	var best Model
	least := int64(1) << 62
	for _, m := range literalModels {
		if cost := c.literalCost(m, scale); cost < least {
			best, least = m, cost
		}
	}
	best.PositionBits = c.positionBits(scale)
	return best
}

// sketch parses src from pos greedily.
func (c *modelChooser) sketch(src []byte, pos int) {
	literals, last := c.literals, 1
	for pos = max(pos, 1); pos+wordSize <= len(src); {
		word := binary.LittleEndian.Uint32(src[pos:])
		slot := &c.recent[word<<T[11]*0x9e3779b1>>(32-sketchHashBits)]
		from := int(*slot)
		*slot = uint32(pos)
		switch {
		case uint16(word) == binary.LittleEndian.Uint16(src[pos-last:]):
		case (word^binary.LittleEndian.Uint32(src[from:]))<<T[11] == 0:
			last = pos - from
		default:
			literals = append(literals, sampledLiteral(pos&0xff<<16|int(src[pos-1])<<8|int(src[pos])))
			c.symbols[pos%maxPosStates][0]++
			pos++
			continue
		}
		length := match.Length(src[pos:], src[pos-last:])
		c.symbols[pos%maxPosStates][min(length, sketchLengths)-1]++
		pos += length
	}
	c.literals = literals
}

// logs holds the logarithms of small numbers, with 12 fractional bits.
var logs = func() (t [1024]uint16) {
	for i := 1; i < len(t); i++ {
		t[i] = uint16(log2(uint32(i), 12))
	}
	return t
}()

// information returns n×log2(n) in 4096ths of a bit.
func information(n uint32) int64 {
	shift := bits.Len32(n >> 10)
	return int64(n) * int64(int(logs[n>>shift&1023])+shift<<12)
}

func (c *modelChooser) literalCost(m Model, scale int64) int64 {
	counts := c.counts[:1<<(m.ContextBits+m.LiteralPositionBits)<<8]
	clear(counts)
	shift, mask := (8-m.ContextBits)&31, sampledLiteral(len(counts)-0x100)
	for _, l := range c.literals {
		c.counts[(l>>shift&mask|l&0xff)&0xfff]++
	}
	var entropy, used, contexts int64
	for ; len(counts) > 0; counts = counts[0x100:] {
		var total uint32
		for _, n := range counts[:0x100] {
			total += uint32(n)
			used += int64(min(n, uint16(T[15])))
			entropy -= information(uint32(n))
		}
		entropy += information(total)
		contexts += int64(min(total, 64))
	}
	// Counting flatters a model by about 0.7 bits for each symbol seen.
	used = used << 12 / int64(T[15])
	return (entropy+used*int64(T[12])/16)*scale/16 + used*int64(T[13])/16 + contexts<<12*int64(T[14])/64
}

func (c *modelChooser) positionBits(scale int64) (best int) {
	least := int64(1) << 62
	for pb := maxPositionBits; pb >= 0; pb-- {
		var entropy, used int64
		for state := range 1 << pb {
			var total uint32
			for length, n := range c.symbols[state] {
				total += n
				used += int64(min(n, 1)) << 12
				entropy -= information(n)
				c.symbols[state&(1<<pb>>1-1)&15][length] += n * uint32(state>>max(pb-1, 0))
			}
			entropy += information(total)
		}
		if cost := (entropy+used*int64(T[16])/16)*scale/16 + used*int64(T[17]); cost <= least {
			best, least = pb, cost
		}
	}
	return best
}
