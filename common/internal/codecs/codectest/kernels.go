package codectest

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/processor"
)

// EachKernel runs test with the assembly, if the processor has what it needs, and with its twins in Go.
func EachKernel(t *testing.T, test func(*testing.T)) {
	if processor.UseAssembly {
		t.Run("assembly", test)
		processor.UseAssembly = false
		defer func() { processor.UseAssembly = true }()
	}
	t.Run("Go", test)
}

// CheckTwins wants the same streams from e with the assembly and without it.
func CheckTwins(t *testing.T, e Encoder, sizes ...int) {
	t.Helper()
	if !processor.UseAssembly {
		t.Skip("no assembly runs on this processor")
	}
	defer func() { processor.UseAssembly = true }()
	for _, kind := range Kinds {
		for _, size := range sizes {
			src := kind.Make(uint64(size), size)
			var streams [2][]byte
			for i := range streams {
				processor.UseAssembly = i == 0
				whole, part := make([]byte, Room(size)), make([]byte, size/5+20)
				streams[i] = whole[:e.Encode(whole, src)]
				if f, ok := e.(Filler); ok {
					n, _ := f.Fill(part, src)
					streams[i] = append(streams[i], part[:n]...)
				}
			}
			if !bytes.Equal(streams[0], streams[1]) {
				t.Errorf("%d bytes of %s: the assembly writes other bytes than its twin", size, kind.Name)
			}
		}
	}
}

// CheckBounds puts every buffer of e and d against each side of a fence, as assembly checks no bounds.
func CheckBounds(t *testing.T, e Encoder, d Decoder, rounds int) {
	const largest = 6000
	r := rand.New(rand.NewPCG(10, 10))
	plain, coded := Fenced(t, largest), Fenced(t, Room(largest))
	for round := range rounds {
		against := func(area []byte, size int) []byte {
			if round%2 == 0 {
				return area[:size]
			}
			return area[len(area)-size:]
		}
		want := Kinds[r.IntN(len(Kinds))].Make(r.Uint64(), 1+r.IntN(largest>>r.IntN(6)))
		data, dst := against(plain, len(want)), against(coded, Room(len(want)))
		copy(data, want)
		stream := against(coded, e.Encode(dst, data))
		copy(stream, dst)
		clear(data)
		if n, err := d.Decode(data, stream); err != nil || !bytes.Equal(data[:n], want) {
			t.Fatalf("round %d: wrong data, error %v", round, err)
		}
	}
}
