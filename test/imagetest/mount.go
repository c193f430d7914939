package imagetest

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Mount mounts a valid image read-only until the test ends, and returns the directory. options
// are mount's, such as "offset=4096". A fresh mount has nothing of its files in the page cache.
func Mount(t testing.TB, image string, options ...string) string {
	t.Helper()
	RequireKernel(t)
	dir := t.TempDir()
	Run(t, "mount", "-t", "erofs,squashfs", "-o", strings.Join(append([]string{"loop,ro"}, options...), ","), image, dir)
	t.Cleanup(func() { must(t, unmount(dir)) })
	return dir
}

// CheckImage mounts an image and checks it against want, less what its format cannot hold. It
// returns the directory.
func CheckImage(t testing.TB, image string, want Snapshot) string {
	t.Helper()
	dir := Mount(t, image)
	Check(t, dir, want, Options{SquashFS: isSquashFS(dir)})
	CheckAllocation(t, dir, want)
	return dir
}

// CheckRanges reads random ranges of the files below dir, each with a cold cache and no
// read-ahead, and compares them with the tree's data.
func (tr *Tree) CheckRanges(t testing.TB, dir string, seed uint64) {
	t.Helper()
	for _, file := range tr.Files {
		if len(file.Data) > pageSize {
			CheckFileRanges(t, filepath.Join(dir, file.Path), bytes.NewReader(file.Data), seed)
		}
	}
}

const pageSize = 4096

// CheckFileRanges is Tree.CheckRanges for one file that is not empty.
func CheckFileRanges(t testing.TB, path string, want io.ReaderAt, seed uint64) {
	t.Helper()
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	size, err := file.Seek(0, io.SeekEnd)
	must(t, err)
	random := rand.New(rand.NewPCG(seed, uint64(size)))
	for range 4 {
		offset := random.Int64N(size)
		length := 1 + random.Int64N(min(size-offset, 1<<(4+random.IntN(14))))
		got, wanted := make([]byte, length), make([]byte, length)
		must(t, dropCache(file))
		if _, err := file.ReadAt(got, offset); err != nil {
			t.Fatalf("%d bytes at %d: %v", length, offset, err)
		}
		if n, _ := want.ReadAt(wanted, offset); !bytes.Equal(got, wanted[:n]) {
			t.Fatalf("%q: the %d bytes at %d differ", path, length, offset)
		}
	}
}
