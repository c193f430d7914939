package pipeline

import (
	"bytes"
	"math/bits"
)

const (
	smallestSparseFile = 32 << 20
	// A file is sparse if at most one byte in sparseShare is data: about what the index and the
	// clusters of compressed zeros would cost.
	sparseShare = 256
	// mostSparseData bounds what is held while that is undecided.
	mostSparseData = 16 << 20
)

// submitIfSparse reads on until the file has too much data to be sparse, and then leaves it to
// be submitted as usual. If it reaches the end first, it submits the file. The decision rests on
// the bytes alone, not on the holes that the source knows of.
func (p *Pipeline) submitIfSparse(in *input) error {
	// The square root balances the format's entry for each run against the zeros stored in one.
	squareRoot := int64(1) << ((bits.Len64(uint64(in.size)) + 1) / 2)
	largestInUnit := int64(1) << bits.TrailingZeros(uint(p.policy.UnitSize)) // no run crosses a unit's edge
	run := min(max(squareRoot, int64(p.policy.Align)), largestInUnit)
	budget := min(in.size/sparseShare, mostSparseData)
	var islands []island
	buffer := make([]byte, run)
	for offset := int64(0); offset < in.size; offset += run {
		data, err := in.nextData(offset)
		if err := p.fail(err); err != nil {
			return err
		}
		if data == in.size {
			break
		}
		offset = data / run * run
		piece := buffer[:min(run, in.size-offset)]
		if err := in.read(piece, offset); err != nil {
			return err
		}
		if allZeros(piece) {
			continue
		}
		islands = append(islands, island{offset, bytes.Clone(piece)})
		budget -= run
		if budget < 0 {
			in.islands, in.dataEnd = islands, 0
			return nil
		}
	}
	for _, island := range islands {
		p.addZeros(island.offset - p.file.offset)
		chunk := p.reserve(len(island.data))
		copy(chunk, island.data)
		p.commit(chunk, true)
	}
	p.addZeros(in.size - p.file.offset)
	return nil
}

// allZeros compares data with itself shifted, which the runtime does with vector instructions.
func allZeros(data []byte) bool {
	const probe = 64
	n := min(len(data), probe)
	var zero [probe]byte
	return bytes.Equal(data[:n], zero[:n]) && bytes.Equal(data[n:], data[:len(data)-n])
}
