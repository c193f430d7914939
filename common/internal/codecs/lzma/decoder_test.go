package lzma

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
	"github.com/mkimg/mkimg/test/imagetest"
)

type aloneDecoder struct{}

func (aloneDecoder) Decode(dst, src []byte) (int, error) { return DecodeAlone(dst, src) }
func (aloneDecoder) DecodePrefix(dst, src []byte) error  { return DecodeAlonePrefix(dst, src) }

type microDecoder struct{}

func (microDecoder) Decode(dst, src []byte) (int, error) { return len(dst), DecodeMicro(dst, src) }
func (microDecoder) DecodePrefix(dst, src []byte) error  { return DecodeMicroPrefix(dst, src) }

// aloneEncoder writes .lzma streams that state their size and have no end marker.
type aloneEncoder struct{ *Encoder }

func (e aloneEncoder) Encode(dst, src []byte) int {
	return copy(dst, toAlone(dst[:e.Encoder.Encode(dst, src)], MaxWindow, len(src)))
}

func TestDecodeAlone(t *testing.T) {
	codectest.CheckDecoder(t, aloneDecoder{}, aloneEncoder{newTestEncoder(t, Options{})})
}

// xz writes an end marker and no size; mksquashfs writes both.
func TestDecodeAloneFromXZ(t *testing.T) {
	want, path := codectest.Mixed.Make(1, 50_000), filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, want, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, options := range []string{"preset=0", "preset=6,dict=64k", "lc=0,lp=4,pb=4,dict=4k", "lc=4,pb=0,dict=64k"} {
		marked := imagetest.Run(t, "xz", "--stdout", "--format=lzma", "--lzma1="+options, path)
		sized := bytes.Clone(marked)
		binary.LittleEndian.PutUint64(sized[5:], uint64(len(want)))
		for _, stream := range [][]byte{marked, sized} {
			for _, room := range []int{len(want), len(want) + 1} {
				if got, err := codectest.CheckHostile(t, aloneDecoder{}, stream, room); err != nil || !bytes.Equal(got, want) {
					t.Errorf("%s into %d bytes: wrong data, error %v", options, room, err)
				}
			}
			if _, err := DecodeAlone(make([]byte, len(want)-1), stream); !errors.Is(err, ErrTooLong) {
				t.Errorf("%s into too little: %v", options, err)
			}
			for _, bad := range [][]byte{stream[:len(stream)-1], append(bytes.Clone(stream), 0)} {
				if _, err := DecodeAlone(make([]byte, len(want)), bad); err == nil {
					t.Errorf("%s: %d bytes pass for a stream of %d", options, len(bad), len(stream))
				}
			}
		}
	}
}

func TestDecodeMicroWantsTheExactEnd(t *testing.T) {
	want := codectest.Text.Make(1, 5000)
	stream := make([]byte, len(want))
	stream = stream[:newTestEncoder(t, Options{}).Encode(stream, want)]
	if got, err := codectest.CheckHostile(t, microDecoder{}, stream, len(want)); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("wrong data, error %v", err)
	}
	for name, err := range map[string]error{
		"cut":            DecodeMicro(make([]byte, len(want)), stream[:len(stream)-1]),
		"padded":         DecodeMicro(make([]byte, len(want)), append(bytes.Clone(stream), 0)),
		"short output":   DecodeMicro(make([]byte, len(want)-1), stream),
		"long output":    DecodeMicro(make([]byte, len(want)+50), stream),
		"empty":          DecodeMicro(make([]byte, 1), nil),
		"bad properties": DecodeMicro(make([]byte, len(want)), slices.Concat([]byte{^byte(5)}, stream[1:])),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func decodeChunks(dst, src []byte, window uint32) (written, read int, err error) {
	in := streaming.Bytes(src)
	written, err = NewChunkReader(in, window).Expand(dst)
	return written, int(in.Offset()), err
}

func TestDamagedChunks(t *testing.T) {
	for _, c := range []struct {
		stream string
		want   error
	}{
		{"", errCut},
		{"\x01\x00\x00a", errCut},
		{"\x01\x00\x01a", errCut},
		{"\x02\x00\x00a\x00", errNoDictionaryReset},
		{"\x01\x00\x00a\xa0\x00\x00\x00\x04\x00\x00\x00\x00\x00\x00", errNoModel},
		{"\xe0\x00\x00\x00\x04\x5d\x01\x00\x00\x00\x00\x00", errFirstByte},
		{"\xe0\x00\x01\x00\x05\x5d\x00\xc0\x00\x00\x00\x00\x00", errDistance},
		{"\x01\x00\x04abcde\x00", ErrTooLong},
	} {
		if _, _, err := decodeChunks(make([]byte, 4), []byte(c.stream), MinWindow); !errors.Is(err, c.want) {
			t.Errorf("%q: got %v, want %v", c.stream, err, c.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	e := newTestEncoder(f, Options{})
	for _, kind := range codectest.Kinds {
		for _, framing := range []codectest.Encoder{e, aloneEncoder{e}, chunkEncoder{e}} {
			stream := make([]byte, 1000)
			f.Add(stream[:framing.Encode(stream, kind.Make(1, 500))], uint16(500))
		}
	}
	f.Fuzz(func(t *testing.T, stream []byte, room uint16) {
		_, _ = codectest.CheckHostile(t, microDecoder{}, stream, int(room))
		_, _ = codectest.CheckHostile(t, aloneDecoder{}, stream, int(room))
		if written, read, _ := decodeChunks(make([]byte, room), stream, MinWindow); written > int(room) || read > len(stream) {
			t.Errorf("wrote %d of %d bytes, read %d of %d", written, room, read, len(stream))
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	codectest.BenchmarkDecode(b, microDecoder{}, newTestEncoder(b, Options{Level: 6}))
}
