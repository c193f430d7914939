package deflate

import "math/bits"

// A leaf is a symbol in its low 16 bits and its count above them.
type leaf uint32

// huffmanLengths sets lengths to those of a complete prefix code of at most limit bits for the
// symbols that occur. Counts are under 65536.
func huffmanLengths(lengths []uint8, counts []uint32, limit int) {
	var storage [literalSymbols]leaf
	leaves := storage[:0]
	for symbol, count := range counts {
		if count > 0 {
			leaves = append(leaves, leaf(count<<16)|leaf(symbol))
		}
	}
	// The kernel's inflate refuses most incomplete codes, and a complete one has two symbols.
	for symbol := 0; len(leaves) < 2; symbol++ {
		if counts[symbol] == 0 {
			leaves = append(leaves, leaf(symbol))
		}
	}
	sortByCount(leaves)
	perLength := leavesPerDepth(leaves, limit)
	clear(lengths)
	for length := limit; length > 0; length-- {
		for _, l := range leaves[:perLength[length]] {
			lengths[uint16(l)] = uint8(length)
		}
		leaves = leaves[perLength[length]:]
	}
}

// sortByCount is a radix sort, several times faster here than comparing.
func sortByCount(leaves []leaf) {
	var storage [literalSymbols]leaf
	from, to := leaves, storage[:len(leaves)]
	for shift := 16; shift < 32; shift += 8 {
		var next [256]uint16
		for _, l := range from {
			next[uint8(l>>shift)]++
		}
		sum := uint16(0)
		for digit, n := range &next {
			next[digit], sum = sum, sum+n
		}
		for _, l := range from {
			to[next[uint8(l>>shift)]] = l
			next[uint8(l>>shift)]++
		}
		from, to = to, from
	}
}

// leavesPerDepth builds Huffman's tree over sorted leaves and counts them by depth.
func leavesPerDepth(leaves []leaf, limit int) (perDepth [maxCodeBits + 1]int) {
	// Inner nodes are made in order of weight, so the lightest node heads one of two queues.
	var nodes [literalSymbols]struct {
		weight        uint32
		parent, depth uint16
		leaves        uint8
	}
	root, nextLeaf, nextNode := len(leaves)-2, 0, 0
	for made := range root + 1 {
		node := &nodes[made]
		for range 2 {
			if nextLeaf < len(leaves) && (nextNode == made || uint32(leaves[nextLeaf]>>16) <= nodes[nextNode].weight) {
				node.weight += uint32(leaves[nextLeaf] >> 16)
				node.leaves++
				nextLeaf++
			} else {
				node.weight += nodes[nextNode].weight
				nodes[nextNode].parent = uint16(made)
				nextNode++
			}
		}
	}
	excess := -1 << limit // of code space, in units of the longest code
	for i := root; i >= 0; i-- {
		if i < root {
			nodes[i].depth = nodes[nodes[i].parent].depth + 1
		}
		depth := min(int(nodes[i].depth)+1, limit)
		perDepth[depth] += int(nodes[i].leaves)
		excess += int(nodes[i].leaves) << (limit - depth)
	}
	// Leaves that were lifted to the limit overfill the code. Pairing one with the deepest leaf
	// above the limit frees one unit.
	for ; excess > 0; excess-- {
		depth := limit - 1
		for perDepth[depth] == 0 {
			depth--
		}
		perDepth[depth]--
		perDepth[depth+1] += 2
		perDepth[limit]--
	}
	return perDepth
}

// canonicalWords sets words to the code words for lengths, reversed as the stream wants them.
func canonicalWords(words []uint16, lengths []uint8) {
	var next [maxCodeBits + 1]uint16
	for _, length := range lengths {
		next[length]++
	}
	word := uint16(0)
	for length := 1; length <= maxCodeBits; length++ {
		next[length], word = word, (word+next[length])<<1
	}
	for symbol, length := range lengths {
		words[symbol] = bits.Reverse16(next[length]) >> (16 - length)
		next[length]++
	}
}
