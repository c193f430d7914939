package lzma

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	lib "github.com/ulikunitz/xz/lzma"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

const readLimit = 8 << 20

// libraryAlone returns a .lzma stream with a stated size, an end marker, or both.
func libraryAlone(tb testing.TB, data []byte, model lib.Properties, sized, marked bool) []byte {
	var out bytes.Buffer
	config := lib.WriterConfig{Properties: &model, DictCap: 64 << 10, EOSMarker: marked}
	if sized {
		config.Size = int64(len(data))
	}
	w, err := config.NewWriter(&out)
	if err == nil {
		_, err = w.Write(data)
	}
	if err != nil || w.Close() != nil {
		tb.Fatal("the library fails to write:", err)
	}
	return out.Bytes()
}

func readAlone(from io.Reader) (data []byte, taken int64, err error) {
	in := streaming.NewInput(from)
	r, err := NewAloneReader(in)
	if err != nil {
		return nil, 0, err
	}
	data, err = io.ReadAll(io.LimitReader(streaming.NewReader(r.Next), readLimit))
	return data, in.Offset(), err
}

func TestReaderTakesExactlyItsStream(t *testing.T) {
	short := slices.Concat(codectest.Mixed.Make(1, 60_000), codectest.Echoes.Make(1, 90_000))
	for _, c := range []struct {
		name          string
		data          []byte
		model         lib.Properties
		sized, marked bool
	}{
		{"a sliding window", bytes.Repeat(short[:50_001], 50), lib.Properties{LC: 1, LP: 3, PB: 4}, false, true},
		{"a size", short, lib.Properties{LC: 3, PB: 2}, true, false},
		{"a size and a marker", short[:999], lib.Properties{}, true, true},
		{"more contexts than LZMA2 allows", short, lib.Properties{LC: 8, LP: 2}, false, true},
		{"no data", nil, lib.Properties{LC: 3}, false, true},
	} {
		stream := libraryAlone(t, c.data, c.model, c.sized, c.marked)
		followed := slices.Concat(stream, codectest.Noise.Make(1, 100))
		codectest.EachKernel(t, func(t *testing.T) {
			for _, from := range []io.Reader{bytes.NewReader(stream), iotest.OneByteReader(bytes.NewReader(followed))} {
				if got, taken, err := readAlone(from); err != nil || !bytes.Equal(got, c.data) || taken != int64(len(stream)) {
					t.Errorf("%s: %d of %d bytes from %d of %d, error %v", c.name, len(got), len(c.data), taken, len(stream), err)
				}
			}
		})
	}
}

// checkAgainstLibrary holds what we accept to the library. That also accepts some streams which
// xz does not, so what we refuse need only agree as far as it goes.
func checkAgainstLibrary(t *testing.T, stream []byte) {
	t.Helper()
	got, _, err := readAlone(bytes.NewReader(stream))
	if len(got) == 0 || binary.LittleEndian.Uint32(stream[1:]) > 1<<20 { // it allocates the dictionary
		return
	}
	r, wantErr := lib.NewReader(bytes.NewReader(stream))
	var want []byte
	if wantErr == nil {
		want, wantErr = io.ReadAll(io.LimitReader(r, readLimit))
	}
	common := min(len(got), len(want))
	if !bytes.Equal(got[:common], want[:common]) || err == nil && len(got) < readLimit && (wantErr != nil || len(got) != len(want)) {
		t.Fatalf("%d bytes and error %v, but the library has %d bytes and error %v", len(got), err, len(want), wantErr)
	}
}

func TestDamageIsJudgedAsTheLibraryDoes(t *testing.T) {
	codectest.EachKernel(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(1, 1))
		for _, kind := range codectest.Kinds {
			stream := libraryAlone(t, kind.Make(1, 3000), lib.Properties{LC: 3, PB: 2}, false, true)
			for range 10 {
				damaged := bytes.Clone(stream)
				damaged[r.IntN(len(stream))] ^= 1 << r.UintN(8)
				checkAgainstLibrary(t, damaged)
				if _, _, err := readAlone(bytes.NewReader(stream[:r.IntN(len(stream))])); !errors.Is(err, streaming.ErrCut) {
					t.Fatalf("%s: a cut gives %v", kind.Name, err)
				}
			}
		}
	})
}

func FuzzAgainstLibrary(f *testing.F) {
	for i, kind := range codectest.Kinds {
		f.Add(libraryAlone(f, kind.Make(1, 800), lib.Properties{LC: i, PB: i % 5}, i%2 == 0, i%4 != 0))
	}
	f.Fuzz(checkAgainstLibrary)
}
