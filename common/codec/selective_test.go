package codec

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func noiseOf(size, values int) []byte {
	random := rand.New(rand.NewPCG(uint64(size), uint64(values)))
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(random.IntN(values))
	}
	return data
}

func TestPredictor(t *testing.T) {
	const size = 128 << 10
	var text []byte
	for i := 0; len(text) < size; i++ {
		text = fmt.Appendf(text, "line %d of a long list\n", i*i)
	}
	zstd, lz4hc := Config{Stream: Zstd, Level: 3, Window: size}, Config{Stream: LZ4, Level: 9}
	for _, c := range []struct {
		name    string
		config  Config
		minimum Ratio
		block   []byte
		want    bool
	}{
		{"text", zstd, 0, text, true},
		{"noise", zstd, 0, noiseOf(size, 256), false},
		{"the least noise that is sampled", zstd, 0, noiseOf(smallestPredicted, 256), false},
		{"noise too short to sample", zstd, 0, noiseOf(smallestPredicted-1, 256), true},
		{"noise with prediction off", zstd, 1000, noiseOf(size, 256), true},
		{"base64 for an entropy coder", zstd, 0, noiseOf(size, 64), true},
		{"base64 for LZ4", lz4hc, 0, noiseOf(size, 64), false},
		{"base64 under a high minimum", zstd, 1500, noiseOf(size, 64), false},
		{"text under a high minimum", zstd, 1500, text, true},
		{"noise that repeats beyond a sample", zstd, 0, bytes.Repeat(noiseOf(16<<10, 256), 8), true},
		{"text before the first sample", zstd, 0, slices.Concat(text[:size/10], noiseOf(size, 256)), true},
	} {
		encoder, err := NewEncoder(c.config)
		if err != nil {
			t.Fatal(err)
		}
		predictor, err := NewPredictor(c.config, encoder, c.minimum)
		if err != nil {
			t.Fatal(err)
		}
		if got := predictor.Worthwhile(c.block); got != c.want {
			t.Errorf("%s: Worthwhile is %v", c.name, got)
		}
	}
}

func TestFixedLog2(t *testing.T) {
	for _, n := range []uint32{1, 2, 3, 255, 1000, 65537, math.MaxUint32} {
		if got, want := float64(fixedLog2(n))/(1<<logFraction), math.Log2(float64(n)); math.Abs(got-want) > 0.001 {
			t.Errorf("log2(%d) = %f, want %f", n, got, want)
		}
	}
}
