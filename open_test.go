package mkimg_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/testimage"
)

func TestOpenAtAnOffset(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		b := slices.Concat(make(testimage.Image, 1234), testimage.Build(t, mkimg.Options{Format: format}, testimage.Sample()...), []byte("signature"))
		path := b.File(t)
		for name, open := range map[string]func() (*lookup.Image, error){
			"mapped": func() (*lookup.Image, error) { return mkimg.Open(path, mkimg.OpenOptions{Offset: 1234, Mmap: true}) },
			"read":   func() (*lookup.Image, error) { return mkimg.Open(path, mkimg.OpenOptions{Offset: 1234}) },
			"ReaderAt": func() (*lookup.Image, error) {
				return mkimg.OpenReaderAt(bytes.NewReader(b), int64(len(b)), mkimg.OpenOptions{Offset: 1234})
			},
		} {
			img, err := open()
			testimage.Must(t, err)
			data, err := img.ReadFile("usr/bin/ping")
			if err != nil || !bytes.Equal(data, testimage.Text(1, 20_000)) || img.Format().Name != string(format) {
				t.Errorf("%s: %v", name, err)
			}
			testimage.Must(t, img.Close())
		}
		for _, offset := range []int64{-1, int64(len(b)) + 1} {
			if _, err := mkimg.Open(path, mkimg.OpenOptions{Offset: offset}); err == nil || !strings.Contains(err.Error(), "is outside") {
				t.Errorf("offset %d: %v", offset, err)
			}
		}
	})
}

func TestOpenWhatIsNoImage(t *testing.T) {
	for _, path := range []string{t.TempDir(), testimage.Image{}.File(t), testimage.Image(testimage.Text(1, 5000)).File(t)} {
		if _, err := mkimg.Open(path, mkimg.OpenOptions{}); !errors.Is(err, mkimg.ErrNotImage) || !strings.Contains(err.Error(), path) {
			t.Error(err)
		}
	}
	if _, err := mkimg.Open(filepath.Join(t.TempDir(), "absent"), mkimg.OpenOptions{}); !errors.Is(err, fs.ErrNotExist) {
		t.Error(err)
	}
}

// A cut in the middle of a page matters most: a map shows zeros there, with no fault.
func TestImageCutOrClosedWhileOpen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open file cannot be cut")
	}
	for _, options := range []mkimg.Options{
		{Compression: "none"}, {Compression: "lz4"}, {Compression: "zstd"}, {Compression: "lzma:0"}, {Format: mkimg.SquashFS},
	} {
		want := testimage.Text(1, 100_000)
		b := testimage.Build(t, options, source.Entry{Path: "/f", Data: want})
		for _, mmap := range []bool{false, true} {
			for _, length := range []int64{0, 5000, int64(len(b)) - 1} {
				path := b.File(t)
				img, err := mkimg.Open(path, mkimg.OpenOptions{Mmap: mmap})
				testimage.Must(t, err)
				testimage.Must(t, os.Truncate(path, length))
				if got, err := img.ReadFile("f"); err == nil && (length <= 5000 || !bytes.Equal(got, want)) {
					t.Errorf("%+v, cut to %d: no error", options, length)
				}
				testimage.Must(t, img.Close())
				if err := img.Storage().Read(make([]byte, 1), 0); !errors.Is(err, fs.ErrClosed) {
					t.Errorf("after Close: %v", err)
				}
			}
		}
	}
}
