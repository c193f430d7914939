package codec

import "math/bits"

const logFraction = 12 // bits after the point

// entropySize estimates the bytes that data takes if each byte is coded by its frequency alone.
func entropySize(data []byte) int {
	var counts [256]uint32
	for _, c := range data {
		counts[c]++
	}
	// A sample flatters: it seems 1/(2 ln 2) bits shorter for each value that occurs in it.
	const flattery = 721 << logFraction / 1000
	total := uint64(len(data)) * fixedLog2(uint32(len(data)))
	for _, count := range counts {
		if count != 0 {
			total = total + flattery - uint64(count)*fixedLog2(count)
		}
	}
	return int(total >> (logFraction + 3))
}

// fixedLog2 gains one bit of the logarithm with each squaring of the mantissa.
func fixedLog2(n uint32) uint64 {
	whole := bits.Len32(n) - 1
	log, mantissa := uint64(whole), uint64(n)<<(31-whole)
	for range logFraction {
		mantissa = mantissa * mantissa >> 31
		carry := mantissa >> 32
		log, mantissa = log<<1|carry, mantissa>>carry
	}
	return log
}
