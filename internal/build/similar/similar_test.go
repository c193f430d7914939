package similar

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRelativesShareABlock(t *testing.T) {
	const families, members, size = 20, 4, 8000
	var files []File
	for i := range families * members {
		// Half of a file is its family's, and no name tells which.
		data := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{byte(i % families)}).Read(data[:size/2])
		_, _ = rand.NewChaCha8([32]byte{1: byte(i + 1)}).Read(data[size/2:])
		open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
		files = append(files, File{Path: fmt.Sprint("/", i), Size: size, TailSize: size, Open: open})
	}
	files = append(files, files[0], File{Path: "/no-tail", Size: 1 << 20})
	packing := Packing{Reach: members * size, InBlocks: true}
	order, err := Order(t.Context(), files, packing, 1)
	if err != nil {
		t.Fatal(err)
	}
	for block := range slices.Chunk(order[:families*members], members) {
		if slices.ContainsFunc(block, func(i int) bool { return i%families != block[0]%families }) {
			t.Errorf("files %v share a block", block)
		}
	}
	if distinct := slices.Compact(slices.Sorted(slices.Values(order))); len(distinct) != len(files) || len(order) != len(files) {
		t.Errorf("not every file comes once: %v", order)
	}
	if parallel, err := Order(t.Context(), files, packing, 5); err != nil || !slices.Equal(parallel, order) {
		t.Errorf("five jobs give %v, %v", parallel, err)
	}
}
