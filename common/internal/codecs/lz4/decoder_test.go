package lz4

import (
	"bytes"
	"errors"
	"testing"

	pierrec "github.com/pierrec/lz4/v4"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

type libraryEncoder struct{ pierrec.Compressor }

func (e *libraryEncoder) Encode(dst, src []byte) int {
	n, _ := e.CompressBlock(src, dst)
	return n
}

func TestDecoderContract(t *testing.T) {
	codectest.CheckDecoder(t, Decoder{}, new(libraryEncoder))
	codectest.CheckDecoder(t, Decoder{}, newEncoder(t, 9))
}

func TestDecodeRefuses(t *testing.T) {
	for _, c := range []struct {
		name, block string
		want        error
	}{
		{"nothing", "", errCut},
		{"missing literals", "\x30ab", errCut},
		{"missing count", "\xf0", errCut},
		{"half a distance", "\x10a\x01", errCut},
		{"a match last", "\x10a\x01\x00", errCut},
		{"distance zero", "\x10a\x00\x00\x00", errDistance},
		{"distance before the start", "\x10a\x02\x00\x00", errDistance},
		{"a match too long", "\x1fa\x01\x00\xff\xff\xff\x00\x00", errTooLong},
	} {
		if _, err := (Decoder{}).Decode(make([]byte, 100), []byte(c.block)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func checkDecoderTwins(t *testing.T, block []byte, room int) {
	t.Helper()
	native, portable := make([]byte, room), make([]byte, room)
	n, err := decode(native, block, 0, decodeBulk)
	m, portableErr := decode(portable, block, 0, decodeShort)
	if !errors.Is(err, portableErr) || !bytes.Equal(native[:n], portable[:m]) {
		t.Fatalf("the assembly gives %d bytes and %v, the portable code %d and %v", n, err, m, portableErr)
	}
}

func TestAssemblyDecodesAsThePortableCode(t *testing.T) {
	const literals, ending = 40, 100
	src := codectest.Noise.Make(7, 1000)
	for distance := range literals + 2 { // the first and last are wrong
		for _, length := range []int{4, 5, 8, 15, 16, 17, 18, 19, 20, 32, 33, 273, 274, 600} {
			b := block{dst: make([]byte, 1000), src: src[:literals+length+ending]}
			b.add(literals, length, distance)
			written, consumed := b.finish()
			for _, room := range []int{consumed, consumed - ending/2, literals + length/2} {
				checkDecoderTwins(t, b.dst[:written], room)
			}
		}
	}
}

func FuzzDecoder(f *testing.F) {
	for _, kind := range codectest.Kinds {
		block := make([]byte, 1000)
		f.Add(block[:newEncoder(f, 0).Encode(block, kind.Make(1, 600))], uint16(600))
	}
	f.Fuzz(func(t *testing.T, block []byte, room uint16) {
		checkDecoderTwins(t, block, int(room))
		got, err := codectest.CheckHostile(t, Decoder{}, block, int(room))
		if err != nil || len(got) == 0 {
			return
		}
		want := make([]byte, room)
		if n, err := pierrec.UncompressBlock(block, want); err == nil && !bytes.Equal(got, want[:n]) {
			t.Fatal("the library decodes other bytes")
		}
	})
}

func BenchmarkDecode(b *testing.B) { codectest.BenchmarkDecode(b, Decoder{}, newEncoder(b, 0)) }
