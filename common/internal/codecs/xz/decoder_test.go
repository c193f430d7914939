package xz

import (
	"bytes"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/lzma"
)

type decoder struct{}

func (decoder) Decode(dst, src []byte) (int, error) { return Decode(dst, src) }
func (decoder) DecodePrefix(dst, src []byte) error  { return DecodePrefix(dst, src) }

func TestDecode(t *testing.T) {
	codectest.CheckDecoder(t, decoder{}, newTestEncoder(t, lzma.Options{}))
}

// xzVariants are flags of the xz program that change what a decoder meets.
var xzVariants = []string{
	"-0 --check=none", "-1 --check=crc32", "-1 --check=crc64", "-1 --check=sha256",
	"-0 --block-size=30000", "-0 --block-size=30000 --threads=2",
	"--lzma2=dict=4k,lc=0,lp=4,pb=4", "--lzma2=dict=96k,lc=4,pb=0", "--x86 --lzma2=preset=0 --block-size=30001",
}

func TestDecodeFromXZ(t *testing.T) {
	data := append(codectest.Mixed.Make(1, 60_000), codectest.Noise.Make(1, 70_000)...)
	for _, flags := range xzVariants {
		for _, want := range [][]byte{data, nil} {
			stream := runXZ(t, want, strings.Fields(flags)...)
			if got, err := codectest.CheckHostile(t, decoder{}, stream, len(want)); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s, %d bytes: wrong data, error %v", flags, len(want), err)
			}
		}
	}
}

func TestUnsupportedFiltersAreNamed(t *testing.T) {
	for flags, want := range map[string]string{
		"--delta":        "filter 0x3 is not supported",
		"--x86 --arm":    "more than one filter",
		"--x86=start=16": "start offset for the x86 filter",
	} {
		stream := runXZ(t, []byte("data"), append(strings.Fields(flags), "--lzma2=preset=0")...)
		if _, err := Decode(make([]byte, 4), stream); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", flags, err, want)
		}
	}
}

func TestEveryDamageIsNoticed(t *testing.T) {
	src := codectest.Text.Make(1, 301)
	stream, _ := encode(t, newTestEncoder(t, lzma.Options{}), src)
	for i := range stream {
		if _, err := Decode(make([]byte, len(src)), stream[:i]); err == nil {
			t.Errorf("%d of %d bytes pass", i, len(stream))
		}
		for bit := range 8 {
			damaged := bytes.Clone(stream)
			damaged[i] ^= 1 << bit
			// Some models read the same data from the same symbols.
			const propertiesAt = headerSize + 12 + 5
			got, err := codectest.CheckHostile(t, decoder{}, damaged, len(src))
			if err == nil && (i != propertiesAt || !bytes.Equal(got, src)) {
				t.Errorf("bit %d of byte %d may change", bit, i)
			}
		}
	}
	if _, err := Decode(src, append(stream, 0, 0, 0, 0)); err == nil {
		t.Error("padding after the stream passes")
	}
}

func TestPrefixEndsInsideABranch(t *testing.T) {
	for _, f := range allFilters {
		src := program(f, 4096)
		stream, d := encode(t, newTestEncoder(t, lzma.Options{}, f), src)
		for n := range 100 {
			for _, dst := range [][]byte{make([]byte, n), make([]byte, len(src)-n)} {
				if err := DecodePrefix(dst, stream); err != nil || d.Filter != f || !bytes.HasPrefix(src, dst) {
					t.Fatalf("%v, %d bytes: wrong data, filter %v, error %v", f, len(dst), d.Filter, err)
				}
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	e := newTestEncoder(f, lzma.Options{}, allFilters...)
	for _, filter := range allFilters {
		stream, _ := encode(f, e, program(filter, 2048))
		f.Add(stream, uint16(2048))
	}
	for _, kind := range codectest.Kinds {
		stream, _ := encode(f, e, kind.Make(1, 600))
		f.Add(stream, uint16(600))
	}
	f.Fuzz(func(t *testing.T, stream []byte, room uint16) {
		_, err := codectest.CheckHostile(t, decoder{}, stream, int(room))
		if _, describeErr := Describe(stream); err == nil && describeErr != nil {
			t.Errorf("Decode accepts what Describe refuses: %v", describeErr)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	codectest.BenchmarkDecode(b, decoder{}, newTestEncoder(b, lzma.Options{Level: 6}))
}
