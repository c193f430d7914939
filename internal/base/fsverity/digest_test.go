package fsverity

import (
	"bytes"
	"slices"
	"testing"
)

// The digests are those of fsverity 1.5.
func TestKnownDigests(t *testing.T) {
	var numbered []byte
	for i := range 129 {
		numbered = append(numbered, bytes.Repeat([]byte{byte(i)}, blockSize)...)
	}
	var reused Hasher
	for want, data := range map[string][]byte{
		"3d248ca542a24fc62d1c43b916eae5016878e2533c88238480b26128a1f1af95": nil,
		"9c76eecc7b76fcb46199cb27b90cf59a660e10575bb0412128905129d5b1c2aa": []byte("hello\n"),
		"9d22e5a8cfb225d5a6b264b0e3a2aadd5ea1368a3c89bf11db3b49c63ced0ffd": numbered,
	} {
		for _, step := range []int{1000, blockSize, 3*blockSize + 1} {
			for piece := range slices.Chunk(data, step) {
				_, _ = reused.Write(piece)
			}
			if got := reused.Finish(); got.String() != want || got != Sum(data) {
				t.Errorf("%d bytes in steps of %d: %v", len(data), step, got)
			}
		}
	}
}
