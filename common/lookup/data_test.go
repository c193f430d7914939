package lookup_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/testimage"
)

type file interface {
	io.ReadSeekCloser
	io.ReaderAt
	io.WriterTo
}

func open(t testing.TB, img *lookup.Image, name string) file {
	t.Helper()
	f, err := img.Open(name)
	must(t, err)
	return f.(file)
}

// mixed has text, holes and noise, in more extents than one run holds.
func mixed() []byte {
	noise := make([]byte, 400_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	return slices.Concat(testimage.Text(1, 2_000_000), make([]byte, 700_000), noise, testimage.Text(2, 900_001), make([]byte, 20_000))
}

func buildFile(t testing.TB, format mkimg.Format, data []byte) testimage.Image {
	return testimage.Build(t, mkimg.Options{Format: format, Compression: "lz4", BlockSize: 4096}, source.Entry{Path: "/f", Data: data})
}

func TestEveryWayOfReading(t *testing.T) {
	want := mixed()
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		b := buildFile(t, format, want)
		for name, options := range settings {
			img := b.Open(t, options)
			f, model := open(t, img, "f"), bytes.NewReader(want)
			random := rand.New(rand.NewPCG(1, 2))
			for range 30 {
				offset, length := random.Int64N(int64(len(want))+100), random.Int64N(1<<(4+random.IntN(18)))
				var got, wanted bytes.Buffer
				switch random.IntN(4) {
				case 0:
					p := make([]byte, length)
					n, err := f.ReadAt(p, offset)
					if got.Write(p[:n]); (n < len(p)) != errors.Is(err, io.EOF) {
						t.Fatalf("%s: %d of %d bytes, %v", name, n, length, err)
					}
					_, _ = io.Copy(&wanted, io.NewSectionReader(model, offset, length))
				case 1:
					_, _ = f.WriteTo(&got)
					_, _ = model.WriteTo(&wanted)
				case 2:
					_, _ = f.Seek(offset, io.SeekStart)
					_, _ = model.Seek(offset, io.SeekStart)
					fallthrough
				default:
					_, _ = io.CopyN(&got, f, length)
					_, _ = io.CopyN(&wanted, model, length)
				}
				if !bytes.Equal(got.Bytes(), wanted.Bytes()) {
					t.Fatalf("%s: %d bytes at %d differ", name, length, offset)
				}
			}
			must(t, f.Close())
		}
	})
}

func TestScanSkipsHoles(t *testing.T) {
	want := mixed()
	data, err := node(t, buildFile(t, mkimg.SquashFS, want).Open(t, lookup.Options{Workers: 3}), "/f").Data()
	must(t, err)
	got, passed := make([]byte, len(want)), 0
	must(t, new(lookup.Scanner).Scan(data, func(offset int64, piece []byte) error {
		passed += copy(got[offset:], piece)
		return nil
	}))
	if !bytes.Equal(got, want) || passed > len(want)-700_000 {
		t.Errorf("%d of %d bytes were passed", passed, len(want))
	}
}

func TestScannerDecodesASharedBlockOnce(t *testing.T) {
	const files, size = 200, 3000
	entries := testimage.Crowd("/d", files)
	for i := range entries {
		entries[i].Data = testimage.Text(uint64(i), size)
	}
	img := testimage.Build(t, mkimg.Options{BlockSize: 16 << 10}, entries...).Open(t, lookup.Options{Caches: lookup.NoCaches})
	var scanner lookup.Scanner
	for _, e := range entries {
		data, err := node(t, img, e.Path).Data()
		must(t, err)
		var got []byte
		must(t, scanner.Scan(data, func(_ int64, piece []byte) error { got = append(got, piece...); return nil }))
		if !bytes.Equal(got, e.Data) {
			t.Fatalf("%s differs", e.Path)
		}
	}
	if decoded := img.Counters().BytesDecoded; decoded > files*size*11/10 {
		t.Errorf("%d bytes decoded", decoded)
	}
}

func TestWhatAReadDecodes(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		img := buildFile(t, format, testimage.Text(1, 3<<20)).Open(t, lookup.Options{Workers: 2})
		f := open(t, img, "f")
		decoded := func(read func() error) int64 {
			before := img.Counters().BytesDecoded
			must(t, read())
			return img.Counters().BytesDecoded - before
		}
		if n := decoded(func() error { _, err := f.ReadAt(make([]byte, 100), 2<<20); return err }); n == 0 || n > 32<<10 {
			t.Errorf("a short read decoded %d bytes", n)
		}
		if n := decoded(func() error { _, err := io.CopyN(io.Discard, f, 512<<10); return errors.Join(err, f.Close()) }); n < 1<<20 || n > 2<<20 {
			t.Errorf("reading 512 KiB in sequence decoded %d bytes", n)
		}
	})
}

func TestDamageEndsAReadWhereItIs(t *testing.T) {
	want := testimage.Text(1, 3<<20)
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		b := buildFile(t, format, want)
		data, err := b.Node(t, "/f").Data()
		must(t, err)
		var damaged lookup.Extent
		for _, offset := range []int64{2 << 20, 3 << 19} {
			for damaged, err = range data.Extents(offset) {
				must(t, err)
				break
			}
			copy(b[damaged.Block.Offset:], bytes.Repeat([]byte{0xFF}, int(damaged.Block.Stored)))
		}
		img := b.Open(t, lookup.Options{Workers: 4})
		if got, err := img.ReadFile("f"); !errors.Is(err, lookup.ErrCorrupt) || !bytes.Equal(got, want[:damaged.Offset]) {
			t.Errorf("ReadFile gave %d bytes, want %d: %v", len(got), damaged.Offset, err)
		}
		f := open(t, img, "f")
		got, err := io.ReadAll(f)
		_, again := f.Read(make([]byte, 1))
		if !errors.Is(err, lookup.ErrCorrupt) || !errors.Is(again, lookup.ErrCorrupt) || !bytes.HasPrefix(want[:damaged.Offset], got) {
			t.Errorf("Read gave %d bytes: %v, then %v", len(got), err, again)
		}
	})
}
