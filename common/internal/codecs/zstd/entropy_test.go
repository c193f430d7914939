package zstd

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"
)

func TestLog2(t *testing.T) {
	for n := uint32(1); n < 1<<24; n += 1 + n/50 {
		if got, want := float64(log2(n))/float64(oneBit), math.Log2(float64(n)); math.Abs(got-want) > 0.002 {
			t.Fatalf("log2(%d) = %f, want %f", n, got, want)
		}
	}
}

// randomCounts fills counts with at least two that are not zero, from flat to very steep.
func randomCounts(r *rand.Rand, counts []uint32) {
	clear(counts)
	steepness := 1 + r.IntN(14)
	for _, symbol := range r.Perm(len(counts))[:2+r.IntN(len(counts)-1)] {
		counts[symbol] = 1 + r.Uint32N(1<<r.IntN(steepness))
	}
}

func TestHuffmanCodesAreCompleteAndShort(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	var counts [256]uint32
	var tree huffmanTree
	var code huffmanCode
	for range 2000 {
		randomCounts(r, counts[:])
		tree.build(&counts)
		for longest := tree.shortestLimit(); longest <= maxCodeLength; longest++ {
			tree.limit(&code, longest)
			space := 0
			for literal, length := range code.lengths {
				if (length > 0) != (counts[literal] > 0) || int(length) > longest {
					t.Fatalf("a count of %d has length %d, with a limit of %d", counts[literal], length, longest)
				}
				if length > 0 {
					space += 1 << (maxCodeLength - length)
				}
			}
			if space != 1<<maxCodeLength {
				t.Fatalf("the code takes %d of %d: %v", space, 1<<maxCodeLength, counts)
			}
		}
		least, total, _ := entropy(counts[:], noCounts.literals[:])
		if got := code.cost(&counts); got > least+cost(total)*oneBit {
			t.Fatalf("the code takes %d bits, the entropy is %d: %v", got/oneBit, least/oneBit, counts)
		}
	}
}

func TestDistributionsUseEveryState(t *testing.T) {
	r := rand.New(rand.NewPCG(8, 8))
	counts := make([]uint32, matchCodeCount)
	var d distribution
	for range 2000 {
		randomCounts(r, counts)
		d.choose(trimmed(counts), sum(counts), maxAccuracy, r.IntN(2) == 0)
		var states uint32
		for symbol, n := range counts {
			if (d.shares[symbol] != 0) != (n > 0) {
				t.Fatalf("a count of %d has the share %d", n, d.shares[symbol])
			}
			states += statesOf(d.shares[symbol])
		}
		if states != 1<<d.accuracy {
			t.Fatalf("%d states at accuracy %d: %v", states, d.accuracy, counts)
		}
	}
}

func TestSequenceCount(t *testing.T) {
	for n, want := range map[int][]byte{
		0: {0}, 127: {127}, 128: {0x80, 0x80}, 0x7eff: {0xfe, 0xff}, 0x7f00: {0xff, 0, 0}, 0x8102: {0xff, 2, 2},
	} {
		var got [3]byte
		if size := putSequenceCount(got[:], n); !bytes.Equal(got[:size], want) {
			t.Errorf("%d is written as %x, want %x", n, got[:size], want)
		}
	}
}

func TestSequencesSectionSuitsOldKernels(t *testing.T) {
	var w sequencesWriter
	var inForce [alphabetCount]distribution
	var h histogram
	seqs := make([]sequence, 20)
	for i := range seqs {
		seqs[i] = sequence{litLen: 1, matchLen: 4, offset: 1}
		seqs[i].setCodes(initialRepeats)
		h.addCodes(&seqs[i], 1)
	}
	// The second section could repeat three tables that cost no bits.
	for range 2 {
		if n := w.write(make([]byte, 256), seqs, &h, &inForce); n < 1+4 {
			t.Errorf("the section takes %d bytes", n)
		}
	}
}

func TestBlockAfterRawBlockIsCodedAgain(t *testing.T) {
	src := bytes.Repeat([]byte("abcdefg"), 40)
	var s span
	var w blockWriter
	w.begin()
	s.begin(src, 0, initialRepeats)
	s.add(7, 3, 7)
	s.count(1)
	s.add(11, len(src)-11, 7)
	s.count(1)
	for i, want := range []blockType{blockRaw, blockCompressed} {
		w.try(&s, s.blocks[i])
		if got := blockType(w.trial[0] >> 1 & 3); got != want {
			t.Fatalf("block %d has type %d", i, got)
		}
		w.keep(s.blocks[i].to.src)
	}
	frame := make([]byte, len(src))
	if got, err := library(t)(frame[:w.finish(frame, 1024)], len(src)); err != nil || !bytes.Equal(got, src) {
		t.Errorf("got %q, %v", got, err)
	}
}
