package zstd

import "math/bits"

const maxCodeLength = 11

// A huffmanCode gives each literal's code length, or 0 if it has no code.
type huffmanCode struct {
	lengths [256]uint8
	longest uint8
}

// A huffmanTree is an optimal code without a limit on its lengths.
type huffmanTree struct {
	leaves  [256]uint32 // count<<8 | literal, rarest first
	size    int
	atDepth [32]int // how many leaves; a block has too few literals for a deeper tree
}

// build makes the tree for counts, of which at least two are not zero.
func (t *huffmanTree) build(counts *[256]uint32) {
	t.sortLeaves(counts)
	// Inner nodes are made in order of weight, so the lightest node heads one of two queues.
	const none = 1 << 30
	var leafWeights, innerWeights [512]uint32
	var parents [256]uint8 // of inner nodes
	for i, leaf := range t.leaves[:t.size] {
		leafWeights[i], innerWeights[i] = leaf>>8, none
	}
	leafWeights[t.size] = none
	var leaf, inner uint32
	for node := range t.size - 1 {
		var weight uint32
		for range 2 {
			a, b := leafWeights[leaf%512], innerWeights[inner%512]
			takeInner := (b - a) >> 31
			parents[uint8(inner)] = uint8(node) // final once the node is taken
			weight += min(a, b)
			inner += takeInner
			leaf += 1 - takeInner
		}
		innerWeights[node] = weight
	}
	// Each inner node turns one leaf into two that lie a level deeper.
	var depths [256]uint8
	t.atDepth = [32]int{1: 2}
	for node := t.size - 3; node >= 0; node-- {
		depth := depths[parents[node]] + 1
		depths[node] = depth
		t.atDepth[depth]--
		t.atDepth[depth+1] += 2
	}
}

// sortLeaves is a radix sort, which has no branch to mispredict.
func (t *huffmanTree) sortLeaves(counts *[256]uint32) {
	var all uint32
	n := 0
	for literal, count := range counts {
		t.leaves[uint8(n)] = count<<8 | uint32(literal)
		n += int(-count >> 31)
		all |= count
	}
	t.size = n
	const digitBits = 6
	for shift := uint(8); all != 0; shift, all = shift+digitBits, all>>digitBits {
		var places [1 << digitBits]uint8 // modulo 256, like the indexes that they become
		from := t.leaves
		for _, leaf := range from[:n] {
			places[leaf>>(shift&31)%(1<<digitBits)]++
		}
		var sum uint8
		for digit, count := range places {
			places[digit] = sum
			sum += count
		}
		for _, leaf := range from[:n] {
			place := &places[leaf>>(shift&31)%(1<<digitBits)]
			t.leaves[*place] = leaf
			*place++
		}
	}
}

// limit sets c to a code close to the tree's that has no length above longest.
func (t *huffmanTree) limit(c *huffmanCode, longest int) {
	atDepth := t.atDepth
	for depth := longest + 1; depth < len(atDepth); depth++ {
		atDepth[longest] += atDepth[depth]
	}
	// debt is by how many codes of the longest length the code space is overdrawn.
	debt := -1 << longest
	for depth := 1; depth <= longest; depth++ {
		debt += atDepth[depth] << (longest - depth)
	}
	for debt > 0 {
		depth := t.cheapestToLengthen(&atDepth, longest, debt)
		atDepth[depth]--
		atDepth[depth+1]++
		debt -= 1 << (longest - depth - 1)
	}
	for debt < 0 {
		depth := longest
		for atDepth[depth] == 0 {
			depth--
		}
		atDepth[depth]--
		atDepth[depth-1]++
		debt += 1 << (longest - depth)
	}
	*c = huffmanCode{}
	leaves := t.leaves[:t.size]
	for depth := longest; depth > 0; depth-- {
		for _, leaf := range leaves[:atDepth[depth]] {
			c.lengths[uint8(leaf)] = uint8(depth)
			c.longest = max(c.longest, uint8(depth))
		}
		leaves = leaves[atDepth[depth]:]
	}
}

// cheapestToLengthen returns the depth whose rarest leaf repays debt at the best rate.
func (t *huffmanTree) cheapestToLengthen(atDepth *[32]int, longest, debt int) int {
	best, bestRate := 0, uint32(0)
	rarest := atDepth[longest]
	for depth := longest - 1; depth > 0; depth-- {
		if atDepth[depth] == 0 {
			continue
		}
		if best != 0 && 1<<(longest-depth-1) > debt {
			break
		}
		if rate := t.leaves[rarest] >> 8 << depth; best == 0 || rate < bestRate {
			best, bestRate = depth, rate
		}
		rarest += atDepth[depth]
	}
	return best
}

// cost returns what the literals in counts take when coded with c.
func (c *huffmanCode) cost(counts *[256]uint32) cost {
	var sum, uncoded uint32
	for literal, n := range counts {
		length := uint32(c.lengths[literal])
		sum += n * length
		uncoded |= n & ((length - 1) >> 8)
	}
	if uncoded != 0 {
		return impossible
	}
	return cost(sum) * oneBit
}

const (
	maxWeightAccuracy = 6
	maxPlainWeights   = 128
	maxCodedWeights   = 127 // bytes

	// maxTreeDescription bounds the attempt to describe a code, with the writer's slack.
	maxTreeDescription = 1 + maxDescription + 256*maxWeightAccuracy/8 + bitSlack
)

// describe writes c as RFC 8878, 4.2.1 says and returns the length, or 0 if the format cannot hold it.
func (c *huffmanCode) describe(dst []byte, thorough bool) int {
	n := len(c.lengths) - 1 // the last weight is implied
	for c.lengths[n] == 0 {
		n--
	}
	var weightOf [16]uint8
	for length := uint8(1); length <= c.longest; length++ {
		weightOf[length] = c.longest + 1 - length
	}
	var weights [256]uint8
	for literal, length := range c.lengths[:n] {
		weights[literal] = weightOf[length%16]
	}
	coded := encodeWeights(dst[1:], weights[:n], thorough)
	plain := (n + 1) / 2
	switch {
	case n <= maxPlainWeights && (coded == 0 || plain <= coded):
		dst[0] = byte(maxCodedWeights + n)
		for i := range plain {
			dst[1+i] = weights[2*i]<<4 | weights[2*i+1]
		}
		return 1 + plain
	case coded == 0 || coded > maxCodedWeights:
		return 0
	}
	dst[0] = byte(coded)
	return 1 + coded
}

// encodeWeights codes weights with two states that take turns. It returns 0 if all are equal.
func encodeWeights(dst, weights []uint8, thorough bool) int {
	var counts [16]uint32
	for _, weight := range weights {
		counts[weight%16]++
	}
	n := len(weights)
	if int(counts[weights[0]]) == n {
		return 0
	}
	var d distribution
	var t fseTable
	d.choose(trimmed(counts[:]), uint32(n), maxWeightAccuracy, thorough)
	t.build(&d)
	w := bitWriter{out: dst, at: d.describe(dst)}
	this, other := t.start(weights[n-1]), t.start(weights[n-2])
	for i := n - 3; i >= 0; i-- {
		this, other = other, t.encode(&w, this, weights[i])
		if i%8 == 0 {
			w.flush()
		}
	}
	t.finish(&w, this)
	t.finish(&w, other)
	return w.mark()
}

// A huffmanTable holds each literal's code.
type huffmanTable struct {
	codes   [256]uint64
	lengths [256]uint8
}

func (t *huffmanTable) build(c *huffmanCode) {
	t.lengths = c.lengths
	var next [16]uint32
	for _, length := range c.lengths {
		next[length%16]++
	}
	var code uint32 // the longest codes are the lowest
	for length := c.longest; length > 0; length-- {
		next[length], code = code, (code+next[length])>>1
	}
	for literal, length := range c.lengths {
		t.codes[literal] = uint64(next[length%16])
		next[length%16]++
	}
}

// literalsPerFlush is how many of the longest codes a bitWriter takes at a time.
const literalsPerFlush = 56 / maxCodeLength

// encode writes one stream and returns its length.
func (t *huffmanTable) encode(dst, lits []byte) int {
	w := bitWriter{out: dst}
	encodeLiterals(&w, lits, t)
	return w.mark()
}

// encodeLiteralsGo adds lits to the stream, last to first.
func encodeLiteralsGo(w *bitWriter, lits []byte, t *huffmanTable) {
	for len(lits) > 0 {
		rest := max(len(lits)-literalsPerFlush, 0)
		var group uint64
		var width uint
		for _, literal := range lits[rest:] {
			group = group<<(t.lengths[literal]&63) | t.codes[literal]
			width += uint(t.lengths[literal])
		}
		w.add(group, width)
		w.flush()
		lits = lits[:rest]
	}
}

// shortestLimit returns the least limit on lengths that leaves a code for each leaf.
func (t *huffmanTree) shortestLimit() int { return bits.Len(uint(t.size - 1)) }
