package codectest

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

// Encoder is codec.Encoder, which the codecs' own tests cannot import.
type Encoder interface {
	Encode(dst, src []byte) int
}

// Filler is codec.Filler.
type Filler interface {
	Encoder
	Fill(dst, src []byte) (written, consumed int)
}

// A Reference expands a stream that should hold size bytes, with a decoder that is not ours.
type Reference func(stream []byte, size int) ([]byte, error)

// Room returns a size of dst in which any stream for size bytes fits.
func Room(size int) int { return size + size/8 + 256 }

// CheckEncoder holds encoders from newEncoder to their contract, on every kind of data and on
// sizes up to largest.
func CheckEncoder(t *testing.T, newEncoder func() Encoder, reference Reference, largest int) {
	t.Helper()
	used, r := newEncoder(), rand.New(rand.NewPCG(1, 1))
	for _, kind := range Kinds {
		for size := 1; size < 40; size++ {
			CheckEncode(t, used, reference, kind.Make(r.Uint64(), size))
		}
		for size := 64; size < largest/4; size *= 4 {
			CheckEncode(t, used, reference, kind.Make(r.Uint64(), size/2+r.IntN(size)))
		}
		src := kind.Make(r.Uint64(), largest)
		if !bytes.Equal(roundTrip(t, used, reference, src), roundTrip(t, newEncoder(), reference, src)) {
			t.Fatalf("%s: a used encoder and a new one write different streams", kind.Name)
		}
	}
	src, dst := Mixed.Make(1, min(largest, 20_000)), make([]byte, Room(largest))
	if n := testing.AllocsPerRun(1, func() { used.Encode(dst, src) }); n > 0 {
		t.Errorf("Encode allocates %v times", n)
	}
}

// CheckEncode checks that src round-trips, and that a dst too small gives 0 or a sound stream.
func CheckEncode(t *testing.T, e Encoder, reference Reference, src []byte) {
	t.Helper()
	size := len(roundTrip(t, e, reference, src))
	for _, room := range [...]int{size, size - 1, size / 2} {
		dst := guarded(room)
		if n := e.Encode(dst, src); n > 0 {
			checkStream(t, reference, dst[:n], src)
		}
		checkGuard(t, dst)
	}
}

func roundTrip(t *testing.T, e Encoder, reference Reference, src []byte) []byte {
	t.Helper()
	dst := guarded(Room(len(src)))
	n := e.Encode(dst, src)
	if n == 0 {
		t.Fatalf("%d bytes do not fit into %d", len(src), len(dst))
	}
	checkGuard(t, dst)
	checkStream(t, reference, dst[:n], src)
	return dst[:n]
}

// CheckFiller holds Fill to its contract, with at most slack bytes of dst left unused while
// src has more.
func CheckFiller(t *testing.T, newFiller func() Filler, reference Reference, slack int) {
	t.Helper()
	used, r := newFiller(), rand.New(rand.NewPCG(2, 2))
	for _, kind := range Kinds {
		src := kind.Make(r.Uint64(), 100_000)
		for room := range 40 {
			CheckFill(t, used, reference, src[r.IntN(1000):][:1+r.IntN(2000)], room, slack)
		}
		for _, room := range [...]int{270 + r.IntN(8), 512, 4096, 4096, 20_000} {
			CheckFill(t, used, reference, src[r.IntN(1000):], room, slack)
		}
		if !bytes.Equal(CheckFill(t, used, reference, src, 4096, slack), CheckFill(t, newFiller(), reference, src, 4096, slack)) {
			t.Fatalf("%s: a used encoder and a new one fill differently", kind.Name)
		}
	}
}

// CheckFill checks one call of Fill and returns its stream.
func CheckFill(t *testing.T, f Filler, reference Reference, src []byte, room, slack int) []byte {
	t.Helper()
	dst := guarded(room)
	written, consumed := f.Fill(dst, src)
	checkGuard(t, dst)
	if consumed < len(src) && room-written > slack {
		t.Fatalf("Fill wrote %d of %d bytes, and took %d of %d", written, room, consumed, len(src))
	}
	if written == 0 && consumed == 0 {
		return nil
	}
	if written == 0 || consumed == 0 || dst[0] == 0 {
		t.Fatalf("Fill took %d bytes and wrote %d, starting %.1x", consumed, written, dst)
	}
	checkStream(t, reference, dst[:written], src[:consumed])
	return dst[:written]
}

func checkStream(t *testing.T, reference Reference, stream, want []byte) {
	t.Helper()
	got, err := reference(stream, len(want))
	if err != nil {
		t.Fatalf("the stream of %d bytes for %d: %v", len(stream), len(want), err)
	}
	if !bytes.Equal(got, want) {
		t.Fatalf("the stream of %d bytes for %d decodes to %d other bytes", len(stream), len(want), len(got))
	}
}

const guardByte, guardSize = 0xA5, 64

// guarded returns a dirty buffer whose spare capacity shows a write past its end.
func guarded(size int) []byte { return bytes.Repeat([]byte{guardByte}, size+guardSize)[:size] }

func checkGuard(t *testing.T, buffer []byte) {
	t.Helper()
	if bytes.Count(buffer[len(buffer):len(buffer)+guardSize], []byte{guardByte}) != guardSize {
		t.Fatalf("a write went past the end of %d bytes", len(buffer))
	}
}

// AddSeeds gives a fuzz target of (src []byte, level uint8, room uint16) a seed of each kind.
func AddSeeds(f *testing.F) {
	for i, kind := range Kinds {
		f.Add(kind.Make(1, 600), uint8(3*i), uint16(20+30*i))
	}
}

// BenchmarkEncode times e on 128 KiB blocks of several kinds and reports the ratio.
func BenchmarkEncode(b *testing.B, e Encoder) {
	for _, kind := range [...]Kind{Text, Records, Mixed, Noise} {
		src := kind.Make(1, 128<<10)
		dst := make([]byte, Room(len(src)))
		b.Run(kind.Name, func(b *testing.B) {
			b.SetBytes(int64(len(src)))
			n := 0
			for b.Loop() {
				n = e.Encode(dst, src)
			}
			b.ReportMetric(float64(len(src))/float64(n), "ratio")
		})
	}
}

// BenchmarkFill times cutting 1 MiB into clusters of the given size and reports the ratio.
func BenchmarkFill(b *testing.B, f Filler, cluster int) {
	src, dst := Mixed.Make(1, 1<<20), make([]byte, cluster)
	b.SetBytes(int64(len(src)))
	total := 0
	for b.Loop() {
		total = 0
		for rest := src; len(rest) > 0; {
			written, consumed := f.Fill(dst, rest)
			total, rest = total+written, rest[consumed:]
		}
	}
	b.ReportMetric(float64(len(src))/float64(total), "ratio")
}
