package xz

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/lzma"
	"github.com/mkimg/mkimg/test/imagetest"
)

var allFilters = []Filter{X86, PowerPC, IA64, ARM, ARMThumb, SPARC, ARM64, RISCV}

func appendWords(b []byte, words ...uint32) []byte {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, word)
	}
	return b
}

// appendCall appends a call, in f's instruction set, of the address target.
func appendCall(b []byte, f Filter, target int) []byte {
	offset := uint32(target - len(b))
	switch f {
	case X86:
		return appendWords(append(b, 0xe8), offset-5)
	case PowerPC:
		return appendWords(b, bits.ReverseBytes32(0x48000001|offset&0x03fffffc))
	case IA64:
		return appendWords(b, 0x10, 0, 0, 5<<28|offset>>31<<27|offset>>4&0xfffff<<4)
	case ARM:
		return appendWords(b, 0xeb000000|(offset-8)>>2&0xffffff)
	case ARMThumb:
		return appendWords(b, 0xf800f000|(offset-4)>>12&0x7ff|(offset-4)>>1&0x7ff<<16)
	case SPARC:
		return appendWords(b, bits.ReverseBytes32(1<<30|offset>>2))
	case ARM64:
		return appendWords(b, 0x94000000|offset>>2&0x03ffffff)
	}
	if target&16 == 0 {
		return appendWords(b, 0xef|offset>>20<<31|offset>>1&0x3ff<<21|offset>>11&1<<20|offset&0xff000)
	}
	return appendWords(b, 0x97|(offset+0x800)&riscvUpper, 0x80e7|offset<<20)
}

// program returns text with calls of a few functions in between.
func program(f Filter, size int) (b []byte) {
	r, text := rand.New(rand.NewPCG(1, 1)), codectest.Text.Make(1, size+64)
	for len(b) < size {
		b = appendCall(append(b, text[len(b):][:16*r.IntN(4)]...), f, r.IntN(12)*0x1230)
	}
	return b[:size]
}

// thicket returns bytes in which the opcodes of every converter crowd and overlap.
func thicket(seed uint64, size int) []byte {
	const opcodes = "\x00\x00\xff\xff\xe8\xe8\xe9\xeb\xf0\xf8\x48\x01\x40\x7f\x94\x90\x10\x16\x50\xef\x17\x97\x31\x80\xe7"
	r, b := rand.New(rand.NewPCG(seed, 1)), codectest.Noise.Make(seed, size)
	for i := range b {
		if r.IntN(8) > 0 {
			b[i] = opcodes[r.IntN(len(opcodes))]
		}
	}
	return b
}

func checkReversible(t *testing.T, f Filter, src []byte) (converted []byte) {
	t.Helper()
	converted = bytes.Clone(src)
	f.convert(converted, toAbsolute)
	back := bytes.Clone(converted)
	if f.convert(back, toRelative); !bytes.Equal(back, src) {
		t.Fatalf("%v does not restore %d bytes", f, len(src))
	}
	return converted
}

func TestFiltersAreReversible(t *testing.T) {
	for _, f := range allFilters {
		for size := range 300 {
			checkReversible(t, f, thicket(uint64(size), size))
		}
		if src := thicket(1, 100_000); bytes.Equal(checkReversible(t, f, src), src) {
			t.Errorf("%v changes nothing", f)
		}
	}
}

// runXZ returns what the xz program makes of data.
func runXZ(t *testing.T, data []byte, args ...string) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return imagetest.Run(t, "xz", append(args, "--stdout", path)...)
}

func TestFiltersAgreeWithXZ(t *testing.T) {
	for _, f := range allFilters {
		t.Run(f.String(), func(t *testing.T) {
			flag := "--" + f.String()
			if !bytes.Contains(imagetest.Run(t, "xz", "--long-help"), []byte(flag)) {
				t.Skip("this xz is too old for", flag)
			}
			code := program(f, 10_000)
			// A block may end with any part of a branch.
			for _, src := range [][]byte{slices.Concat(code, thicket(1, 60_001)), appendCall(code[:64:64], f, 0), appendCall(code[:64:64], f, 16)} {
				stream := runXZ(t, src, flag, "--lzma2=preset=0")
				if got, err := codectest.CheckHostile(t, decoder{}, stream, len(src)); err != nil || !bytes.Equal(got, src) {
					t.Errorf("xz's stream of %d bytes: wrong data, error %v", len(src), err)
				}
			}
			src := slices.Concat(code, thicket(2, 3000))
			stream, d := encode(t, newTestEncoder(t, lzma.Options{}, f), src)
			if d.Filter != f || !bytes.Equal(runXZ(t, stream, "--decompress"), src) {
				t.Errorf("xz reads other data from our stream, which has filter %v", d.Filter)
			}
		})
	}
}

func BenchmarkChooseFilter(b *testing.B) {
	c, src := filterChooser{filters: []Filter{X86, ARM, ARMThumb, ARM64}}, program(X86, 128<<10)
	b.SetBytes(int64(len(src)))
	for b.Loop() {
		c.choose(src)
	}
}
