package decompress

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// A library writes and reads one format, independently of us.
type library struct {
	writer func(io.Writer) (io.WriteCloser, error)
	reader func(io.Reader) (io.Reader, error)
}

var libraries = map[string]library{
	"gzip": {
		func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil },
		func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) },
	},
	"xz": {
		func(w io.Writer) (io.WriteCloser, error) { return xz.WriterConfig{DictCap: 4096}.NewWriter(w) },
		func(r io.Reader) (io.Reader, error) { return xz.ReaderConfig{DictCap: 4096}.NewReader(r) },
	},
	"lz4": {
		func(w io.Writer) (io.WriteCloser, error) {
			z := lz4.NewWriter(w)
			return z, z.Apply(lz4.BlockSizeOption(lz4.Block64Kb), lz4.ChecksumOption(false))
		},
		func(r io.Reader) (io.Reader, error) { return lz4.NewReader(r), nil },
	},
	"zstd": {
		func(w io.Writer) (io.WriteCloser, error) {
			return zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))
		},
		func(r io.Reader) (io.Reader, error) { return zstd.NewReader(r, zstd.WithDecoderConcurrency(1)) },
	},
}

func (l library) pack(t testing.TB, data []byte) []byte {
	var out bytes.Buffer
	w, err := l.writer(&out)
	if err == nil {
		_, err = w.Write(data)
	}
	if err != nil || w.Close() != nil {
		t.Fatal("the library fails to write:", err)
	}
	return out.Bytes()
}

func TestGzipHeaderWithEveryField(t *testing.T) {
	header := []byte("\x1f\x8b\x08\x1f\x00\x00\x00\x00\x00\x03" + "\x03\x00a\x00b" + "name\x00" + "comment\x00")
	body := libraries["gzip"].pack(t, []byte("data"))[gzipHeaderSize:]
	sum := uint16(crc32.ChecksumIEEE(header))
	wantContent(t, "sound", slices.Concat(binary.LittleEndian.AppendUint16(header, sum), body), []byte("data"))
	if _, err := unpack(t, slices.Concat(binary.LittleEndian.AppendUint16(header, sum+1), body), 1); !errors.Is(err, errHeader) {
		t.Errorf("a wrong header checksum gives %v", err)
	}
}

func TestWindowsSlide(t *testing.T) {
	data := bytes.Repeat(codectest.Text.Make(1, 3001), 2000)
	for _, command := range []string{"xz --x86 --lzma2=preset=0,dict=4k", "lz4 -B4 -BD", "gzip -1"} {
		wantContent(t, command, pack(t, command, data), data)
	}
}

func TestFramesKeepTheirOrder(t *testing.T) {
	var stream, want []byte
	for _, size := range []int{900_000, 1, maxDetachedFrame + 200_000, 70_000, 5, 300_000} {
		data := codectest.Noise.Make(uint64(size), size)
		stream, want = append(stream, libraries["zstd"].pack(t, data)...), append(want, data...)
	}
	wantContent(t, "short and long frames", stream, want)
}

func TestDeclaredWindows(t *testing.T) {
	data := []byte("data")
	stream := libraries["xz"].pack(t, data)
	const blockHeader, dictionaryCode, largest = 12, 16, 40
	stream[dictionaryCode] = largest
	binary.LittleEndian.PutUint32(stream[blockHeader+8:], crc32.ChecksumIEEE(stream[blockHeader:blockHeader+8]))
	wantContent(t, "a dictionary of 4 GiB that is not used", stream, data)

	if _, err := unpack(t, []byte("\x28\xb5\x2f\xfd\x00\xb0\x01\x00\x00"), 1); !errors.Is(err, streaming.ErrLargeWindow) {
		t.Errorf("a zstd window of 4 GiB gives %v", err)
	}
}

func TestPlainDataIsNotTakenForLZMA(t *testing.T) {
	for _, head := range []string{"", "a", "etc/", "usr/bin/", "070701000000", "\x7fELF\x02\x01\x01", "hsqs\x05"} {
		if format := Detect(append([]byte(head), make([]byte, 500)...)); format != nil {
			t.Errorf("%q is taken for %s", head, format.Name())
		}
	}
}

// FuzzAgainstLibraries wants no panic from any format, one result for any number of workers, and
// the library's data from every stream that both accept.
func FuzzAgainstLibraries(f *testing.F) {
	data := codectest.Mixed.Make(1, 700)
	for _, l := range libraries {
		f.Add(l.pack(f, data))
	}
	for _, command := range append(plainCommands, "xz --delta --x86 --lzma2=preset=0 -T2 --block-size=300") {
		f.Add(pack(f, command, data))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		got, err := unpack(t, stream, 1)
		again, againErr := unpack(t, stream, 3)
		if (err == nil) != (againErr == nil) && len(got) < unpackLimit || err == nil && againErr == nil && !bytes.Equal(got, again) {
			t.Fatalf("one worker: %d bytes, error %v; three: %d bytes, error %v", len(got), err, len(again), againErr)
		}
		if err != nil {
			return
		}
		l, ok := libraries[Detect(stream).Name()]
		if !ok {
			return
		}
		r, err := l.reader(bytes.NewReader(stream))
		if err != nil {
			return
		}
		// A library may stop before members of other formats.
		if want, err := io.ReadAll(io.LimitReader(r, unpackLimit)); err == nil && !bytes.HasPrefix(got, want) {
			t.Fatalf("%d bytes differ from the library's %d", len(got), len(want))
		}
	})
}
