package source_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/testimage"
)

func TestSourcesMadeOfNothing(t *testing.T) {
	noReader := func() (io.ReadCloser, error) { return nil, nil }
	for want, s := range map[string]Source{
		"source 2 of 2 is nil":         nil,
		"nil fs.FS":                    FS(nil),
		"nil reader for in":            Tar("in", nil, Options{}),
		"nil image for in":             Image("in", nil, Options{}),
		"nil function":                 Generate(nil),
		`"f": opening it gave neither`: Entries(Entry{Path: "f", Size: 1, Open: noReader}),
		`"dev/null": only an entry with fs.ModeDevice`: Entries(Entry{Path: "dev/null", Mode: 0o666, Major: 1, Minor: 3}),
	} {
		_, err := mkimg.Build(t.Context(), t.TempDir()+"/image", mkimg.Options{}, Entries(), s)
		wantError(t, err, want)
	}
}

// stalling ends the context from within a call that then waits to be released.
type stalling struct {
	stall  func()
	closed chan struct{}
}

func (s stalling) Read([]byte) (int, error) { s.stall(); return 0, io.EOF }
func (s stalling) Close() error             { close(s.closed); return nil }

func TestBuildEndsWithItsContextWhileAReaderStalls(t *testing.T) {
	start := archive(file("f", strings.Repeat("x", 100000)))[:50000]
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(start)
	must(t, errors.Join(err, w.Flush()))
	after := func(data []byte) func(stalling) Source {
		return func(s stalling) Source { return Tar("in", io.MultiReader(bytes.NewReader(data), s), Options{}) }
	}
	entry := func(size int64, inOpen bool) func(stalling) Source {
		return func(s stalling) Source {
			return Entries(Entry{Path: "f", Size: size, Open: func() (io.ReadCloser, error) {
				if inOpen {
					s.stall()
				}
				return s, nil
			}})
		}
	}
	for name, newSource := range map[string]func(stalling) Source{
		"tar at its start": after(nil), "tar in a member": after(start), "tar in gzip": after(packed.Bytes()),
		"entry, small": entry(10, false), "entry, large": entry(10<<20, false), "entry, in Open": entry(10, true),
	} {
		for _, jobs := range []int{1, 4} {
			ctx, cancel := context.WithCancelCause(t.Context())
			release, dir := make(chan struct{}), t.TempDir()
			reader := stalling{func() { cancel(errInjected); <-release }, make(chan struct{})}
			s := newSource(reader)
			_, err := mkimg.Build(ctx, dir+"/image", mkimg.Options{Jobs: jobs}, s)
			if left, _ := os.ReadDir(dir); !errors.Is(err, errInjected) || len(left) > 0 {
				t.Errorf("%s: got %v, and %v is left", name, err, left)
			}
			must(t, s.Close())
			close(release)
			if strings.HasPrefix(name, "entry") {
				<-reader.closed
			}
		}
	}
}

// stallingStorage calls before ahead of each read of an image, and of each use of a file system.
type stallingStorage struct {
	image  io.ReaderAt
	files  fs.FS
	before func()
}

func (s stallingStorage) ReadAt(p []byte, at int64) (int, error) {
	s.before()
	return s.image.ReadAt(p, at)
}
func (s stallingStorage) Open(name string) (fs.File, error) { s.before(); return s.files.Open(name) }

func TestBuildEndsWithItsContextWhicheverCallOfItsStorageStalls(t *testing.T) {
	runtime.LockOSThread() // as a caller that has entered a namespace is
	defer runtime.UnlockOSThread()
	files := fstest.MapFS{"d/small": {Data: []byte("x")}, "large": {Data: testimage.Text(1, 300<<10)}}
	entries := append(testimage.Sample(), Entry{Path: "/large", Data: files["large"].Data})
	fromImage := func(format mkimg.Format) func(func()) Source {
		built := testimage.Build(t, mkimg.Options{Format: format}, entries...)
		return func(before func()) Source {
			storage := &stallingStorage{image: bytes.NewReader(built), before: func() {}}
			image, err := mkimg.OpenReaderAt(storage, int64(len(built)), mkimg.OpenOptions{})
			must(t, err)
			storage.before = before
			return Image("in", image, Options{})
		}
	}
	for name, newSource := range map[string]func(before func()) Source{
		"EROFS": fromImage(mkimg.EROFS), "SquashFS": fromImage(mkimg.SquashFS),
		"fs.FS": func(before func()) Source { return FS(stallingStorage{files: files, before: before}) },
	} {
		for stallAt := int64(1); ; stallAt++ {
			ctx, cancel := context.WithCancelCause(t.Context())
			var calls atomic.Int64
			_, err := mkimg.BuildToWriter(ctx, io.Discard, mkimg.Options{}, newSource(func() {
				if calls.Add(1) == stallAt {
					cancel(errInjected)
					<-t.Context().Done()
				}
			}))
			if err == nil && stallAt > max(calls.Load(), 1) {
				break
			} else if !errors.Is(err, errInjected) {
				t.Fatalf("%s, call %d: %v", name, stallAt, err)
			}
		}
	}
}
