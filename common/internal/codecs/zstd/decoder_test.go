package zstd

import (
	"bytes"
	"runtime"
	"slices"
	"strings"
	"testing"

	lib "github.com/klauspost/compress/zstd"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

func TestDecoder(t *testing.T) {
	codectest.CheckDecoder(t, new(Decoder), mustEncoder(t, 3, 1<<17))
}

// streamed returns a frame as a streaming writer makes it: with a checksum, a large window and no size.
func streamed(tb testing.TB, src []byte) []byte {
	tb.Helper()
	var frame bytes.Buffer
	z, err := lib.NewWriter(&frame, lib.WithEncoderConcurrency(1), lib.WithWindowSize(1<<20))
	if err == nil {
		_, err = z.Write(src)
	}
	if err == nil {
		err = z.Flush()
	}
	if err == nil {
		err = z.Close()
	}
	if err != nil {
		tb.Fatal(err)
	}
	return frame.Bytes()
}

func TestDecodeAndDecodePrefixTakeTurns(t *testing.T) {
	src := codectest.Text.Make(1, 300_000)
	var d Decoder
	for _, frame := range [][]byte{streamed(t, src), encode(t, mustEncoder(t, 3, 1<<20), src)} {
		for _, size := range []int{1, maxBlockSize, maxBlockSize + 1, len(src)} {
			got := make([]byte, len(src))
			if err := d.DecodePrefix(got[:size], slices.Concat(frame, []byte("more"))); err != nil || !bytes.Equal(got[:size], src[:size]) {
				t.Fatalf("a prefix of %d bytes: %v", size, err)
			}
			if n, err := d.Decode(got, frame); err != nil || !bytes.Equal(got[:n], src) {
				t.Fatalf("after a prefix of %d bytes: %d, %v", size, n, err)
			}
		}
	}
}

func frameOf(rest string) []byte { return []byte("\x28\xb5\x2f\xfd" + rest) }

func TestDecodeRefuses(t *testing.T) {
	good := frameOf("\x20\x02\x11\x00\x00hi")
	badSum := streamed(t, []byte("hi"))
	badSum[len(badSum)-1]++
	for name, c := range map[string]struct {
		frame []byte
		want  string
	}{
		"no magic":          {[]byte("not a frame"), "frame header"},
		"a skippable frame": {[]byte("\x50\x2a\x4d\x18\x00\x00\x00\x00"), "skippable"},
		"a dictionary":      {frameOf("\x21\x07\x02\x11\x00\x00hi"), "dictionary 7"},
		"a cut block":       {good[:len(good)-1], "cut short"},
		"no last block":     {frameOf("\x20\x02\x10\x00\x00hi"), "cut short"},
		"a second frame":    {slices.Concat(good, good), "11 bytes follow"},
		"too much content":  {frameOf("\x20\x09\x4b\x00\x00x"), "more than 8 bytes"},
		"a wrong checksum":  {badSum, "CRC"},
	} {
		if _, err := new(Decoder).Decode(make([]byte, 8), c.frame); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

// bombs are small frames that declare or hold far more than anyone asks for.
func bombs() [][]byte {
	runs := strings.Repeat("\x02\x00\x10x", 4000) + "\x03\x00\x10x"
	return [][]byte{
		frameOf("\x00\x90" + runs),                 // a window of 256 MiB
		frameOf("\x00\xf8" + runs),                 // the largest window
		frameOf("\xa0\x00\x00\x42\x1f" + runs),     // a single segment of 500 MiB
		frameOf("\x80\x38\x00\x00\x42\x1f" + runs), // as much, with a small window
	}
}

// checkBoundedMemory fails if decoding frame into room bytes allocates much more than that.
func checkBoundedMemory(t *testing.T, d *Decoder, frame []byte, room int) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, _ = codectest.CheckHostile(t, d, frame, room) // any outcome will do
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > 16<<20 {
		t.Errorf("decoding %.16x into %d bytes allocates %d", frame, room, used)
	}
}

func FuzzDecode(f *testing.F) {
	for _, kind := range codectest.Kinds {
		f.Add(encode(f, mustEncoder(f, 15, 1024), kind.Make(1, 1500)), uint16(1500))
	}
	f.Add(streamed(f, codectest.Text.Make(1, 600)), uint16(600))
	for _, frame := range bombs() {
		f.Add(frame, uint16(4096))
	}
	var d Decoder
	f.Fuzz(func(t *testing.T, frame []byte, room uint16) { checkBoundedMemory(t, &d, frame, int(room)) })
}

func BenchmarkDecode(b *testing.B) {
	codectest.BenchmarkDecode(b, new(Decoder), mustEncoder(b, 15, 1<<17))
}
