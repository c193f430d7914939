package buildtest

import (
	"crypto/sha256"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/imagetest"
)

func digestOf(image string, _ *mkimg.Result) string {
	return fmt.Sprintf("%x", sha256.Sum256(must(os.ReadFile(image))))
}

func TestTheBytesDependOnNoWorkerCount(t *testing.T) {
	tree := imagetest.Generate(3, imagetest.Shape{BlockSize: 16 << 10, Crowd: 500})
	tree.Files = append(tree.Files, regular("/units", slices.Concat(prose(3, 1<<20), make([]byte, 1<<20), noise(3, 300_000))))
	archive, _ := tree.Tar(t)
	for _, format := range formats {
		for _, codec := range codecs[format] {
			t.Run(string(format)+"/"+codec, func(t *testing.T) {
				t.Parallel()
				if codec != "none" && codec != "lz4" {
					codec += ":1" // the pipeline is under test here
				}
				o := mkimg.Options{Format: format, Compression: codec, BlockSize: 16 << 10, Serial: true}
				want := digestOf(build(t, o, archive))
				o.Serial = false
				for _, o.Jobs = range []int{1, 2, 5, 32} {
					if digestOf(build(t, o, archive)) != want {
						t.Errorf("%d workers differ from the serial reference", o.Jobs)
					}
				}
				if digestOf(buildSource(t, o, piped(must(os.ReadFile(archive))))) != want {
					t.Error("the pipe differs from the file")
				}
			})
		}
	}
}

func TestOrdersDependOnTheTreeAlone(t *testing.T) {
	tree := imagetest.Generate(4, imagetest.Shape{Crowd: 300}).WithoutSockets()
	dir, _ := tree.Dir(t)
	for _, format := range formats {
		for _, order := range []mkimg.Order{mkimg.OrderPath, mkimg.OrderSimilarity} {
			o := mkimg.Options{Format: format, Compression: "lz4", Order: order}
			want := digestOf(build(t, o, dir))
			if o.Serial = true; digestOf(buildSource(t, o, piped(tree.TarBytes(t)))) != want {
				t.Errorf("%s by %s: the tar differs from the directory", format, order)
			}
		}
	}
}
