package zstd

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	lib "github.com/klauspost/compress/zstd"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

// testLevels has a level of each parser and each of its variants.
var testLevels = []int{1, 3, 6, 15, 17}

func mustEncoder(tb testing.TB, level, window int) *Encoder {
	tb.Helper()
	e, err := NewEncoder(level, window)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

// library returns a decoder that shares no code with the encoder.
func library(tb testing.TB) codectest.Reference {
	tb.Helper()
	z, err := lib.NewReader(nil, lib.WithDecoderConcurrency(1))
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(z.Close)
	return func(stream []byte, size int) ([]byte, error) { return z.DecodeAll(stream, make([]byte, 0, size)) }
}

func TestEncode(t *testing.T) {
	for _, level := range testLevels {
		t.Run(fmt.Sprint("level ", level), func(t *testing.T) {
			codectest.CheckEncoder(t, func() codectest.Encoder { return mustEncoder(t, level, 1<<17) }, library(t), 140_000)
		})
	}
}

func encode(tb testing.TB, e *Encoder, src []byte) []byte {
	tb.Helper()
	dst := make([]byte, codectest.Room(len(src)))
	n := e.Encode(dst, src)
	if n == 0 {
		tb.Fatalf("%d bytes do not fit into %d", len(src), len(dst))
	}
	return dst[:n]
}

func TestNewEncoderRefuses(t *testing.T) {
	for _, c := range []struct {
		level, window int
		want          string
	}{
		{0, 4096, "level 0 is not from 1 to 22"},
		{23, 4096, "level 23 is not from 1 to 22"},
		{3, 512, "window 512"},
		{3, 5000, "window 5000"},
		{3, -4096, "window -4096"},
	} {
		if _, err := NewEncoder(c.level, c.window); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("level %d, window %d: got %v, want %q", c.level, c.window, err, c.want)
		}
	}
}

// patchwork joins stretches of all kinds and of any length, and copies of what came before.
func patchwork(r *rand.Rand, size int) []byte {
	var data []byte
	for len(data) < size {
		n := 1 + r.IntN(1+size>>r.IntN(12))
		if len(data) > 0 && r.IntN(3) == 0 {
			from := r.IntN(len(data))
			data = append(data, data[from:min(from+n, len(data))]...)
		} else {
			data = append(data, codectest.Kinds[r.IntN(len(codectest.Kinds))].Make(r.Uint64(), n)...)
		}
	}
	return data[:size]
}

func TestEveryLevelAndWindow(t *testing.T) {
	r, reference := rand.New(rand.NewPCG(3, 3)), library(t)
	for level := minLevel; level <= maxLevel; level++ {
		for range 3 {
			e := mustEncoder(t, level, 1<<(minWindowLog+r.IntN(11)))
			src := patchwork(r, 1+r.IntN(400_000/level))
			codectest.CheckEncode(t, e, reference, src)
			codectest.CheckFill(t, e, reference, src, r.IntN(len(src)/2+1), fillSlack)
		}
	}
}

// awkwardSources reach the corners of the format.
func awkwardSources() map[string][]byte {
	r := rand.New(rand.NewPCG(4, 4))
	noise := codectest.Noise.Make(1, 2*maxBlockSize)
	text := codectest.Text.Make(1, 30_000)
	var words, fibonacci, oneLiteral []byte
	for len(words) < 2*maxBlockSize {
		words = append(words, noise[3*r.IntN(300):][:3]...)
	}
	for literal, a, b := byte(0), 1, 1; literal < 23; literal, a, b = literal+1, b, a+b {
		fibonacci = append(fibonacci, bytes.Repeat([]byte{literal}, a)...)
	}
	r.Shuffle(len(fibonacci), func(i, j int) { fibonacci[i], fibonacci[j] = fibonacci[j], fibonacci[i] })
	for range 200 {
		oneLiteral = append(append(oneLiteral, noise[maxBlockSize-1000+r.IntN(900):][:40]...), 'x')
	}
	// The match is found, but its block is stored raw, so the decoder does not learn its offset.
	forgotten := slices.Clone(noise[:maxBlockSize+5000])
	copy(forgotten[100:105], forgotten[40:])
	for i := maxBlockSize + 1; i < len(forgotten); i++ {
		forgotten[i] = forgotten[i-60]
	}
	return map[string][]byte{
		"nothing":                     {},
		"the most sequences":          words,
		"a deep Huffman tree":         fibonacci,
		"one literal, many times":     slices.Concat(noise[:maxBlockSize], oneLiteral),
		"the longest match":           slices.Concat(noise[:maxBlockSize], noise[:maxBlockSize]),
		"the longest run of literals": slices.Concat(noise[:maxBlockSize-900], make([]byte, 900)),
		"runs of whole blocks":        make([]byte, 3*maxBlockSize+1),
		"one byte past a block":       slices.Concat(make([]byte, maxBlockSize-len(text)), text, []byte{1}),
		"noise between texts":         slices.Concat(text, noise[:50_000], text[9000:]),
		"an offset of a raw block":    forgotten,
		"the last two-byte size":      make([]byte, 256+1<<16-1),
		"the first four-byte size":    make([]byte, 256+1<<16),
		"the first two-byte size":     text[:256],
	}
}

func TestAwkwardSources(t *testing.T) {
	reference := library(t)
	for name, src := range awkwardSources() {
		t.Run(name, func(t *testing.T) {
			for _, level := range testLevels {
				got, err := reference(encode(t, mustEncoder(t, level, 1<<20), src), len(src))
				if err != nil || !bytes.Equal(got, src) {
					t.Errorf("level %d: %d of %d bytes, %v", level, len(got), len(src), err)
				}
			}
		})
	}
}

func TestSmallerThanTheLibrary(t *testing.T) {
	src := slices.Concat(codectest.Text.Make(1, 60_000), codectest.Records.Make(1, 60_000))
	for level, theirs := range map[int]lib.EncoderLevel{3: lib.SpeedDefault, 7: lib.SpeedBetterCompression, 15: lib.SpeedBestCompression} {
		z, err := lib.NewWriter(nil, lib.WithEncoderLevel(theirs), lib.WithEncoderCRC(false), lib.WithEncoderConcurrency(1))
		if err != nil {
			t.Fatal(err)
		}
		if got, limit := len(encode(t, mustEncoder(t, level, 1<<17), src)), len(z.EncodeAll(src, nil)); got > limit {
			t.Errorf("level %d takes %d bytes, the library %d", level, got, limit)
		}
	}
}

// The optimal parser leaps over noise, but must land on what repeats.
func TestMatchesAmidNoise(t *testing.T) {
	noise := codectest.Noise.Make(1, 100_000)
	src := slices.Concat(noise[:60_000], noise[1000:1500], noise[60_000:])
	if n := len(encode(t, mustEncoder(t, 15, 1<<17), src)); n > len(noise)+50 {
		t.Errorf("%d bytes of noise and an echo take %d", len(noise), n)
	}
}

// The tables are cleared only when positions run out, which must not show.
func TestPositionsRunOut(t *testing.T) {
	src := codectest.Text.Make(1, 20_000)
	for _, level := range testLevels {
		e := mustEncoder(t, level, 1<<17)
		want := encode(t, e, src)
		e.fast.used, e.lazy.chains.base = positionLimit-len(src)*3/2, 1<<31-uint32(len(src))*5/2
		for call := range 3 {
			if !bytes.Equal(encode(t, e, src), want) {
				t.Errorf("level %d: call %d gives another frame", level, call)
			}
		}
		if e.fast.base > 2*len(src) && e.lazy.chains.base > uint32(2*len(src)) {
			t.Errorf("level %d: the positions did not start again", level)
		}
	}
}

func TestSourceLongerThanPositions(t *testing.T) {
	unit := codectest.Text.Make(1, 50_000)
	src := bytes.Repeat(unit, positionLimit/len(unit)+20)
	frame := encode(t, mustEncoder(t, 3, 1<<20), src)
	if got, err := library(t)(frame, len(src)); err != nil || !bytes.Equal(got, src) {
		t.Fatalf("%d of %d bytes, %v", len(got), len(src), err)
	}
	if len(frame) > 2*len(unit) {
		t.Errorf("the frame takes %d bytes", len(frame))
	}
}

// Every processor, with or without assembly, must write these bytes.
func TestSameBytesEverywhere(t *testing.T) {
	src := patchwork(rand.New(rand.NewPCG(5, 5)), 200_000)
	sum, cluster := sha256.New(), make([]byte, 8192)
	for _, level := range testLevels {
		e := mustEncoder(t, level, 1<<17)
		sum.Write(encode(t, e, src))
		n, _ := e.Fill(cluster, src)
		sum.Write(cluster[:n])
	}
	const want = "6c88b77ddf531834"
	if got := fmt.Sprintf("%.8x", sum.Sum(nil)); got != want {
		t.Errorf("the frames' digest is %s, want %s", got, want)
	}
}

func FuzzEncode(f *testing.F) {
	codectest.AddSeeds(f)
	reference := library(f)
	var encoders []*Encoder
	for level := minLevel; level <= maxLevel; level++ {
		encoders = append(encoders, mustEncoder(f, level, 1<<(minWindowLog+level%2*7)))
	}
	f.Fuzz(func(t *testing.T, src []byte, level uint8, room uint16) {
		e := encoders[int(level)%len(encoders)]
		codectest.CheckEncode(t, e, reference, src)
		codectest.CheckFill(t, e, reference, src, int(room), fillSlack)
	})
}

func BenchmarkEncode(b *testing.B) {
	for _, level := range []int{1, 3, 9, 15, 19} {
		b.Run(fmt.Sprint(level), func(b *testing.B) { codectest.BenchmarkEncode(b, mustEncoder(b, level, 1<<17)) })
	}
}
