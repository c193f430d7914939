package buildtest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/test/imagetest"
)

func hintsFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "hints")
	must(0, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// storedAs returns the largest cluster of a file and its algorithm, or 0 and -1 if all of it is raw.
func storedAs(image *lookup.Image, path string) (cluster, algorithm int) {
	n, algorithm := must(image.Lookup(path)), -1
	extents, _, err := image.Backend().Extents(nil, n.Inode, lookup.Cursor{}, 0)
	for _, e := range must(extents, err) {
		if e.Kind == lookup.Encoded {
			cluster, algorithm = max(cluster, int(e.Block.Stored)), int(e.Block.Method&0x0F)
		}
	}
	return cluster, algorithm
}

func TestHintsChooseClustersAndCodecsByPath(t *testing.T) {
	const lz4, lzma, zstd = 0, 1, 3
	hints := hintsFile(t, "0 \\.apk$\n4096 ^lib/\n131072 1 ^doc/\n8192 2 ^etc/\n65536 ^usual/\n")
	want := map[string][2]int{
		"/lib/x.apk": {0, -1}, "/lib/x": {4096, lz4}, "/doc/x": {128 << 10, lzma}, "/etc/x": {8192, zstd},
		"/usual/x": {64 << 10, lz4}, "/x": {64 << 10, lz4}, "/by-func": {16 << 10, lz4},
	}
	tree := treeOf(directory("/lib"), directory("/doc"), directory("/etc"), directory("/usual"))
	for i, path := range []string{"/lib/x.apk", "/lib/x", "/doc/x", "/etc/x", "/usual/x", "/x", "/by-func"} {
		small := strings.Replace(path, "x", "small", 1) + "2"
		tree.Files = append(tree.Files, regular(path, prose(uint64(i), 1_100_000)), regular(small, prose(uint64(i), 5000)))
	}
	tree.Files = append(tree.Files,
		regular("/hole.apk", slices.Concat(make([]byte, 1<<20), []byte("end"))), regular("/etc/zeros", make([]byte, 9<<20)))
	archive, snapshot := tree.Tar(t)
	for name, o := range map[string]mkimg.Options{"default": {}, "no fragments": {NoFragments: true}, "Linux 6.17": {Kernel: linux(6, 17)}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o.Compression, o.CompressHints = "lz4,lzma:0,zstd:1", hints
			o.HintFunc = func(path string) (mkimg.Hint, bool) { return mkimg.Hint{ClusterSize: 16 << 10}, path == "/by-func" }
			path, result := build(t, o, archive)
			image := must(mkimg.Open(path, mkimg.OpenOptions{}))
			defer image.Close()
			for file, w := range want {
				if cluster, algorithm := storedAs(image, file); cluster > w[0] || cluster < w[0]*3/4 || algorithm != w[1] {
					t.Errorf("%s has clusters of %d bytes and algorithm %d, want %v", file, cluster, algorithm, w)
				}
			}
			if !result.Kernel.AtLeast(linux(6, 10)) {
				t.Errorf("an image with zstd is said to need Linux %v", result.Kernel)
			}
			o.Serial = true
			if digestOf(buildSource(t, o, piped(must(os.ReadFile(archive))))) != digestOf(path, nil) {
				t.Error("a serial build from a pipe differs")
			}
			tree.CheckRanges(t, judge(t, mkimg.EROFS, path, snapshot), 1)
		})
	}
}

func TestHintsWithFewOrNoFiles(t *testing.T) {
	for i, tree := range []*imagetest.Tree{treeOf(), treeOf(regular("/a", prose(1, 9000))), treeOf(regular("/b", prose(1, 9000)))} {
		archive, want := tree.Tar(t)
		for _, o := range []mkimg.Options{{Compression: "lz4,lz4hc"}, {Compression: "none,lz4"}, {Compression: "lz4,lz4hc", Kernel: linux(5, 4)}} {
			t.Run(fmt.Sprint(i, o.Compression), func(t *testing.T) {
				o.CompressHints = hintsFile(t, "4096 1 a\n")
				image, _ := build(t, o, archive)
				judge(t, mkimg.EROFS, image, want)
			})
		}
	}
}

func TestHintsThatCannotBeFollowed(t *testing.T) {
	archive := treeOf(regular("/f", prose(1, 100))).TarBytes(t)
	for want, c := range map[string]struct {
		options mkimg.Options
		hints   string
	}{
		"hints:2: a hint asks for codec 1": {mkimg.Options{}, "0 a\n4096 1 b"},
		"hints:1: zstd in EROFS needs":     {mkimg.Options{Compression: "lz4,zstd", Kernel: linux(6, 1)}, "4096 1 b"},
		"needs Linux 5.13":                 {mkimg.Options{Kernel: linux(5, 10)}, "8192 b"},
		"only EROFS":                       {mkimg.Options{Format: mkimg.SquashFS}, "0 a"},
		"no multiple of 4096":              {mkimg.Options{Strict: true}, "5000 a"},
	} {
		c.options.CompressHints = hintsFile(t, c.hints)
		if _, err := mkimg.Build(t.Context(), filepath.Join(t.TempDir(), "image"), c.options, piped(archive)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	hints := hintsFile(t, "0 a\n")
	if _, err := mkimg.Build(t.Context(), hints, mkimg.Options{CompressHints: hints}, piped(archive)); err == nil {
		t.Error("the image replaced its hints")
	}
}
