package zstd

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

// fillSlack is what Fill may leave unused: less than the two headers and one byte take.
const fillSlack = 12

func TestFill(t *testing.T) {
	for _, level := range testLevels {
		t.Run(fmt.Sprint("level ", level), func(t *testing.T) {
			codectest.CheckFiller(t, func() codectest.Filler { return mustEncoder(t, level, 1<<15) }, library(t), fillSlack)
		})
	}
}

func TestFillLargeClusters(t *testing.T) {
	src, reference := patchwork(rand.New(rand.NewPCG(6, 6)), 4<<20), library(t)
	for _, cluster := range []int{128 << 10, 1 << 20} {
		codectest.CheckFill(t, mustEncoder(t, 3, 1<<20), reference, src, cluster, fillSlack)
	}
}

// Fill takes about as much as Encode can put into the same room, and parses little more than that.
func TestFillWastesNeitherRoomNorWork(t *testing.T) {
	for _, kind := range []codectest.Kind{codectest.Text, codectest.Records, codectest.Skewed, codectest.Noise} {
		src := kind.Make(1, 1<<20)
		for _, level := range testLevels {
			e, dst := mustEncoder(t, level, 1<<17), make([]byte, 16<<10)
			_, consumed := e.Fill(dst, src)
			if parsed := e.span.pos; parsed > consumed*5/4 {
				t.Errorf("%s, level %d: parsed %d bytes to take %d", kind.Name, level, parsed, consumed)
			}
			if more := consumed + consumed/25; e.Encode(dst, src[:more]) > 0 {
				t.Errorf("%s, level %d: took %d bytes where %d fit", kind.Name, level, consumed, more)
			}
		}
	}
}

func BenchmarkFill(b *testing.B) {
	for _, level := range []int{3, 15} {
		for _, cluster := range []int{4 << 10, 128 << 10} {
			b.Run(fmt.Sprintf("%d/%dk", level, cluster>>10), func(b *testing.B) {
				codectest.BenchmarkFill(b, mustEncoder(b, level, 8*cluster), cluster)
			})
		}
	}
}
