package source_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

// joinedMount shows two new file systems, whose inode numbers repeat, as one: /a and /b.
func joinedMount(t *testing.T, fill func(a, b string)) string {
	imagetest.RequireKernel(t)
	bindfs, below, joined := imagetest.Tool(t, "bindfs"), t.TempDir(), t.TempDir()
	for _, dir := range []string{below + "/a", below + "/b"} {
		must(t, errors.Join(os.Mkdir(dir, 0o755), unix.Mount("tmpfs", dir, "tmpfs", 0, "")))
		t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	}
	fill(below+"/a", below+"/b")
	must(t, exec.Command(bindfs, "--ctime-from-mtime", below, joined).Run())
	t.Cleanup(func() { must(t, unix.Unmount(joined, unix.MNT_DETACH)) })
	return joined
}

func TestDifferentFilesWithOneInodeNumber(t *testing.T) {
	pair := func(path, data string) {
		writeAt(t, path, 0, data)
		must(t, errors.Join(os.Link(path, path+"2"), os.Chtimes(path, time.Time{}, time.Unix(1, 0))))
	}
	root := joinedMount(t, func(a, b string) {
		for _, files := range [][3]string{{"size", "short", "longer"}, {"data", "one", "two"}, {"nothing", "same", "same"}} {
			pair(a+"/"+files[0], files[1])
			pair(b+"/"+files[0], files[2])
		}
	})
	a, errA := os.Stat(root + "/a/data")
	b, errB := os.Stat(root + "/b/data")
	must(t, errors.Join(errA, errB))
	equal(t, os.SameFile(a, b), true)

	got := load(t, LoadOptions{}, Directory(root))
	equal(t, got.outline(), "a/ a/data=one a/data2=one a/nothing=same a/nothing2=same a/size=short a/size2=short "+
		"b/ b/data=two b/data2=two b/nothing=same b/nothing2=same b/size=longer b/size2=longer")
	for path, e := range got.snapshot() {
		if strings.HasSuffix(path, "2") {
			equal(t, fmt.Sprint(e.Link, e.Nlink), fmt.Sprint(strings.TrimSuffix(path, "2"), 2))
		}
	}

	skipped, err := os.Stat(root + "/a/size")
	must(t, err)
	equal(t, load(t, LoadOptions{Skip: []fs.FileInfo{skipped}}, Directory(root)).snapshot()["/b/size2"].Size, 6)
}

func TestFilesThatReadAsAnotherSize(t *testing.T) {
	for want, s := range map[string]Source{
		"/proc/sys/kernel/random/boot_id: it reads as more than its size of 0": Directory("/proc/sys/kernel/random"),
		"/proc/version: it reads as more":                                      PathAt("/proc/version", "/v"),
		"/sys/devices/system/cpu/online: it reads as less":                     PathAt("/sys/devices/system/cpu/online", "/v"),
		"longer than the 0 bytes announced":                                    FS(os.DirFS("/proc/sys/kernel/random")),
	} {
		_, _, err := tryBuild(t, mkimg.Options{}, s)
		wantError(t, err, want)
	}
}

func TestManyWorkersAndSourcesWithFewDescriptors(t *testing.T) {
	root := t.TempDir()
	var sources []Source
	for i := range 100 {
		dir := fmt.Sprint(root, "/", i)
		must(t, os.Mkdir(dir, 0o755))
		writeAt(t, dir+"/sparse", 20<<20, "x")
		writeAt(t, dir+"/small", 0, dir)
		sources = append(sources, PathAt(dir, fmt.Sprint("/", i)))
	}
	limitDescriptors(t, 12)
	for _, sources := range [][]Source{{Directory(root)}, sources} {
		_, result := build(t, mkimg.Options{Jobs: 64}, sources...)
		equal(t, result.Inodes, 301)
	}
}
