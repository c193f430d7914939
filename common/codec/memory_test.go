package codec

import (
	"math/rand/v2"
	"runtime"
	"testing"
)

func TestEncodersKeepToTheirMemory(t *testing.T) {
	const window = 128 << 10
	data, dst := make([]byte, window), make([]byte, window)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range data {
		data[i] = byte('a' + random.IntN(1+i%20))
	}
	for _, c := range []Config{
		{Stream: LZ4}, {Stream: LZ4, Level: 9}, {Stream: Zlib, Level: 9}, {Stream: LZO, Level: 8}, {Stream: Zstd, Level: 3},
		{Stream: Zstd, Level: 9}, {Stream: Zstd, Level: 15}, {Stream: MicroLZMA, Level: 6}, {Stream: XZ, Level: 6, Filters: FilterX86},
	} {
		c.Window = window
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		encoder, err := NewEncoder(c)
		if err != nil {
			t.Fatal(err)
		}
		encoder.Encode(dst, data)
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; taken > uint64(c.Memory()) {
			t.Errorf("%v:%d took %d bytes, and Memory says %d", c.Stream, c.Level, taken, c.Memory())
		}
	}
}
