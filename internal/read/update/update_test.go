package update

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestWhatEachUpdaterFetches(t *testing.T) {
	const blocks = 2*readSize/BlockSize + 10
	noise := make([]byte, (blocks+3)*BlockSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	old, fresh := noise[:blocks*BlockSize+100], noise[(blocks+1)*BlockSize:]
	block := func(i int) int { return i * BlockSize }
	for _, row := range []struct {
		name            string
		next            []byte
		blocks, rolling int
	}{
		{"the same", old, 0, 0},
		{"empty", nil, 0, 0},
		{"a block inserted", slices.Concat(old[:block(3)], fresh[:BlockSize], old[block(3):]), BlockSize, BlockSize},
		{"halves swapped", slices.Concat(old[block(9):block(blocks)], old[:block(9)]), 0, 0},
		{"bytes inserted between blocks", slices.Concat(old[:block(3)], fresh[:7], old[block(3):]), len(old) + 7 - block(3), 7},
		{"a byte removed", slices.Concat(old[:block(3)+5], old[block(3)+6:]), len(old) - 1 - block(3), BlockSize - 1},
		{"new bytes across the edge of a read", slices.Concat(old[:readSize-BlockSize], fresh[:5000], old[readSize:]), len(old) + 5000 - readSize, 5000},
		{"cut short", old[:block(5)+9], 9, 9},
	} {
		byBlocks, err := ByBlocks(t.Context(), bytes.NewReader(old), bytes.NewReader(row.next))
		if err != nil || byBlocks.Bytes() != int64(row.blocks) {
			t.Errorf("%s: %d bytes by blocks, %v; want %d", row.name, byBlocks.Bytes(), err, row.blocks)
		}
		rolling, err := ByRollingHash(t.Context(), bytes.NewReader(old), bytes.NewReader(row.next))
		if err != nil || rolling.Bytes() != int64(row.rolling) {
			t.Errorf("%s: %d bytes by rolling hash, %v; want %d", row.name, rolling.Bytes(), err, row.rolling)
		}
	}
}

func TestRangesWithin(t *testing.T) {
	var r Ranges
	r.add(10, 20)
	r.add(20, 25)
	r.add(40, 50)
	for _, row := range [][3]int64{{0, 10, 0}, {0, 100, 25}, {15, 45, 15}, {25, 40, 0}, {49, 60, 1}} {
		if got := r.Within(row[0], row[1]); got != row[2] {
			t.Errorf("from %d to %d: %d bytes, want %d", row[0], row[1], got, row[2])
		}
	}
}
