package buildtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	updates "github.com/mkimg/mkimg/internal/read/update"
	"github.com/mkimg/mkimg/test/imagetest"
)

// randomTree makes files of all sizes and two kinds, whose names recur from folder to folder.
type randomTree struct {
	*rand.Rand
	kinds [2][]byte
}

func newRandomTree(seed uint64) randomTree {
	return randomTree{rand.New(rand.NewPCG(seed, 13)), [2][]byte{prose(seed, 1<<19), noise(byte(seed), 1<<19)}}
}

func (r randomTree) file() source.Entry {
	size := 1 + r.IntN(1<<(9+r.IntN(10)))
	kind := r.kinds[r.IntN(2)]
	path := fmt.Sprintf("/%03d/%d", r.IntN(1000), r.IntN(1+r.IntN(1000)))
	return source.Entry{Path: path, Data: kind[r.IntN(len(kind)-size):][:size]}
}

func (r randomTree) files(count int) []source.Entry {
	files := make([]source.Entry, count)
	for i := range files {
		files[i] = r.file()
	}
	return byPath(files)
}

func byPath(files []source.Entry) []source.Entry {
	slices.SortStableFunc(files, func(a, b source.Entry) int { return strings.Compare(a.Path, b.Path) })
	return slices.CompactFunc(files, func(a, b source.Entry) bool { return a.Path == b.Path })
}

var editKinds = []string{"added", "removed", "grown", "shrunk", "renamed"}

// edit returns a copy of files with one edit in their first quarter, so that most of the image
// comes after it. size is that of the file.
func (r randomTree) edit(files []source.Entry, kind string) (edited []source.Entry, size int) {
	edited = slices.Clone(files)
	i := r.IntN(len(files) / 4)
	f := &edited[i]
	switch kind {
	case "added":
		edited = append(edited, source.Entry{Path: f.Path + ".new", Data: r.file().Data})
		f = &edited[len(edited)-1]
	case "removed":
		return slices.Delete(edited, i, i+1), 0
	case "grown":
		f.Data = slices.Concat(f.Data, r.file().Data)
	case "shrunk":
		f.Data = f.Data[len(f.Data)/3:]
	case "renamed":
		f.Path = "/000" + strings.ReplaceAll(f.Path, "/", "-")
	}
	size = len(f.Data)
	return byPath(edited), size
}

func TestAnUpdateIsBoundedByTheEdit(t *testing.T) {
	seeds := uint64(1)
	if os.Getenv("MKIMG_LONG") != "" {
		seeds = 20
	}
	for _, row := range []struct {
		name    string
		options mkimg.Options
		updater func(ctx context.Context, old, next io.Reader) (*updates.Ranges, error)
		// slack is for the metadata, and for the neighbours of the file's old and new place.
		slack int
	}{
		{"EROFS", mkimg.Options{}, updates.ByBlocks, 2 << 20},
		{"SquashFS", mkimg.Options{Format: mkimg.SquashFS, Compression: "lz4"}, updates.ByRollingHash, 512 << 10},
		{"aligned SquashFS", mkimg.Options{Format: mkimg.SquashFS, Compression: "lz4", SquashFS: mkimg.SquashFSOptions{Align: 4096}}, updates.ByBlocks, 1 << 20},
	} {
		imageOf := func(files []source.Entry) []byte {
			image, _ := buildSource(t, row.options, source.Entries(files...))
			defer os.Remove(image)
			return must(os.ReadFile(image))
		}
		for seed := range seeds {
			random := newRandomTree(seed)
			files := random.files(900)
			old := imageOf(files)
			if len(old) < 6*row.slack {
				t.Fatalf("%s: an image of %d bytes proves nothing", row.name, len(old))
			}
			for _, kind := range editKinds {
				edited, size := random.edit(files, kind)
				fetched := must(row.updater(t.Context(), bytes.NewReader(old), bytes.NewReader(imageOf(edited)))).Bytes()
				if fetched == 0 || fetched > int64(size+row.slack) {
					t.Errorf("%s, seed %d: a file of %d bytes %s, and %d of %d fetched", row.name, seed, size, kind, fetched, len(old))
				}
			}
		}
	}
}

func TestAlignedImagesReadBack(t *testing.T) {
	files := []imagetest.File{regular("/large", prose(1, 300<<10)), regular("/shares", slices.Concat(prose(1, 128<<10), noise(1, 50<<10)))}
	for i := range 12 {
		files = append(files, regular(fmt.Sprint("/small", i), noise(byte(i), 30<<10)))
	}
	tree := treeOf(files...)
	archive := tree.TarBytes(t)
	for _, codec := range codecs[mkimg.SquashFS] {
		options := mkimg.Options{Format: mkimg.SquashFS, Compression: codec}
		_, tight := buildSource(t, options, piped(archive))
		options.SquashFS.Align = 64 << 10
		image, aligned := buildSource(t, options, piped(archive))
		if aligned.ImageBytes <= tight.ImageBytes {
			t.Errorf("%s: %d bytes aligned, and %d not", codec, aligned.ImageBytes, tight.ImageBytes)
		}
		judge(t, mkimg.SquashFS, image, tree.Snapshot())
	}
}

func TestTheMemoryBoundChangesNoByte(t *testing.T) {
	files := newRandomTree(1).files(300)
	for _, format := range formats {
		options := mkimg.Options{Format: format, Compression: "zstd:1", Jobs: 64}
		free, _ := buildSource(t, options, source.Entries(files...))
		for options.Memory = 1 << 20; errors.Is(options.Check(), mkimg.ErrOptions); options.Memory += 1 << 20 {
			if options.Memory > 128<<20 {
				t.Fatalf("%s: %v", format, options.Check())
			}
		}
		if options.Memory == 1<<20 {
			t.Errorf("%s: a bound of 1 MiB is taken", format)
		}
		tightest, _ := buildSource(t, options, source.Entries(files...))
		if !bytes.Equal(must(os.ReadFile(free)), must(os.ReadFile(tightest))) {
			t.Errorf("%s: a bound of %d bytes changes the image", format, options.Memory)
		}
	}
}
