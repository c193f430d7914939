package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/testimage"
)

// inProcess runs a command line, and returns both of its outputs as one.
func inProcess(t *testing.T, wantStatus int, args ...string) string {
	t.Helper()
	var out bytes.Buffer
	if status := run(t.Context(), append([]string{"mkimg"}, args...), nil, &out, &out); status != wantStatus {
		t.Errorf("%q ended with %d, want %d:\n%s", args, status, wantStatus, &out)
	}
	return out.String()
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func TestAFilterThatHidesALabel(t *testing.T) {
	b := testimage.Build(t, testimage.Plain(mkimg.EROFS), testimage.Sample()...)
	b.DropChecksum()
	b.SetFilter(t, "/etc/hostname", 0xFFFFFFFF)
	image := b.File(t)
	wantText(t, inProcess(t, 1, "verify", image), "/etc/hostname: the xattr name filter 0xffffffff hides security.selinux")
	inProcess(t, 1, "getfattr", "-n", "security.selinux", image, "/etc/hostname")
	wantText(t, inProcess(t, 0, "getfattr", "--no-filter", "-n", "security.selinux", image, "/etc/hostname"), "usr_t")
}

func TestLsGoesOnAfterACycle(t *testing.T) {
	testimage.EachFormat(t, func(t *testing.T, format mkimg.Format) {
		b := testimage.Build(t, testimage.Plain(format), testimage.Sample()...)
		b.DropChecksum()
		b.Dirent(t, "/etc/empty").PointAt(b.Node(t, "/").ID)
		wantText(t, inProcess(t, 1, "ls", "-lR", b.File(t)), "/etc/empty: corrupt image: a cycle", "/usr/bin/ping6")
	})
}

func TestExtractWithoutRoot(t *testing.T) {
	imagetest.RequireRoot(t)
	image := testimage.Build(t, mkimg.Options{}, testimage.Sample()...).File(t)
	dir := filepath.Dir(image)
	testimage.Must(t, os.Chmod(filepath.Dir(dir), 0o755))
	testimage.Must(t, os.Chown(dir, nobody, nobody))
	t.Chdir(dir)
	testimage.Must(t, syscall.Seteuid(nobody))
	defer func() { testimage.Must(t, syscall.Seteuid(0)) }()

	for range 2 {
		wantText(t, inProcess(t, 0, "extract", "--json", "--manifest", "saved", image, "out"),
			`could not set the owner (operation not permitted): 13 paths, first "/"`,
			`could not create an entry of type char: "/dev/null"`,
			`could not set the xattr security.capability`, `left out setuid`,
			`"message": "could not create an entry of type block",`, `"count": 1,`, `"path": "/dev/sda",`)
	}
	if ping := imagetest.Take(t, "out")["/usr/bin/ping"]; ping.Mode != imagetest.Regular|0o755 || ping.Xattrs["user.one"] != "1" || ping.Nlink != 2 {
		t.Errorf("%+v", ping)
	}
	inProcess(t, 1, "extract", "--strict", image, "out")
	inProcess(t, 0, "build", "-o", "again", "--manifest", "saved", "out")
	inProcess(t, 0, "diff", image, "again")
}
