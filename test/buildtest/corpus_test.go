package buildtest

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/imagetest"
)

// TestTheCorpusReadsBack takes each codec at its quickest level, from the directory at one block
// size and from the tar at the others.
func TestTheCorpusReadsBack(t *testing.T) {
	imagetest.RequireLong(t)
	corpus := filepath.Join(must(os.UserCacheDir()), "mkimg", "corpus")
	if _, err := os.Stat(corpus); err != nil {
		imagetest.Missing(t, "the corpus, which scripts/corpus makes")
	}
	dir := filepath.Join(corpus, "rootfs")
	want := imagetest.Take(t, dir)
	quickest := map[string]string{"lz4hc": ":1", "deflate": ":1", "gzip": ":1", "zstd": ":1", "lzma": ":0", "xz": ":0", "lzo": ":1"}
	for _, format := range formats {
		for _, codec := range codecs[format] {
			for size, path := range map[int]string{4 << 10: dir + ".tar", 64 << 10: dir, 1 << 20: dir + ".tar"} {
				t.Run(fmt.Sprintf("%s/%s/%dk", format, codec, size>>10), func(t *testing.T) {
					t.Parallel()
					image, _ := build(t, mkimg.Options{Format: format, Compression: codec + quickest[codec], BlockSize: size}, path)
					checkSomeRanges(t, judge(t, format, image, want), dir, uint64(size))
				})
			}
		}
	}
}

func checkSomeRanges(t *testing.T, mounted, original string, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	err := filepath.Walk(original, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().IsRegular() && random.Int64N(50<<20) < info.Size() {
			file := must(os.Open(path))
			defer file.Close()
			imagetest.CheckFileRanges(t, mounted+path[len(original):], file, seed)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
