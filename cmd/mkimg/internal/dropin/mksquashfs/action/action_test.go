package action

import (
	"strings"
	"testing"

	"github.com/mkimg/mkimg/common/tree"
)

// scene has the tree /d/file, /d/up -> .., /d/link -> file and /lost -> nowhere.
func scene() *Scene {
	t, dir := tree.New(), tree.ImpliedDirectory()
	t.Root.SetChild("d", dir)
	dir.SetChild("file", &tree.Inode{Mode: tree.Regular | 0o4640, Size: 5000, UID: 7})
	link := func(in *tree.Inode, name, target string) {
		n := &tree.Inode{Mode: tree.Symlink | 0o777}
		n.SetTarget(target)
		in.SetChild(name, n)
	}
	link(dir, "up", "..")
	link(dir, "link", "file")
	link(t.Root, "lost", "nowhere")
	return &Scene{Tree: t, HostPath: func(string) string { return "" }, BlockSize: 4096}
}

var picks = map[string]string{
	"true || true && false":                "",
	"name(file) || (true && false)":        "/d/file",
	`name("f"i\le)`:                        "/d/file",
	"filesize(<5000)":                      "",
	"filesize(<=5000) && filesize(+4k)":    "/d/file",
	"tailsize(904)":                        "/d/file",
	"depth_range(1,1)":                     "/d /lost",
	"dircount(3)":                          "/d",
	"perm(u=rws,g=r)":                      "/d/file",
	"perm(-u+s) && !perm(/o+r)":            "/d/file",
	"pathname(*/l*)":                       "/d/link",
	"subpathname(d) && !type(l)":           "/d /d/file",
	"!exists":                              "/lost",
	`readlink("uid(7)")`:                   "/d/link",
	`eval(up, "type(l)")`:                  "/d",
	`depth(1) && eval(/d/file, "user(7)")`: "/d /lost",
}

func TestTests(t *testing.T) {
	for expression, want := range picks {
		var list List
		if err := list.Add("gid(1) @ " + expression); err != nil {
			t.Fatal(err)
		}
		s := scene()
		list.ChangeAttributes(s)
		var picked []string
		for path, n := range s.Tree.All() {
			if n.GID == 1 {
				picked = append(picked, path)
			}
		}
		if got := strings.Join(picked, " "); got != want {
			t.Errorf("%s picks %q, want %q", expression, got, want)
		}
	}
}

// FuzzAction wants each action that is accepted to run, and to change no file's type.
func FuzzAction(f *testing.F) {
	for expression := range picks {
		f.Add("chmod(u+s,g=u)@" + expression)
	}
	f.Add("empty(source)@true")
	f.Add("xattrs-add(user.a=0x00)@true")
	f.Fuzz(func(t *testing.T, text string) {
		var list List
		if list.Add(text) != nil {
			return
		}
		s := scene()
		list.ChangeAttributes(s)
		list.Remove(s)
		list.ChangeXattrs(s)
		if n, _ := s.Tree.Resolve("/d/file", false); !s.Tree.Root.IsDir() || n != nil && n.Mode.Type() != tree.Regular {
			t.Errorf("%q changed a type", text)
		}
	})
}
