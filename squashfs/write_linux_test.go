package squashfs_test

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

// A handle from one mount, opened in a second that has no inode cached, goes through the table.
func TestTheKernelFindsEveryInodeByTheExportTable(t *testing.T) {
	tr := imagetest.Generate(3, imagetest.Shape{BlockSize: 4096, Crowd: 1200}).WithoutSockets()
	path := build(t, mkimg.Options{}, sourceOf(t, tr))
	twin := filepath.Join(t.TempDir(), "twin")
	must(t, os.WriteFile(twin, readFile(t, path), 0o600))
	first := imagetest.Mount(t, path)
	second, err := os.Open(imagetest.Mount(t, twin))
	must(t, err)
	defer second.Close()
	for _, file := range tr.Files {
		handle, _, err := unix.NameToHandleAt(unix.AT_FDCWD, first+file.Path, 0)
		must(t, err)
		fd, err := unix.OpenByHandleAt(int(second.Fd()), handle, unix.O_PATH|unix.O_NOFOLLOW)
		must(t, err)
		var got, want unix.Stat_t
		must(t, unix.Fstat(fd, &got))
		must(t, unix.Close(fd))
		must(t, unix.Lstat(first+file.Path, &want))
		if got.Dev = want.Dev; got != want {
			t.Fatalf("%q by its handle is %+v, want %+v", file.Path, got, want)
		}
	}
}

func TestHugeSparseFiles(t *testing.T) {
	dir, sizes := t.TempDir(), map[string]int64{"4g": 1<<32 + 1, "9g": 9 << 30}
	for name, size := range sizes {
		file, err := os.Create(filepath.Join(dir, name))
		must(t, err)
		_, err = file.WriteAt([]byte("END"), size-3)
		must(t, err)
		must(t, file.Close())
	}
	for _, compression := range []string{"none", "zstd:1"} {
		path := build(t, mkimg.Options{Compression: compression}, source.Directory(dir))
		requireSound(t, path)
		if size := len(readFile(t, path)); size >= 1<<20 {
			t.Errorf("%s: an image of %d bytes", compression, size)
		}
		mount := imagetest.Mount(t, path)
		for name, size := range sizes {
			var stat unix.Stat_t
			if err := unix.Stat(filepath.Join(mount, name), &stat); err != nil || stat.Size != size || stat.Blocks > 1024 {
				t.Errorf("%s: %+v, %v", name, stat, err)
			}
			kernels, err := os.Open(filepath.Join(mount, name))
			must(t, err)
			ours, err := open(t, path).Open(name)
			must(t, err)
			for _, file := range []io.ReaderAt{kernels, ours.(io.ReaderAt)} {
				end := make([]byte, 5)
				if _, err := file.ReadAt(end, size-5); err != nil || string(end) != "\x00\x00END" {
					t.Errorf("%s ends with %q in %T: %v", name, end, file, err)
				}
			}
			must(t, kernels.Close())
		}
	}
}
