package update

import (
	"bufio"
	"context"
	"errors"
	"io"
)

// ByRollingHash returns the bytes of next that rsync would send as literal data. A window of one
// block slides over next: where it equals a block of old it jumps on, and else it moves by a byte.
func ByRollingHash(ctx context.Context, old, next io.Reader) (*Ranges, error) {
	held := &rollingSet{blocks: newBlockSet(), filter: make([]uint64, 1<<filterBits/64)}
	if err := eachBlock(ctx, old, func(_ int64, block []byte) { held.add(block) }); err != nil {
		return nil, err
	}
	missing, in := new(Ranges), bufio.NewReaderSize(next, readSize)
	for offset := int64(0); ctx.Err() == nil; {
		data, err := in.Peek(readSize)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		done := 0
		for len(data)-done >= BlockSize {
			skipped, found := held.find(data[done:])
			missing.add(offset+int64(done), offset+int64(done+skipped))
			done += skipped
			if found {
				done += BlockSize
			}
		}
		if err != nil { // less than a block is left, which can only equal the old image's end
			if !held.blocks.has(data[done:]) {
				missing.add(offset+int64(done), offset+int64(len(data)))
			}
			return missing, nil
		}
		_, _ = in.Discard(done) // they are in the buffer
		offset += int64(done)
	}
	return nil, context.Cause(ctx)
}

// rollingSet puts a filter before a blockSet: one bit for each block, picked by a Rabin-Karp hash.
// That hash moves on by a byte in two multiplications, and rules out nearly every window.
type rollingSet struct {
	blocks blockSet
	filter []uint64
}

const (
	filterBits = 26 // 8 MiB, of which an image of 4 GiB sets one bit in 64
	base       = 0x9E3779B97F4A7C15
)

// leavingWeight is base to the power of BlockSize: the weight of a byte that has left the window.
var leavingWeight = func() (power uint64) {
	power = 1
	for range BlockSize {
		power *= base
	}
	return power
}()

func rabinKarp(block []byte) (sum uint64) {
	for _, c := range block {
		sum = sum*base + uint64(c)
	}
	return sum
}

func filterBit(sum uint64) (word int, mask uint64) {
	bit := sum * base >> (64 - filterBits)
	return int(bit / 64), 1 << (bit % 64)
}

func (s *rollingSet) add(block []byte) {
	s.blocks.add(block)
	word, mask := filterBit(rabinKarp(block))
	s.filter[word] |= mask
}

// find returns the offset of the first window of data that is in the set. If there is none, it is
// that of the first window that reaches past the end of data.
func (s *rollingSet) find(data []byte) (offset int, found bool) {
	if s.blocks.has(data[:BlockSize]) {
		return 0, true
	}
	sum := rabinKarp(data[:BlockSize])
	for offset = 1; offset+BlockSize <= len(data); offset++ {
		sum = sum*base + uint64(data[offset+BlockSize-1]) - leavingWeight*uint64(data[offset-1])
		if word, mask := filterBit(sum); s.filter[word]&mask != 0 && s.blocks.has(data[offset:][:BlockSize]) {
			return offset, true
		}
	}
	return offset, false
}
