package deflate

import (
	"bytes"
	"compress/flate"
	"compress/zlib"
	"fmt"
	"io"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

// fillSlack is the 48 bits of the largest token.
const fillSlack = 6

// referenceFor decodes with the standard library, and wants the stream to end at its last byte.
func referenceFor(framing Framing) codectest.Reference {
	return func(stream []byte, _ int) (data []byte, err error) {
		source := bytes.NewReader(stream)
		var r io.Reader
		if framing == Bare {
			r = flate.NewReader(source)
		} else if r, err = zlib.NewReader(source); err != nil {
			return nil, err
		}
		if data, err = io.ReadAll(r); err == nil && source.Len() > 0 {
			err = fmt.Errorf("%d bytes follow the stream", source.Len())
		}
		return data, err
	}
}

func TestEncoderContract(t *testing.T) {
	for level := 1; level <= 9; level++ {
		t.Run(fmt.Sprint("level ", level), func(t *testing.T) {
			framing, largest := Framing(level%2), 5000
			if level == 1 || level == 6 || level == 9 {
				largest = 140_000
				codectest.CheckFiller(t, func() codectest.Filler { return newEncoder(t, level, Bare) }, referenceFor(Bare), fillSlack)
			}
			codectest.CheckEncoder(t, func() codectest.Encoder { return newEncoder(t, level, framing) }, referenceFor(framing), largest)
		})
	}
}

// Noise makes stored blocks, the first of which would start with a zero byte.
func TestFillAcrossStoredBlocks(t *testing.T) {
	e, src := newEncoder(t, 1, Bare), codectest.Noise.Make(1, 3*maxBlockTokens)
	for room := maxBlockTokens - 5; room < maxBlockTokens+20; room++ {
		codectest.CheckFill(t, e, referenceFor(Bare), src, room, fillSlack)
	}
	if stream := codectest.CheckFill(t, e, referenceFor(Bare), src, 2*len(src), 0); len(stream) > len(src)+20 {
		t.Errorf("%d bytes of noise grow to %d", len(src), len(stream))
	}
}

func TestHuffmanCodesAreCompleteAndWithinTheLimit(t *testing.T) {
	fibonacci := []uint32{1, 1}
	for n := 2; n < 23; n++ {
		fibonacci = append(fibonacci, fibonacci[n-1]+fibonacci[n-2])
	}
	for _, counts := range [][]uint32{{0, 0, 0}, {0, 0, 9}, {9, 0, 0}, {5, 5, 5, 5, 5}, fibonacci[:headerSymbols], fibonacci} {
		for _, limit := range []int{headerCodeBits, maxCodeBits} {
			lengths, space := make([]uint8, len(counts)), 0
			huffmanLengths(lengths, counts, limit)
			for symbol, length := range lengths {
				if int(length) > limit || length == 0 && counts[symbol] > 0 {
					t.Fatalf("counts %v, limit %d: lengths %v", counts, limit, lengths)
				}
				if length > 0 {
					space += 1 << (limit - int(length))
				}
			}
			if space != 1<<limit {
				t.Errorf("counts %v: lengths %v fill %d of %d", counts, lengths, space, 1<<limit)
			}
		}
	}
}

func TestLevelOutOfRange(t *testing.T) {
	for _, level := range []int{0, 10} {
		if _, err := NewEncoder(level, Bare); err == nil {
			t.Errorf("level %d is accepted", level)
		}
	}
}

func FuzzEncoder(f *testing.F) {
	codectest.AddSeeds(f)
	var encoders [9]*Encoder
	for i := range encoders {
		encoders[i] = newEncoder(f, i+1, Bare)
	}
	f.Fuzz(func(t *testing.T, src []byte, level uint8, room uint16) {
		if len(src) > 0 {
			codectest.CheckEncode(t, encoders[level%9], referenceFor(Bare), src)
			codectest.CheckFill(t, encoders[level%9], referenceFor(Bare), src, int(room), fillSlack)
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	for _, level := range []int{1, 6, 9} {
		b.Run(fmt.Sprint("level", level), func(b *testing.B) { codectest.BenchmarkEncode(b, newEncoder(b, level, Zlib)) })
	}
}

func BenchmarkFill(b *testing.B) {
	for _, cluster := range []int{4 << 10, 64 << 10} {
		b.Run(fmt.Sprint(cluster), func(b *testing.B) { codectest.BenchmarkFill(b, newEncoder(b, 6, Bare), cluster) })
	}
}

func TestAssemblyAgreesWithItsTwin(t *testing.T) {
	for _, level := range []int{1, 6, 9} {
		codectest.CheckTwins(t, newEncoder(t, level, Bare), 300, 40_000)
	}
}
