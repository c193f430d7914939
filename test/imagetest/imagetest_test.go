package imagetest

import (
	"maps"
	"path/filepath"
	"testing"
)

func TestMain(m *testing.M) { Main(m) }

func TestCToolsAgreeWithTheExpectedSnapshot(t *testing.T) {
	tree := Generate(1, Shape{Crowd: 200})
	dir, want := tree.Dir(t)
	Check(t, dir, want, Options{})

	image := filepath.Join(t.TempDir(), "image")
	Run(t, "mkfs.erofs", "--quiet", "-zlz4", "-Eforce-inode-extended", image, dir)
	tree.CheckRanges(t, CheckImage(t, image, want), 1)

	archive, want := tree.Tar(t)
	unpacked := t.TempDir()
	Run(t, "tar", "-xf", archive, "-C", unpacked, "--xattrs", "--xattrs-include=*", "--xattrs-exclude=system.*", "--delay-directory-restore")
	for path, e := range want {
		e.Xattrs = maps.Clone(e.Xattrs)
		delete(e.Xattrs, accessACLName)
		delete(e.Xattrs, defaultACLName)
		want[path] = e
	}
	Check(t, unpacked, want, Options{})

	image = filepath.Join(t.TempDir(), "image")
	Run(t, "mksquashfs", unpacked, image, "-quiet", "-no-progress", "-comp", "lz4")
	CheckImage(t, image, want)
}

func TestDiffSeesEveryField(t *testing.T) {
	for name, change := range map[string]func(*Entry){
		"mode": func(e *Entry) { e.Mode ^= 0o4000 }, "uid": func(e *Entry) { e.UID++ }, "gid": func(e *Entry) { e.GID++ },
		"seconds": func(e *Entry) { e.Sec++ }, "nanoseconds": func(e *Entry) { e.Nsec++ },
		"size": func(e *Entry) { e.Size++ }, "data": func(e *Entry) { e.Digest++ }, "target": func(e *Entry) { e.Target = "x" },
		"major": func(e *Entry) { e.Major++ }, "minor": func(e *Entry) { e.Minor++ },
		"link count": func(e *Entry) { e.Nlink++ }, "link": func(e *Entry) { e.Link = "/x" },
		"xattr gone":    func(e *Entry) { e.Xattrs = nil },
		"xattr changed": func(e *Entry) { e.Xattrs = map[string]string{"user.a": Hidden} },
		"xattr added":   func(e *Entry) { e.Xattrs = map[string]string{"user.a": "", "user.b": ""} },
	} {
		e := Entry{Mode: Regular, Xattrs: map[string]string{"user.a": ""}}
		want := Snapshot{"/f": e}
		change(&e)
		if lines := Diff(want, Snapshot{"/f": e}, Options{}); len(lines) != 1 {
			t.Errorf("%s: %q", name, lines)
		}
	}
	if lines := Diff(Snapshot{"/a": {}}, Snapshot{"/b": {}}, Options{}); len(lines) != 2 {
		t.Errorf("one path missing and one unexpected: %q", lines)
	}
}
