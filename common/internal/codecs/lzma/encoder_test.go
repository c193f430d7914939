package lzma

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	reference "github.com/ulikunitz/xz/lzma"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// fillSlack bounds what Fill leaves unused: less than the symbol that did not fit.
const fillSlack = 8

var testLevels = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 106}

func newTestEncoder(t testing.TB, o Options) *Encoder {
	t.Helper()
	e, err := NewEncoder(o)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// chunkEncoder puts EncodeChunks in the place of Encode.
type chunkEncoder struct{ *Encoder }

func (e chunkEncoder) Encode(dst, src []byte) int { return e.EncodeChunks(dst, src) }

// toAlone reframes a MicroLZMA stream as .lzma.
func toAlone(stream []byte, window, size int) []byte {
	b := binary.LittleEndian.AppendUint32([]byte{^stream[0]}, uint32(window))
	return append(append(binary.LittleEndian.AppendUint64(b, uint64(size)), 0), stream[1:]...)
}

// microReference decodes with the library, and then holds the stream to its exact end, which the
// library does not mind and Linux does.
func microReference(window int) codectest.Reference {
	return func(stream []byte, size int) ([]byte, error) {
		r, err := reference.NewReader(bytes.NewReader(toAlone(stream, min(window, max(size, MinWindow)), size)))
		if err != nil {
			return nil, err
		}
		data, err := io.ReadAll(r)
		if err != nil {
			return nil, err
		}
		return data, DecodeMicro(make([]byte, size), stream)
	}
}

func chunkReference(stream []byte, size int) ([]byte, error) {
	r, err := reference.Reader2Config{DictCap: max(size, MinWindow)}.NewReader2(bytes.NewReader(stream))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

func TestEncode(t *testing.T) {
	for _, level := range []int{0, 6} {
		codectest.CheckEncoder(t, func() codectest.Encoder { return newTestEncoder(t, Options{Level: level}) },
			microReference(MaxWindow), 20_000)
	}
}

func TestFill(t *testing.T) {
	codectest.CheckFiller(t, func() codectest.Filler { return newTestEncoder(t, Options{Level: 3, Window: 32 << 10}) },
		microReference(32<<10), fillSlack)
}

func TestEveryLevel(t *testing.T) {
	for _, level := range testLevels {
		e := newTestEncoder(t, Options{Level: level})
		for _, kind := range codectest.Kinds {
			codectest.CheckFill(t, e, microReference(MaxWindow), kind.Make(uint64(level), 20_000), 2048, fillSlack)
		}
	}
}

func TestHigherLevelsAreSmaller(t *testing.T) {
	src := slices.Concat(codectest.Text.Make(1, 60_000), codectest.Records.Make(1, 30_000))
	dst, last := make([]byte, len(src)), len(src)
	for _, level := range []int{0, 3, 6, 109} {
		n := newTestEncoder(t, Options{Level: level}).Encode(dst, src)
		if n == 0 || n >= last {
			t.Errorf("level %d gives %d bytes after %d", level, n, last)
		}
		last = n
	}
}

func TestEveryModel(t *testing.T) {
	src := codectest.Mixed.Make(1, 3000)
	for properties := range byte(9 * 5 * 5) {
		m, invalid := parseProperties(properties)
		e, err := NewEncoder(Options{Level: 4, Model: &m})
		if (err != nil) != (m.ContextBits+m.LiteralPositionBits > 4) || (err != nil) != (invalid != nil) {
			t.Fatalf("%v: NewEncoder gives %v, parseProperties %v", m, err, invalid)
		}
		if err != nil {
			continue
		}
		if stream := codectest.CheckFill(t, e, microReference(MaxWindow), src, 4000, 0); stream[0] != ^properties {
			t.Errorf("%v: the stream starts with %#x", m, stream[0])
		}
	}
}

func TestChosenModelSuitsTheData(t *testing.T) {
	// Each byte of a record has its own quarter of the values, in bits that lc does not see.
	r, table := rand.New(rand.NewPCG(1, 1)), make([]byte, 16<<10)
	for i := range table {
		table[i] = byte(r.IntN(4)<<5 | i%4<<3 | r.IntN(8))
	}
	size := func(m *Model) int {
		return newTestEncoder(t, Options{Level: 6, Model: m}).Encode(make([]byte, 2*len(table)), table)
	}
	if chosen, usual := size(nil), size(&Model{3, 0, 2}); chosen > usual*9/10 {
		t.Errorf("%d bytes with the chosen model, %d with the usual one", chosen, usual)
	}
}

func TestBadOptions(t *testing.T) {
	for _, o := range []Options{
		{Level: -1}, {Level: 10}, {Level: 99}, {Level: 110}, {Window: MinWindow - 1}, {Window: -1},
		{Model: &Model{PositionBits: 5}}, {Model: &Model{ContextBits: -1}},
	} {
		if _, err := NewEncoder(o); err == nil {
			t.Errorf("%+v is accepted", o)
		}
	}
}

// A repeat exactly a window away is used, and one a byte further is not.
func TestWindow(t *testing.T) {
	for _, window := range []int{MinWindow, 12 << 10, 64 << 10} {
		for _, period := range []int{window, window + 1} {
			noise := codectest.Noise.Make(1, period)
			src := slices.Concat(noise, noise, noise[:100])
			e := newTestEncoder(t, Options{Level: 6, Window: window})
			stream := codectest.CheckFill(t, e, microReference(window), src, 2*len(src), 0)
			if used := len(stream) < period*5/4; used != (period == window) {
				t.Errorf("window %d, period %d: %d bytes", window, period, len(stream))
			}
			if err := DecodeMicroWithin(src, stream, uint32(window)); err != nil {
				t.Errorf("window %d, period %d: %v", window, period, err)
			}
			if period == window && DecodeMicroWithin(src, stream, uint32(window-1)) == nil {
				t.Errorf("a distance of %d passes in a smaller dictionary", window)
			}
		}
	}
}

// The repeat lies further back than the chains reach, and spans more than one chunk may hold.
func TestLongInput(t *testing.T) {
	text := codectest.Text.Make(1, 30_000)
	src := slices.Concat(text, make([]byte, maxLinks+maxChunkData/2), text)
	e, dst := newTestEncoder(t, Options{Level: 2}), make([]byte, len(text))
	once := e.EncodeChunks(dst, text)
	n := e.EncodeChunks(dst, src)
	if got, err := chunkReference(dst[:n], len(src)); err != nil || !bytes.Equal(got, src) {
		t.Fatalf("wrong data, error %v", err)
	}
	if n > once*5/4 {
		t.Errorf("%d bytes for the text once, %d for it twice", once, n)
	}
}

func TestFillLeavesTheRestAlone(t *testing.T) {
	for _, kind := range []codectest.Kind{codectest.Text, codectest.Noise} {
		e := newTestEncoder(t, Options{Level: 6})
		if _, consumed := e.Fill(make([]byte, 4096), kind.Make(1, 200_000)); e.linked > consumed+8<<10 {
			t.Errorf("%s: Fill took %d bytes and looked at %d", kind.Name, consumed, e.linked)
		}
	}
}

func TestStampsStartAgain(t *testing.T) {
	src, e := codectest.Text.Make(1, 20_000), newTestEncoder(t, Options{Level: 6})
	want := codectest.CheckFill(t, e, microReference(MaxWindow), src, 4096, fillSlack)
	e.origin = maxStamp - 30_000
	for range 4 {
		if !bytes.Equal(codectest.CheckFill(t, e, microReference(MaxWindow), src, 4096, fillSlack), want) {
			t.Fatalf("the stream changes at stamp %d", e.origin)
		}
	}
	if e.origin > maxStamp/2 {
		t.Errorf("stamps are still at %d", e.origin)
	}
}

func TestChunks(t *testing.T) {
	text, noise := codectest.Text.Make(1, 20_000), codectest.Noise.Make(1, 70_000)
	// Too uneven to pass for noise, and too even to shrink.
	nearNoise := codectest.Noise.Make(2, 140_000)
	for i := range nearNoise {
		if i%noiseProbe < 30 {
			nearNoise[i] = nearNoise[i-i%noiseProbe] ^ byte(i%2)
		}
	}
	r := rand.New(rand.NewPCG(1, 1))
	for i := 0; i+noiseProbe/2 <= len(nearNoise); i += noiseProbe / 2 {
		b := nearNoise[i:][:noiseProbe/2]
		r.Shuffle(len(b), func(i, j int) { b[i], b[j] = b[j], b[i] })
	}
	for _, c := range []struct {
		name     string
		src      []byte
		controls string
	}{
		{"text", text, "e0"},
		{"one byte", text[:1], "01"},
		{"noise", noise, "0102"},
		{"noise first", slices.Concat(noise[:5000], text), "01c0"},
		{"noise keeps the state", slices.Concat(text[:9000], noise[:5000], text[9000:]), "e00280"},
		{"repeated noise", slices.Concat(noise[:5000], noise[:5000]), "01c0"},
		{"full chunk", codectest.Skewed.Make(1, 200_000), "e080"},
		{"failed chunk resets the state", slices.Concat(text, noise[:5000], nearNoise, text), "e0020202a0"},
	} {
		t.Run(c.name, func(t *testing.T) {
			e := chunkEncoder{newTestEncoder(t, Options{Level: 1})}
			codectest.CheckEncode(t, e, chunkReference, c.src)
			stream, controls := make([]byte, codectest.Room(len(c.src))), ""
			for in := streaming.Bytes(stream[:e.Encode(stream, c.src)]); in.Peek(1)[0] != chunkEnd; {
				chunk, err := readChunk(in)
				if err != nil {
					t.Fatal(err)
				}
				if chunk.control >= chunkCoded {
					chunk.control &= chunkCodedFirst
				}
				controls += fmt.Sprintf("%02x", chunk.control)
			}
			if controls != c.controls {
				t.Errorf("chunks %s, want %s", controls, c.controls)
			}
		})
	}
}

func TestEvenBytesAreNotAlwaysNoise(t *testing.T) {
	r, walk := rand.New(rand.NewPCG(1, 1)), make([]byte, 32<<10)
	for i := 1; i < len(walk); i++ {
		walk[i] = walk[i-1] + byte(r.IntN(64))
	}
	repeats := codectest.Noise.Make(1, 32<<10)
	for i := 1000; i < len(repeats)-7; i += 40 {
		copy(repeats[i:i+7], repeats[i-1000+r.IntN(400):])
	}
	for name, src := range map[string][]byte{"a random walk": walk, "short repeats": repeats} {
		if newTestEncoder(t, Options{Level: 6}).EncodeChunks(make([]byte, len(src)*95/100), src) == 0 {
			t.Errorf("%s: no smaller", name)
		}
	}
}

func FuzzEncode(f *testing.F) {
	codectest.AddSeeds(f)
	f.Add(slices.Concat(codectest.Text.Make(1, 300), codectest.Noise.Make(1, 1500), codectest.Text.Make(1, 300)), uint8(6), uint16(1700))
	var encoders []*Encoder
	for _, level := range testLevels {
		encoders = append(encoders, newTestEncoder(f, Options{Level: level, Window: MinWindow}))
	}
	f.Fuzz(func(t *testing.T, src []byte, level uint8, room uint16) {
		if len(src) == 0 {
			return
		}
		e := encoders[int(level)%len(encoders)]
		codectest.CheckEncode(t, chunkEncoder{e}, chunkReference, src)
		codectest.CheckFill(t, e, microReference(MinWindow), src, int(room), maxSymbolSize)
	})
}

func BenchmarkEncode(b *testing.B) {
	for _, level := range []int{0, 3, 6, 9, 109} {
		b.Run(fmt.Sprint(level), func(b *testing.B) {
			codectest.BenchmarkEncode(b, chunkEncoder{newTestEncoder(b, Options{Level: level})})
		})
	}
}

func BenchmarkFill(b *testing.B) {
	for _, cluster := range []int{4 << 10, 128 << 10} {
		b.Run(fmt.Sprint(cluster), func(b *testing.B) {
			codectest.BenchmarkFill(b, newTestEncoder(b, Options{Level: 6, Window: 8 * cluster}), cluster)
		})
	}
}

func TestAssemblyAgreesWithItsTwin(t *testing.T) {
	for _, o := range []Options{{Level: 0}, {Level: 3, Window: MinWindow}, {Level: 6}, {Level: 9, Model: &Model{1, 3, 4}}} {
		codectest.CheckTwins(t, newTestEncoder(t, o), 700, 12_000)
	}
}

func TestAssemblyStaysInBounds(t *testing.T) {
	codectest.CheckBounds(t, newTestEncoder(t, Options{Level: 9}), microDecoder{}, 300)
}
