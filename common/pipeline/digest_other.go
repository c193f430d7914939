//go:build !amd64 || purego

package pipeline

func nh(key []uint64, block []byte) [4]uint64 { return nhPortable(key, block) }
