package xz

import (
	"bytes"
	"io"
	"slices"
	"testing"

	library "github.com/ulikunitz/xz"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/lzma"
)

func newTestEncoder(t testing.TB, o lzma.Options, filters ...Filter) *Encoder {
	t.Helper()
	e, err := NewEncoder(Options{o, filters})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func encode(t testing.TB, e *Encoder, src []byte) ([]byte, Description) {
	t.Helper()
	stream := make([]byte, codectest.Room(len(src)))
	stream = stream[:e.Encode(stream, src)]
	d, err := Describe(stream)
	if err != nil {
		t.Fatal(err)
	}
	return stream, d
}

// libraryDecode keeps no larger a dictionary than the stream declares.
func libraryDecode(stream []byte, _ int) ([]byte, error) {
	r, err := library.ReaderConfig{DictCap: lzma.MinWindow, SingleStream: true}.NewReader(bytes.NewReader(stream))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

func TestEncode(t *testing.T) {
	codectest.CheckEncoder(t, func() codectest.Encoder { return newTestEncoder(t, lzma.Options{Level: 5, Window: 16 << 10}) },
		libraryDecode, 70_000)
}

// Linux refuses a stream that declares more than the image's dictionary, and its shared buffers
// hide one that declares less than it uses.
func TestDeclaredDictionary(t *testing.T) {
	for _, c := range []struct{ window, size, want int }{
		{8 << 10, 100, 4 << 10},
		{8 << 10, 8 << 10, 8 << 10},
		{8 << 10, 50_000, 8 << 10},
		{12 << 10, 50_000, 12 << 10},
		{20_000, 50_000, 16 << 10},
		{128 << 10, 32<<10 + 1, 48 << 10},
		{128 << 10, 128 << 10, 128 << 10},
		{0, 50_000, 64 << 10},
	} {
		// One repeat is as far back as the dictionary allows, and one is just beyond.
		src := codectest.Noise.Make(1, c.size)
		if c.size > c.want+400 {
			copy(src[c.want:], src[:200])
			copy(src[c.want+201:], src[200:400])
		}
		stream, d := encode(t, newTestEncoder(t, lzma.Options{Level: 6, Window: c.window}), src)
		if want := (Description{Check: CheckCRC32, Dictionary: uint32(c.want)}); d != want {
			t.Errorf("window %d, %d bytes: %+v, want %+v", c.window, c.size, d, want)
		}
		if got, err := libraryDecode(stream, 0); err != nil || !bytes.Equal(got, src) {
			t.Errorf("window %d, %d bytes: wrong data, error %v", c.window, c.size, err)
		}
		if _, err := Decode(src, stream); err != nil {
			t.Errorf("window %d, %d bytes: %v", c.window, c.size, err)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for _, o := range []Options{
		{Filters: []Filter{NoFilter}}, {Filters: []Filter{3}},
		{Options: lzma.Options{Level: 10}}, {Options: lzma.Options{Window: 100}},
	} {
		if _, err := NewEncoder(o); err == nil {
			t.Errorf("%+v is accepted", o)
		}
	}
}

func TestChoosesTheFilterOfTheCode(t *testing.T) {
	all, none := newTestEncoder(t, lzma.Options{}, allFilters...), newTestEncoder(t, lzma.Options{})
	for _, f := range allFilters {
		src := program(f, 32<<10)
		original := bytes.Clone(src)
		stream, d := encode(t, all, src)
		plain, _ := encode(t, none, src)
		if d.Filter != f || len(stream) >= len(plain) || !bytes.Equal(src, original) {
			t.Errorf("%v code: filter %v gives %d bytes, none %d", f, d.Filter, len(stream), len(plain))
		}
		if got, err := codectest.CheckHostile(t, decoder{}, stream, len(src)); err != nil || !bytes.Equal(got, src) {
			t.Errorf("%v code: wrong data, error %v", f, err)
		}
		if n := testing.AllocsPerRun(1, func() { all.Encode(plain, src) }); n > 0 {
			t.Errorf("%v code: Encode allocates %v times", f, n)
		}
		others := filterChooser{filters: slices.DeleteFunc(slices.Clone(allFilters), func(g Filter) bool { return g == f })}
		if got := others.choose(src); got != NoFilter {
			t.Errorf("%v code passes for %v", f, got)
		}
	}
}

// A kernel often has only the filter of its own processor, so none may be chosen by luck.
func TestChoosesNoFilterForData(t *testing.T) {
	c := filterChooser{filters: allFilters}
	for _, kind := range codectest.Kinds {
		for _, size := range []int{1, 100, 4 << 10, 128 << 10} {
			if f := c.choose(kind.Make(1, size)); f != NoFilter {
				t.Errorf("%d bytes of %s pass for %v", size, kind.Name, f)
			}
		}
	}
	// Offsets from each entry of a table to one place, which look like ARM calls.
	var table []byte
	for i := range uint32(1000) {
		table = appendWords(table, 0xeb123456-i)
	}
	if f := c.choose(table); f != NoFilter {
		t.Errorf("a table passes for %v", f)
	}
}

func FuzzEncode(f *testing.F) {
	codectest.AddSeeds(f)
	for _, filter := range allFilters {
		f.Add(program(filter, 2048), uint8(1), uint16(2000))
	}
	plain, filtering := newTestEncoder(f, lzma.Options{Level: 6}), newTestEncoder(f, lzma.Options{}, allFilters...)
	f.Fuzz(func(t *testing.T, src []byte, filter uint8, _ uint16) {
		if len(src) == 0 {
			return
		}
		codectest.CheckEncode(t, plain, libraryDecode, src)
		codectest.CheckEncode(t, filtering, func(stream []byte, size int) ([]byte, error) {
			return codectest.CheckHostile(t, decoder{}, stream, size)
		}, src)
		checkReversible(t, allFilters[int(filter)%len(allFilters)], src)
	})
}

func BenchmarkEncode(b *testing.B) {
	codectest.BenchmarkEncode(b, newTestEncoder(b, lzma.Options{Level: 6}, X86, ARM, ARMThumb, ARM64))
}
