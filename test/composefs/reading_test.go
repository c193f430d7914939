package composefs

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

func plainImage(t *testing.T, src mkimg.Source) []byte {
	t.Helper()
	defer src.Close()
	path := filepath.Join(t.TempDir(), "plain")
	if _, err := mkimg.Build(t.Context(), path, mkimg.Options{Order: mkimg.OrderPath}, src); err != nil {
		t.Fatal(err)
	}
	return must(os.ReadFile(path))
}

// checkReadsAs builds an EROFS image from each side: equal trees give equal bytes.
func checkReadsAs(t *testing.T, image, objects string, want mkimg.Source) {
	t.Helper()
	view := must(mkimg.Open(image, mkimg.OpenOptions{Objects: objects}))
	if !bytes.Equal(plainImage(t, source.Image(image, view, source.Options{})), plainImage(t, want)) {
		t.Errorf("%s does not read as its source", image)
	}
}

func TestAnImageWithItsObjectsReadsAsItsSource(t *testing.T) {
	archive, _ := awkward(0).WithoutSockets().Tar(t)
	b := build(t, archive, mkimg.Options{Composefs: mkimg.ComposefsOptions{KeepHardLinks: true}})
	checkReadsAs(t, b.image, b.objects, must(mkimg.OpenSource(archive, mkimg.SourceOptions{})))
}

const released = "../../testdata/released/1-composefs"

func TestTheReleasedImageOpens(t *testing.T) {
	image := must(mkimg.Open(released+"/image.cfs", mkimg.OpenOptions{Objects: released + "/objects"}))
	defer image.Close()
	if err := fstest.TestFS(image, "big", "small"); err != nil {
		t.Error(err)
	}
	if data, err := image.ReadFile("big"); err != nil || string(data) != strings.Repeat("a", 65) {
		t.Errorf("%q, %v", data, err)
	}
}

func TestAWrongObjectGivesNoByte(t *testing.T) {
	for _, size := range []int{100, 3 << 20} {
		archive, _ := (&imagetest.Tree{Files: []imagetest.File{file("/", folder, "", nil), file("/f", regular, strings.Repeat("f", size), nil)}}).Tar(t)
		for want, damage := range map[error]func(path string){
			fs.ErrNotExist:    func(path string) { must(0, os.Remove(path)) },
			lookup.ErrCorrupt: func(path string) { must(0, os.WriteFile(path, []byte(strings.Repeat("f", size-1)+"g"), 0o644)) },
		} {
			b := build(t, archive, mkimg.Options{})
			for path := range objectsIn(b.objects) {
				damage(path)
			}
			image := must(mkimg.Open(b.image, mkimg.OpenOptions{Objects: b.objects}))
			n, err := io.Copy(io.Discard, must(image.Open("f")))
			if n > 0 || !errors.Is(err, want) || !strings.Contains(err.Error(), b.objects) {
				t.Errorf("%d of %d bytes, %v", n, size, err)
			}
			must(0, image.Close())
		}
	}
}

func FuzzImageWithObjects(f *testing.F) {
	f.Add(must(os.ReadFile(released + "/image.cfs")))
	f.Fuzz(func(_ *testing.T, data []byte) {
		image, err := mkimg.OpenReaderAt(bytes.NewReader(data), int64(len(data)), mkimg.OpenOptions{Objects: released + "/objects"})
		if err != nil {
			return
		}
		entries, _ := image.ReadDir(".")
		for _, entry := range entries {
			if file, err := image.Open(entry.Name()); err == nil {
				_, _ = io.CopyN(io.Discard, file, 1<<20) // it may fail, but not panic or hang
				_ = file.Close()
			}
		}
	})
}
