package lookup_test

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/testimage"
)

var must = testimage.Must

func symlink(path, target string) source.Entry {
	return source.Entry{Path: path, Mode: fs.ModeSymlink | 0o777, Target: target}
}

// settings are options that must all read the same.
var settings = map[string]lookup.Options{
	"default":      {Workers: 3},
	"no caches":    {Caches: lookup.NoCaches, NoFilter: true, Workers: 1},
	"all caches":   {Caches: lookup.AllCaches, PreloadNames: true},
	"small budget": {Caches: lookup.AllCaches, CacheBytes: 40 << 10, Workers: 2},
}

func TestFS(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		entries := slices.DeleteFunc(testimage.Sample(), func(e source.Entry) bool { return len(e.Data) > 100 || e.HardLink != "" })
		entries = append(entries, source.Entry{Path: "/usr/bin/tool", Mode: 0o755, Data: testimage.Text(1, 4200)})
		b := testimage.Build(t, mkimg.Options{Format: format, Compression: "lz4", BlockSize: 4096}, append(entries, testimage.Crowd("/crowd", 20)...)...)
		for name, options := range settings {
			if err := fstest.TestFS(b.Open(t, options), "bin", "dev/null", "etc/hostname", "usr/bin/tool", "crowd/file-000019"); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}

func TestStat(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		img := testimage.Build(t, mkimg.Options{Format: format}, testimage.Sample()...).Open(t, lookup.Options{})
		for _, want := range testimage.Sample()[1:] {
			info, err := img.Lstat(want.Path[1:])
			must(t, err)
			n := info.Sys().(*lookup.Node)
			if want.HardLink != "" {
				if n.Nlink != 2 {
					t.Errorf("%s has %d links", want.Path, n.Nlink)
				}
			} else if info.Mode() != want.Mode || !info.ModTime().Equal(want.ModTime) || n.UID != want.UID || n.GID != want.GID ||
				n.Device.Major() != want.Major || n.Device.Minor() != want.Minor {
				t.Errorf("%s: %v, %+v", want.Path, info, n.Inode)
			}
		}
	})
}

func TestPathsResolveInsideTheImage(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		img := testimage.Build(t, mkimg.Options{Format: format}, append(testimage.Sample(),
			symlink("/l/absolute", "/etc/hostname"), symlink("/l/above", "../../../../etc//hostname"), symlink("/l/root", "/"),
			symlink("/l/loop", "loop"), symlink("/l/dangling", "/etc/passwd"), symlink("/l/slash", "/etc/hostname/"),
			source.Entry{Path: "/l/\xff", Data: []byte("x")},
		)...).Open(t, lookup.Options{})
		for path, want := range map[string]string{
			"": "/", "/..": "/", "l/absolute": "/etc/hostname", "/l/above": "/etc/hostname", "bin/ping": "/usr/bin/ping",
			"bin/../holes": "/usr/holes", "l/root/l/root/./etc/": "/etc", strings.Repeat("l/root/", lookup.MaxSymlinks): "/",
		} {
			got, err := img.Resolve(path)
			must(t, err)
			if wanted, _ := img.Lookup(want); got.ID != wanted.ID {
				t.Errorf("%q is not %q", path, want)
			}
		}
		for path, want := range map[string]string{
			"l/loop": "more than 40 symlinks", "l/dangling": "does not exist", "l/slash": "not a directory", "etc/hostname/..": "not a directory",
			strings.Repeat("n", 300): "does not exist", strings.Repeat("l/root/", lookup.MaxSymlinks+1): "more than 40 symlinks",
		} {
			if _, err := img.Resolve(path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
				t.Errorf("%q: %v, want %q", path, err, want)
			}
		}
		if data, err := img.ReadFile("l/\xff"); string(data) != "x" || err != nil {
			t.Errorf("a name that is not UTF-8 reads as %q, %v", data, err)
		}
		if _, err := img.Open("/etc"); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("io/fs took a rooted name: %v", err)
		}
	})
}

func TestClosedFile(t *testing.T) {
	img := testimage.Build(t, mkimg.Options{}, testimage.Sample()...).Open(t, lookup.Options{})
	f, err := img.Open("etc/hostname")
	must(t, err)
	must(t, f.Close())
	_, readErr := f.Read(make([]byte, 1))
	_, statErr := f.Stat()
	for _, err := range []error{readErr, statErr, f.Close()} {
		if !errors.Is(err, fs.ErrClosed) {
			t.Error(err)
		}
	}
}
