package deflate

import (
	"bytes"
	"compress/flate"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

func libraryStream(level int, data []byte) []byte {
	var out bytes.Buffer
	w, _ := flate.NewWriter(&out, level)
	_, _ = w.Write(data[:len(data)/3])
	_ = w.Flush() // an empty stored block
	_, _ = w.Write(data[len(data)/3:])
	_ = w.Close()
	return out.Bytes()
}

// readAll returns the data, up to a limit, and how much of the input the stream took.
func readAll(from io.Reader) (data []byte, taken int64, err error) {
	var r Reader
	in := streaming.NewInput(from)
	r.Start(in)
	data, err = io.ReadAll(io.LimitReader(streaming.NewReader(r.Next), 8<<20))
	return data, in.Offset(), err
}

// rareBytes has runs of literals whose codes are too long for the root table.
func rareBytes(size int) []byte {
	data := codectest.Skewed.Make(1, size)
	for i := 0; i+40 < size; i += 9000 {
		copy(data[i:], codectest.Noise.Make(uint64(i), 40))
	}
	return data
}

func TestReaderTakesExactlyItsStream(t *testing.T) {
	want := slices.Concat(codectest.Mixed.Make(1, 600_000), codectest.Echoes.Make(1, 200_000), rareBytes(200_000))
	codectest.EachKernel(t, func(t *testing.T) {
		for _, level := range []int{flate.HuffmanOnly, flate.NoCompression, 1, 6} {
			stream := libraryStream(level, want)
			followed := append(bytes.Clone(stream), "what follows"...)
			for _, from := range []io.Reader{bytes.NewReader(followed), iotest.OneByteReader(bytes.NewReader(followed))} {
				if got, taken, err := readAll(from); err != nil || !bytes.Equal(got, want) || taken != int64(len(stream)) {
					t.Errorf("level %d: %d of %d bytes from %d of %d, error %v", level, len(got), len(want), taken, len(stream), err)
				}
			}
		}
	})
}

func checkAgainstLibrary(t *testing.T, stream []byte) {
	t.Helper()
	want, wantErr := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(stream)), 8<<20))
	got, _, err := readAll(bytes.NewReader(stream))
	if (err == nil) != (wantErr == nil) || err == nil && !bytes.Equal(got, want) {
		t.Fatalf("%d bytes and error %v, but the library has %d bytes and error %v", len(got), err, len(want), wantErr)
	}
}

func TestDamageIsJudgedAsTheLibraryDoes(t *testing.T) {
	codectest.EachKernel(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(1, 1))
		for _, kind := range codectest.Kinds {
			stream := libraryStream(6, kind.Make(1, 3000))
			for range 60 {
				damaged := bytes.Clone(stream)
				damaged[r.IntN(1+r.IntN(len(stream)))] ^= 1 << r.UintN(8)
				checkAgainstLibrary(t, damaged)
				if _, _, err := readAll(bytes.NewReader(stream[:r.IntN(len(stream))])); !errors.Is(err, streaming.ErrCut) {
					t.Fatalf("%s: a cut gives %v", kind.Name, err)
				}
			}
		}
	})
}

func FuzzAgainstLibrary(f *testing.F) {
	for _, kind := range codectest.Kinds {
		f.Add(libraryStream(6, kind.Make(1, 30)))
		f.Add(libraryStream(6, kind.Make(1, 1500)))
	}
	f.Fuzz(checkAgainstLibrary)
}
