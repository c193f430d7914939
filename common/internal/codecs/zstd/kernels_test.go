package zstd

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
	"github.com/mkimg/mkimg/common/internal/codecs/processor"
)

func TestAssemblyEqualsItsTwin(t *testing.T) {
	if !processor.UseAssembly {
		t.Skip("this processor lacks AVX2 or BMI2")
	}
	defer func() { processor.UseAssembly = true }()
	r := rand.New(rand.NewPCG(9, 9))
	for round := range 200 {
		level, window := []int{1, 3, 11, 6, 15}[round%5], 1<<(minWindowLog+r.IntN(11))
		src := patchwork(r, 1+r.IntN(300_000>>r.IntN(10)))
		cluster := make([]byte, r.IntN(len(src)))
		e := mustEncoder(t, level, window)
		var frames [2][]byte
		for i := range frames {
			processor.UseAssembly = i == 0
			n, _ := e.Fill(cluster, src)
			frames[i] = append(encode(t, e, src), cluster[:n]...)
		}
		if !bytes.Equal(frames[0], frames[1]) {
			t.Fatalf("round %d: level %d, window %d, %d bytes: the frames differ", round, level, window, len(src))
		}
	}
}

func TestAssemblyStaysInBounds(t *testing.T) {
	for _, level := range testLevels {
		codectest.CheckBounds(t, mustEncoder(t, level, 1<<17), new(Decoder), 300)
	}
}
