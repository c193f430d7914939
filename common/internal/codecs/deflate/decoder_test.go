package deflate

import (
	"errors"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

func newEncoder(tb testing.TB, level int, framing Framing) *Encoder {
	tb.Helper()
	e, err := NewEncoder(level, framing)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

func TestDecoderContract(t *testing.T) {
	for _, framing := range []Framing{Bare, Zlib} {
		codectest.CheckDecoder(t, NewDecoder(framing), newEncoder(t, 3, framing))
	}
}

func TestDecodeRefusesZlibFraming(t *testing.T) {
	const body, checksum = "\x4b\x04\x00", "\x00\x62\x00\x62" // "a"
	for _, c := range []struct {
		name, stream string
		want         error
	}{
		{"sound", "\x78\x9c" + body + checksum, nil},
		{"a small window", "\x08\x1d" + body + checksum, nil},
		{"half a header", "\x78", errCut},
		{"wrong header check", "\x78\x9d" + body + checksum, errHeader},
		{"another method", "\x77\x09" + body + checksum, errHeader},
		{"a window too large", "\x88\x1c" + body + checksum, errHeader},
		{"a preset dictionary", "\x78\xbb" + body + checksum, errHeader},
		{"a cut checksum", "\x78\x9c" + body + checksum[:3], errCut},
		{"a wrong checksum", "\x78\x9c" + body + "\x00\x62\x00\x63", errChecksum},
	} {
		if _, err := NewDecoder(Zlib).Decode(make([]byte, 1), []byte(c.stream)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	decoders := [...]*Decoder{Bare: NewDecoder(Bare), Zlib: NewDecoder(Zlib)}
	for i, kind := range codectest.Kinds {
		stream := make([]byte, 1000)
		f.Add(stream[:newEncoder(f, 6, Framing(i%2)).Encode(stream, kind.Make(1, 600))], uint16(600))
	}
	f.Fuzz(func(t *testing.T, stream []byte, room uint16) {
		for _, d := range decoders {
			_, _ = codectest.CheckHostile(t, d, stream, int(room))
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	codectest.BenchmarkDecode(b, NewDecoder(Zlib), newEncoder(b, 6, Zlib))
}

func TestAssemblyStaysInBounds(t *testing.T) {
	codectest.CheckBounds(t, newEncoder(t, 9, Bare), NewDecoder(Bare), 500)
}
