package edges

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

const page = 4096

func linux(major, minor uint16) kernel.Version { return kernel.Version{Major: major, Minor: minor} }

// The lowest levels write the same kinds of stream as the others, and sooner.
var (
	erofsCodecs    = []string{"lz4", "lz4hc:1", "deflate:1", "zstd:1", "lzma:0"}
	squashfsCodecs = []string{"lz4", "gzip:1", "zstd:1", "xz:0", "lzo:1"}
)

// erofsLayouts returns every layout that a codec can have.
func erofsLayouts(codec string) map[string]mkimg.Options {
	type erofs = mkimg.EROFSOptions
	layouts := map[string]mkimg.Options{
		"fragments":             {},
		"inline tails":          {NoFragments: true},
		"one-block clusters":    {NoFragments: true, BlockSize: page},
		"full indexes":          {NoFragments: true, EROFS: erofs{FullIndexes: true}},
		"nothing inline":        {NoFragments: true, EROFS: erofs{NoInlineData: true}},
		"byte-packed":           {NoFragments: true, Kernel: linux(6, 15)},
		"byte-packed fragments": {Kernel: linux(6, 15)},
		"Linux 6.17":            {Kernel: linux(6, 17)},
	}
	switch codec {
	case "lz4", "lz4hc:1":
		layouts["Linux 5.4"] = mkimg.Options{Kernel: linux(5, 4)}
	case "none":
		layouts = map[string]mkimg.Options{
			"flat":            {Kernel: linux(5, 4)},
			"chunks":          {EROFS: erofs{ChunkSize: page}},
			"512-byte blocks": {EROFS: erofs{FSBlockSize: 512}},
		}
	}
	for name, o := range layouts {
		o.Format, o.Compression, o.XattrLayout = mkimg.EROFS, codec, mkimg.XattrsInline
		layouts[name] = o
	}
	return layouts
}

// eachSeed runs one seed, and with MKIMG_LONG=1 many.
func eachSeed(t *testing.T, name string, test func(t *testing.T, random *rand.Rand)) {
	seeds := uint64(1)
	if os.Getenv("MKIMG_LONG") == "1" {
		seeds = 12
	}
	for seed := range seeds {
		t.Run(fmt.Sprintf("%s/seed %d", name, seed), func(t *testing.T) {
			t.Parallel()
			imagetest.RequireKernel(t)
			test(t, rand.New(rand.NewPCG(seed, imagetest.Digest([]byte(name)))))
		})
	}
}

// A sweep is a tree, and the image that was last built from it.
type sweep struct {
	imagetest.Tree
	path  string
	image *lookup.Image
}

func newSweep() *sweep {
	s := new(sweep)
	s.Files = []imagetest.File{{Path: "/", Entry: imagetest.Entry{Mode: imagetest.Directory | 0o755}}}
	return s
}

// add appends a regular file. Names sort in the order of the calls.
func (s *sweep) add(data []byte) *imagetest.File {
	s.Files = append(s.Files, imagetest.File{
		Path: fmt.Sprintf("/%05d", len(s.Files)), Entry: imagetest.Entry{Mode: imagetest.Regular | 0o644}, Data: data,
	})
	return &s.Files[len(s.Files)-1]
}

func (s *sweep) build(t *testing.T, o mkimg.Options) {
	t.Helper()
	s.path, o.Jobs = filepath.Join(t.TempDir(), "image"), 1
	if _, err := mkimg.Build(t.Context(), s.path, o, source.Tar("sweep", bytes.NewReader(s.TarBytes(t)), source.Options{})); err != nil {
		t.Fatal(err)
	}
	s.image = must(mkimg.Open(s.path, mkimg.OpenOptions{}))
	t.Cleanup(func() { _ = s.image.Close() })
}

// readBack has the kernel read all of the image.
func (s *sweep) readBack(t *testing.T) {
	t.Helper()
	if s.image.Format().Name == "erofs" {
		imagetest.Run(t, "fsck.erofs", "--extract", s.path)
	}
	imagetest.CheckImage(t, s.path, s.Snapshot())
}

func (s *sweep) extents(n *lookup.Inode) (extents []lookup.Extent) {
	for from := (lookup.Cursor{}); from.Offset < n.Size; {
		var err error
		extents, from, err = s.image.Backend().Extents(extents, n, from, from.Offset)
		must(0, err)
	}
	return extents
}

func (s *sweep) inode(path string) *lookup.Inode { return must(s.image.Lookup(path)).Inode }

func noise(random *rand.Rand, size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

// prose returns data that every codec shrinks.
func prose(random *rand.Rand, size int) []byte {
	var words [40][]byte
	for i := range words {
		words[i] = fmt.Appendf(nil, "%x ", noise(random, 2+i%7))
	}
	var data []byte
	for len(data) < size {
		data = append(data, words[random.IntN(len(words))]...)
	}
	return data[:size]
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
