//go:build !purego

package pipeline

// nh is nhPortable for a block whose length is a multiple of nhStep.
//
//go:noescape
func nh(key []uint64, block []byte) (sums [4]uint64)
