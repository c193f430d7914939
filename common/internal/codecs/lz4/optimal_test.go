package lz4

import (
	"math"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

// smallestBlock tries every run of literals before every match.
func smallestBlock(src []byte) int {
	after := make([]int, len(src)+1) // the least size up to a match that ends here
	for end := 1; end < len(after); end++ {
		after[end] = math.MaxInt / 2
	}
	for at := 0; ; at++ {
		size := math.MaxInt
		for anchor := range at + 1 {
			size = min(size, after[anchor]+literalsSize(at-anchor))
		}
		if at == len(src) {
			return size
		}
		longest := 0
		for from := 0; from < at && at <= len(src)-endMatchGap; from++ {
			longest = max(longest, match.Length(src[at:len(src)-endLiterals], src[from:]))
		}
		for length := minMatch; length <= longest; length++ {
			after[at+length] = min(after[at+length], size+matchSize(length))
		}
	}
}

func TestTopLevelIsWithinAByteOfTheSmallestBlock(t *testing.T) {
	e := newEncoder(t, 12)
	for _, kind := range codectest.Kinds {
		for seed := range uint64(4) {
			src := kind.Make(seed, 1500)
			got, want := e.Encode(make([]byte, codectest.Room(len(src))), src), smallestBlock(src)
			if got < want || got > want+1 {
				t.Errorf("%s, seed %d: %d bytes, and the smallest block has %d", kind.Name, seed, got, want)
			}
		}
	}
}

func TestSearchInAssemblyAgreesWithItsTwin(t *testing.T) {
	for _, level := range []int{1, 5, 9} {
		codectest.CheckTwins(t, newEncoder(t, level), 300, 90_000)
		codectest.CheckBounds(t, newEncoder(t, level), Decoder{}, 200)
	}
}
