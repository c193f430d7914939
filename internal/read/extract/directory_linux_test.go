package extract_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/read/extract"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/testimage"
	"github.com/mkimg/mkimg/xattr"
)

func extractTo(t *testing.T, b testimage.Image, dir string) (*extract.Result, error) {
	plan, err := extract.NewPlan(t.Context(), b.Open(t, lookup.Options{}), extract.Options{})
	if err != nil {
		return nil, err
	}
	return plan.WriteDirectory(t.Context(), dir, 3)
}

func TestEverythingIsRestoredAlsoOverAnEarlierCopy(t *testing.T) {
	imagetest.RequireKernel(t)
	tree, want := imagetest.Generate(1, imagetest.Shape{Crowd: 150}).Dir(t)
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		b := testimage.BuildFrom(t, mkimg.Options{Format: format, Compression: "lz4"}, source.Directory(tree))
		dir := filepath.Join(imagetest.Tmpfs(t, "size=32m"), "new", "out")
		for range 2 {
			result, err := extractTo(t, b, dir)
			must(t, err)
			if len(result.Warnings) > 0 || result.Entries != len(want) {
				t.Errorf("%+v", result)
			}
			imagetest.Check(t, dir, want, imagetest.Options{SquashFS: format == mkimg.SquashFS})
		}
	})
}

func TestHolesStayHoles(t *testing.T) {
	data := make([]byte, 16<<20)
	copy(data[5<<20:], "island")
	for _, options := range []mkimg.Options{{Compression: "none"}, {Format: mkimg.EROFS}, {Format: mkimg.SquashFS}} {
		dir := t.TempDir()
		_, err := extractTo(t, testimage.Build(t, options, source.Entry{Path: "/f", Mode: 0o644, Data: data}), dir)
		must(t, err)
		got, err := os.ReadFile(dir + "/f")
		must(t, err)
		info, err := os.Stat(dir + "/f")
		must(t, err)
		if used := info.Sys().(*syscall.Stat_t).Blocks * 512; !bytes.Equal(got, data) || used > 256<<10 {
			t.Errorf("%s %s: the file takes %d bytes", options.Format, options.Compression, used)
		}
	}
}

// sandbox returns a folder to extract into, beside one that must not change.
func sandbox(t *testing.T) (dir, outside string) {
	top := t.TempDir()
	dir, outside = top+"/dir", top+"/outside"
	must(t, errors.Join(os.Mkdir(dir, 0o755), os.Mkdir(outside, 0o755), os.WriteFile(outside+"/file", []byte("precious"), 0o640)))
	before := imagetest.Take(t, outside)
	t.Cleanup(func() {
		imagetest.Check(t, outside, before, imagetest.Options{IgnoreLinks: true})
		if entries, _ := os.ReadDir(top); len(entries) != 2 {
			t.Errorf("beside the folder lie %v", entries)
		}
	})
	return dir, outside
}

func TestWhatTheFolderHoldsLeadsNowhere(t *testing.T) {
	dir, outside := sandbox(t)
	for _, name := range []string{"file", "link", "fifo", "hard"} {
		must(t, os.Symlink(outside+"/file", dir+"/"+name))
	}
	must(t, errors.Join(os.Symlink(outside, dir+"/directory"), os.Symlink("../outside/new", dir+"/dangling"),
		os.Link(outside+"/file", dir+"/shared"), os.Mkdir(dir+"/was-directory", 0o755), os.Mkdir(dir+"/kept", 0o500),
		os.WriteFile(dir+"/other", nil, 0o644)))
	var entries []source.Entry
	for _, name := range []string{"file", "directory/file", "dangling", "shared", "was-directory", "kept/file"} {
		entries = append(entries, source.Entry{Path: "/" + name, Mode: 0o666, Data: []byte("new"), Xattrs: map[string]string{"user.a": "b"}})
	}
	result, err := extractTo(t, testimage.Build(t, mkimg.Options{}, append(entries,
		source.Entry{Path: "/link", Mode: fs.ModeSymlink | 0o777, Target: outside + "/file", UID: 7, Xattrs: map[string]string{"trusted.a": "b"}},
		source.Entry{Path: "/link-again", HardLink: "/link"},
		source.Entry{Path: "/fifo", Mode: fs.ModeNamedPipe | 0o777, UID: 7},
		source.Entry{Path: "/hard", HardLink: "/file"})...), dir)
	must(t, err)
	got := imagetest.Take(t, dir)
	for _, e := range entries {
		if got[e.Path].Digest != imagetest.Digest(e.Data) {
			t.Errorf("%s is %+v", e.Path, got[e.Path])
		}
	}
	if notes := len(result.Warnings) - result.Losses(); notes != 1 || !strings.Contains(fmt.Sprint(result.Warnings), `a directory: "/directory"`) {
		t.Errorf("the replaced symlink is not told of: %v", result.Warnings)
	}
	if _, kept := got["/other"]; !kept || got["/link-again"].Target != outside+"/file" {
		t.Error(got.Paths())
	}
}

func TestNamesThatLeadOutAreRefused(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		for _, name := range []string{"aaaaaaaaaaaaaaa", "aaaaaaaaaaaaa/f", "../outside/file", "z/../../outside"} {
			dir, outside := sandbox(t)
			b := testimage.Build(t, testimage.Plain(format),
				source.Entry{Path: "/aaaaaaaaaaaaa", Mode: fs.ModeSymlink | 0o777, Target: outside},
				source.Entry{Path: "/aaaaaaaaaaaaaaa", Mode: fs.ModeSymlink | 0o777, Target: outside},
				source.Entry{Path: "/bbbbbbbbbbbbbbb/file", Data: []byte("new")})
			b.DropChecksum()
			b.Replace(t, "bbbbbbbbbbbbbbb", name)
			if _, err := extractTo(t, b, dir); !errors.Is(err, lookup.ErrCorrupt) || len(imagetest.Take(t, dir)) != 1 {
				t.Errorf("%q: %v", name, err)
			}
		}
	})
}

func TestADirectoryWithContentIsNotReplaced(t *testing.T) {
	dir := t.TempDir()
	must(t, os.MkdirAll(dir+"/f/mine", 0o755))
	if _, err := extractTo(t, testimage.Build(t, mkimg.Options{}, source.Entry{Path: "/f"}), dir); !errors.Is(err, syscall.ENOTEMPTY) ||
		!strings.Contains(err.Error(), dir+"/f") {
		t.Error(err)
	}
}

func TestDeepTreeWithFewDescriptors(t *testing.T) {
	const depth = 2500 // its paths are longer than any system call takes
	var entries []source.Entry
	for level := 1; level <= depth; level += 7 {
		path := strings.Repeat("/d", level)
		entries = append(entries, source.Entry{Path: path + "/f", Mode: 0o644, Data: fmt.Append(nil, level)}, source.Entry{Path: path + "/g", HardLink: "/d/f"})
	}
	b, dir := testimage.Build(t, mkimg.Options{}, entries...), t.TempDir()
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 64, Max: limit.Max}))
	_, err := extractTo(t, b, dir)
	must(t, errors.Join(err, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)))
	root, err := os.OpenRoot(dir)
	must(t, err)
	defer root.Close()
	last := entries[len(entries)-2]
	if got, err := root.ReadFile(last.Path[1:]); err != nil || !bytes.Equal(got, last.Data) {
		t.Errorf("%q, %.100v", got, err)
	}
}

func TestFullDiskLeavesNoPartOfAFile(t *testing.T) {
	dir := imagetest.Tmpfs(t, "size=256k")
	_, err := extractTo(t, testimage.Build(t, mkimg.Options{}, source.Entry{Path: "/large", Data: testimage.Text(1, 1<<20)}), dir)
	if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), dir+"/large") || len(imagetest.Take(t, dir)) != 1 {
		t.Error(err)
	}
}

func TestALostACLWidensNothing(t *testing.T) {
	imagetest.RequireKernel(t)
	dir := t.TempDir()
	imagetest.Run(t, "mount", "-t", "ramfs", "none", dir) // it has no xattrs
	defer imagetest.Run(t, "umount", dir)
	acl, err := xattr.ParseACL("user::rw-,user:7:rw-,group::r--,mask::rw-,other::---", nil)
	must(t, err)
	result, err := extractTo(t, testimage.Build(t, mkimg.Options{},
		source.Entry{Path: "/f", Mode: 0o660, Xattrs: map[string]string{xattr.AccessACL: acl.Encode()}}), dir)
	must(t, err)
	if mode := imagetest.Take(t, dir)["/f"].Mode; mode != imagetest.Regular|0o640 || len(result.Warnings) != 1 ||
		!strings.Contains(result.Warnings[0].Message, xattr.AccessACL) {
		t.Errorf("mode %o, %v", mode, result.Warnings)
	}
}

func TestATimeIsKeptOrReported(t *testing.T) {
	dir, when := t.TempDir(), time.Unix(1<<40, 0)
	result, err := extractTo(t, testimage.Build(t, mkimg.Options{}, source.Entry{Path: "/f", Mode: 0o644, ModTime: when}), dir)
	must(t, err)
	info, err := os.Stat(dir + "/f")
	must(t, err)
	if info.ModTime().Equal(when) == strings.Contains(fmt.Sprint(result.Warnings), "the time") {
		t.Errorf("%v, %v", info.ModTime(), result.Warnings)
	}
}

func TestMoreLinksThanTheHostAllows(t *testing.T) {
	imagetest.RequireLong(t)
	entries := []source.Entry{{Path: "/f", Mode: 0o644, Data: []byte("x")}}
	for i := range 70_000 {
		entries = append(entries, source.Entry{Path: fmt.Sprint("/l", i), HardLink: "/f"})
	}
	dir := t.TempDir()
	result, err := extractTo(t, testimage.Build(t, mkimg.Options{}, entries...), dir)
	must(t, err)
	got := imagetest.Take(t, dir)
	if len(got) != len(entries)+1 || (got["/f"].Nlink == 70_001) == strings.Contains(fmt.Sprint(result.Warnings), "a copy") {
		t.Errorf("%d paths, %d links, %v", len(got), got["/f"].Nlink, result.Warnings)
	}
}

func TestCancel(t *testing.T) {
	plan := newPlan(t, testimage.Build(t, mkimg.Options{}, testimage.Sample()...))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := plan.WriteDirectory(ctx, t.TempDir(), 2); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
