package buildtest

import (
	"bytes"
	"encoding/binary"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/testimage"
)

var update = flag.Bool("update", false, "rewrite the sample and the pinned digests")

func TestMain(m *testing.M) { imagetest.Main(m) }

var formats = []mkimg.Format{mkimg.EROFS, mkimg.SquashFS}

var codecs = map[mkimg.Format][]string{
	mkimg.EROFS:    {"none", "lz4", "lz4hc", "deflate", "zstd", "lzma"},
	mkimg.SquashFS: {"none", "lz4", "lz4hc", "gzip", "zstd", "xz", "lzo"},
}

func linux(major, minor uint16) kernel.Version { return kernel.Version{Major: major, Minor: minor} }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// build makes an image of the directory or archive at path.
func build(t testing.TB, options mkimg.Options, path string) (image string, result *mkimg.Result) {
	t.Helper()
	src := must(source.Open(path, source.Options{}))
	defer src.Close()
	return buildSource(t, options, src)
}

func buildSource(t testing.TB, options mkimg.Options, src source.Source) (image string, result *mkimg.Result) {
	t.Helper()
	image = filepath.Join(t.TempDir(), "image")
	result, err := mkimg.Build(t.Context(), image, options, src)
	if err != nil {
		t.Fatal(err)
	}
	return image, result
}

func piped(archive []byte) source.Source {
	return source.Tar("pipe", bytes.NewBuffer(archive), source.Options{})
}

// judge holds an image to the C tools and to the kernel, and returns where it is mounted.
func judge(t *testing.T, format mkimg.Format, image string, want imagetest.Snapshot) string {
	t.Helper()
	if format == mkimg.SquashFS {
		imagetest.Run(t, "unsquashfs", "-pf", filepath.Join(t.TempDir(), "everything"), image)
	} else {
		imagetest.Run(t, "fsck.erofs", "--extract", image)
	}
	return imagetest.CheckImage(t, image, want)
}

// The fields of an EROFS superblock that the tests look at.
const (
	compatField   = 1024 + 8
	incompatField = 1024 + 80
	configRecord  = 1024 + 128
)

func field(image string, offset int) uint32 {
	return binary.LittleEndian.Uint32(must(os.ReadFile(image))[offset:])
}

var noise = testimage.Noise

// prose returns data that shrinks about three times.
func prose(seed uint64, size int) []byte {
	random := rand.New(rand.NewPCG(seed, 0))
	var data []byte
	for len(data) < size {
		word := rand.New(rand.NewPCG(random.Uint64N(1+random.Uint64N(500)), 1))
		for range 2 + word.IntN(12) {
			data = append(data, byte('a'+word.IntN(26)))
		}
		data = append(data, ' ')
	}
	return data[:size]
}

func treeOf(files ...imagetest.File) *imagetest.Tree {
	return &imagetest.Tree{Files: append([]imagetest.File{directory("/")}, files...)}
}

func directory(path string) imagetest.File {
	return imagetest.File{Path: path, Entry: imagetest.Entry{Mode: imagetest.Directory | 0o755}}
}

func regular(path string, data []byte) imagetest.File {
	return imagetest.File{Path: path, Entry: imagetest.Entry{Mode: imagetest.Regular | 0o644}, Data: data}
}

func withXattrs(file imagetest.File, xattrs map[string]string) imagetest.File {
	file.Xattrs = xattrs
	return file
}
