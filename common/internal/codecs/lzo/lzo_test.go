package lzo

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	anchore "github.com/anchore/go-lzo"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

func newEncoder(tb testing.TB, level int) *Encoder {
	tb.Helper()
	e, err := NewEncoder(level)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

func reference(stream []byte, size int) ([]byte, error) {
	data := make([]byte, size)
	n, err := anchore.Decompress(stream, data)
	return data[:n], err
}

func TestEncoderContract(t *testing.T) {
	for level := range 10 {
		t.Run(fmt.Sprint("level ", level), func(t *testing.T) {
			largest := 5000
			if level == 1 || level == 8 {
				largest = 100_000
			}
			codectest.CheckEncoder(t, func() codectest.Encoder { return newEncoder(t, level) }, reference, largest)
		})
	}
}

func TestLevelOutOfRange(t *testing.T) {
	for _, level := range []int{-1, 10} {
		if _, err := NewEncoder(level); err == nil {
			t.Errorf("level %d is accepted", level)
		}
	}
}

func TestDecoderContract(t *testing.T) { codectest.CheckDecoder(t, Decoder{}, newEncoder(t, 4)) }

func TestDecodeRefuses(t *testing.T) {
	for _, c := range []struct {
		name, stream string
		want         error
	}{
		{"nothing", "", errCut},
		{"missing literals", "\x14ab", errCut},
		{"no end marker", "\x13ab", errCut},
		{"an endless count", "\x00\x00\x00", errCut},
		{"bytes after the end", "\x13ab" + endMarker + "x", errEnd},
		{"an end marker of another length", "\x13ab\x12\x00\x00", errEnd},
		{"distance before the start", "\x13ab\x48\x00" + endMarker, errDistance},
		{"a match too long", "\x13ab\x20\x00\x01\x00\x00" + endMarker, errTooLong},
	} {
		if _, err := (Decoder{}).Decode(make([]byte, 100), []byte(c.stream)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func FuzzEncoder(f *testing.F) {
	codectest.AddSeeds(f)
	var encoders [10]*Encoder
	for i := range encoders {
		encoders[i] = newEncoder(f, i)
	}
	f.Fuzz(func(t *testing.T, src []byte, level uint8, _ uint16) {
		if len(src) > 0 {
			codectest.CheckEncode(t, encoders[level%10], reference, src)
		}
	})
}

func FuzzDecoder(f *testing.F) {
	for _, kind := range codectest.Kinds {
		stream := make([]byte, 1000)
		f.Add(stream[:newEncoder(f, 8).Encode(stream, kind.Make(1, 600))], uint16(600))
	}
	f.Fuzz(func(t *testing.T, stream []byte, room uint16) {
		got, err := codectest.CheckHostile(t, Decoder{}, stream, int(room))
		if err != nil {
			return
		}
		if want, err := reference(stream, int(room)); err == nil && !bytes.Equal(got, want) {
			t.Fatal("the library decodes other bytes")
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	for _, level := range []int{1, 8} {
		b.Run(fmt.Sprint("level", level), func(b *testing.B) { codectest.BenchmarkEncode(b, newEncoder(b, level)) })
	}
}

func BenchmarkDecode(b *testing.B) { codectest.BenchmarkDecode(b, Decoder{}, newEncoder(b, 8)) }
