package buildtest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

var errInjected = errors.New("injected fault")

// faultyIO is a build's source and output in one. The call numbered failAt fails.
type faultyIO struct {
	archive       io.Reader
	calls, failAt atomic.Int64
	unreadable    atomic.Bool // the reader of the finished image tries again, so a failed read must last
	lock          sync.Mutex
	image         []byte
}

func (f *faultyIO) fails() bool { return f.calls.Add(1) == f.failAt.Load() }

func (f *faultyIO) Read(p []byte) (int, error) {
	if f.fails() {
		return 0, errInjected
	}
	return f.archive.Read(p[:min(len(p), 200_000)])
}

func (f *faultyIO) WriteAt(p []byte, offset int64) (int, error) {
	if f.fails() {
		return 0, errInjected
	}
	f.lock.Lock()
	defer f.lock.Unlock()
	// A byte that the build does not write stays visible.
	f.image = append(f.image, bytes.Repeat([]byte{0xAA}, max(int(offset)+len(p)-len(f.image), 0))...)
	return copy(f.image[offset:], p), nil
}

func (f *faultyIO) ReadAt(p []byte, offset int64) (int, error) {
	if f.fails() || f.unreadable.Load() {
		f.unreadable.Store(true)
		return 0, errInjected
	}
	f.lock.Lock()
	defer f.lock.Unlock()
	return bytes.NewReader(f.image).ReadAt(p, offset)
}

func checkNoGoroutineIsLeft(t *testing.T) {
	t.Helper()
	var stacks []byte
	for range 500 { // one that has said it is done may not have returned yet
		stacks = make([]byte, 1<<20)
		stacks = stacks[:runtime.Stack(stacks, true)]
		if !bytes.Contains(stacks, []byte("mkimg/common/")) && !bytes.Contains(stacks, []byte("mkimg/squashfs")) {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Fatalf("goroutines are left:\n%s", stacks)
}

func TestEveryFailedReadAndWriteIsAnError(t *testing.T) {
	text := prose(1, 1<<20)
	archive := treeOf(
		regular("/a", slices.Concat(text, make([]byte, 1<<20), noise(1, 300_000))), regular("/b", slices.Concat(text, text[:9000])),
		withXattrs(regular("/c", text[:100]), map[string]string{"user.a": "b"})).TarBytes(t)
	for i, o := range []mkimg.Options{
		{BlockSize: 4096}, {Compression: "none", Serial: true}, {BlockSize: 4096, Order: mkimg.OrderPath, NoFragments: true},
		{Format: mkimg.SquashFS, Compression: "lz4", SquashFS: mkimg.SquashFSOptions{Offset: 100}},
	} {
		for failAt := int64(1); ; failAt++ {
			f := &faultyIO{archive: bytes.NewReader(archive)}
			f.failAt.Store(failAt)
			src := source.Tar("pipe", f, source.Options{})
			_, err := mkimg.BuildTo(t.Context(), f, o, src)
			_ = src.Close()
			checkNoGoroutineIsLeft(t)
			if f.calls.Load() >= failAt {
				if !errors.Is(err, errInjected) {
					t.Fatalf("build %d: call %d failed, and it gave %v", i, failAt, err)
				}
				continue
			}
			image, _ := buildSource(t, o, piped(archive))
			if err != nil || !bytes.Equal(f.image, must(os.ReadFile(image))) {
				t.Fatalf("build %d: without a fault BuildTo gives %v, or other bytes than Build", i, err)
			}
			break
		}
	}
}

// checkUntouched runs a build that must fail over an earlier image in dir, and returns its error.
func checkUntouched(t *testing.T, ctx context.Context, dir string, o mkimg.Options, src source.Source) error {
	t.Helper()
	image := filepath.Join(dir, "image")
	if err := os.WriteFile(image, []byte("earlier"), 0o644); err != nil {
		t.Fatal(err)
	}
	_, err := mkimg.Build(ctx, image, o, src)
	_ = src.Close()
	if err == nil {
		t.Fatal("the build did not fail")
	}
	if entries := must(os.ReadDir(dir)); len(entries) != 1 || string(must(os.ReadFile(image))) != "earlier" {
		t.Errorf("after %v the folder holds %v, or the earlier image changed", err, entries)
	}
	checkNoGoroutineIsLeft(t)
	return err
}

func TestAFullDiskLeavesTheEarlierImage(t *testing.T) {
	archive := treeOf(regular("/f", noise(1, 3<<20))).TarBytes(t)
	for _, format := range formats {
		for _, order := range []mkimg.Order{mkimg.OrderSource, mkimg.OrderPath} {
			dir := imagetest.Tmpfs(t, "size=1m")
			err := checkUntouched(t, t.Context(), dir, mkimg.Options{Format: format, Order: order}, piped(archive))
			if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), dir) {
				t.Errorf("%s by %s: %v", format, order, err)
			}
		}
	}
}

func TestACancelledBuildLeavesTheEarlierImage(t *testing.T) {
	archive := treeOf(regular("/f", noise(1, 20<<20))).TarBytes(t)
	for _, format := range formats {
		ctx, cancel := context.WithCancel(t.Context())
		o := mkimg.Options{Format: format, Compression: "lz4", Progress: func(mkimg.Progress) { cancel() }}
		if err := checkUntouched(t, ctx, t.TempDir(), o, piped(archive)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", format, err)
		}
		cancel()
	}
}

func TestStrictTurnsALossIntoAnError(t *testing.T) {
	foreign := map[string]string{"com.apple.provenance": "x", "user.ok": "y"}
	archive := treeOf(withXattrs(regular("/a", nil), foreign), withXattrs(regular("/b", nil), foreign)).TarBytes(t)
	for _, format := range formats {
		_, result := buildSource(t, mkimg.Options{Format: format}, piped(archive))
		if w := result.Warnings; len(w) != 1 || w[0].Count != 2 || w[0].Path != "/a" {
			t.Errorf("%s: warnings %v", format, w)
		}
		err := checkUntouched(t, t.Context(), t.TempDir(), mkimg.Options{Format: format, Strict: true}, piped(archive))
		if !strings.Contains(err.Error(), "/a") {
			t.Errorf("%s: %v", format, err)
		}
	}
}
