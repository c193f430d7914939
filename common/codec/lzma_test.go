package codec

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/xz"
)

func encodeLZMA(t *testing.T, c Config, src []byte) []byte {
	t.Helper()
	e, err := NewEncoder(c)
	if err != nil {
		t.Fatal(err)
	}
	d, err := NewDecoder(c.Stream)
	if err != nil {
		t.Fatal(err)
	}
	stream := make([]byte, codectest.Room(len(src)))
	stream = stream[:e.Encode(stream, src)]
	if got, err := codectest.CheckHostile(t, d, stream, len(src)); err != nil || !bytes.Equal(got, src) {
		t.Fatalf("%+v: wrong data, error %v", c, err)
	}
	return stream
}

func TestLZMATakesTheModel(t *testing.T) {
	stream := encodeLZMA(t, Config{Stream: MicroLZMA, Model: &LiteralModel{3, 0, 2}}, codectest.Text.Make(1, 1000))
	if stream[0] != 0xa2 {
		t.Errorf("the stream starts with %#x", stream[0])
	}
}

func TestXZTakesFiltersAndWindow(t *testing.T) {
	var calls []byte // ARM64's, of sixteen functions
	for i := range uint32(4096) {
		calls = binary.LittleEndian.AppendUint32(calls, 0x94000000|(i%16*1000-i)&0x03ffffff)
	}
	for filters, want := range map[Filters]xz.Filter{FilterARM64: xz.ARM64, FilterRISCV<<1 - 1 - FilterARM64: xz.NoFilter} {
		d, err := xz.Describe(encodeLZMA(t, Config{Stream: XZ, Window: 8 << 10, Filters: filters}, calls))
		if err != nil || d.Filter != want || d.Dictionary != 8<<10 {
			t.Errorf("filters %#x: %+v, error %v", filters, d, err)
		}
	}
}
