package rules

import (
	"os"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/internal/mtree"
)

func TestManifest(t *testing.T) {
	const source = "./lib link=usr/lib\nusr/lib type=dir\n" + emptyFiles + "./empty xattr.user.a= acl=" + wideACL
	files := map[string]string{"/a": "one", "/b": "two", "/long": "three", "/etc/passwd": "+\nlisa:x:1000:5::/:\n", "/etc/group": "staff:x:50:"}
	contents := mtree.Escape(writeFile(t, "data", "1234"))
	with := func(text string, want ...string) ruleCase {
		return ruleCase{source: source, files: files, config: Config{Manifest: text}, want: want}
	}
	warns := func(warning, text string, want ...string) ruleCase {
		c := with(text, want...)
		c.warnings = []string{warning}
		return c
	}
	fails := func(text, err string) ruleCase {
		c := with("\n" + text)
		c.err = "manifest:2: " + err
		return c
	}
	runCases(t, map[string]ruleCase{
		"sets only what it gives": with(". mode=700\n./a uid=4294967294 mode=4711 time=-2.500000000 size=99",
			"/ dir 700 0:0", "/a file 4711 4294967294:0 size=3 time=-2.500000000"),
		"adds every type": with("dev/sda type=block device=linux,259,65536\nlib/s type=socket\n./l link=x//y\n./f contents="+contents,
			"/dev dir 755 0:0", "/dev/sda block 644 0:0 259,65536", "/usr/lib/s socket 644 0:0", "/l link 777 0:0 ->x//y", "/f file 644 0:0 size=4"),
		"a device takes the place of an empty file": with("./empty type=char device=1,3", "/empty char 644 0:0 1,3"),
		"a hard link to a later line":               with("./h hardlink=p\n./p type=fifo", "/h fifo 644 0:0 links=2"),
		"names come from the source": with("./a uname=lisa gname=staff\n./b uname=lisa uid=3 gname=root",
			"/a file 644 1000:50 size=3", "/b file 644 3:0 size=3"),
		"a directory without a slash takes in later lines": warns("lands in the directory of an earlier line", "run type=dir\ntmp type=dir", "/run/tmp dir 755 0:0"),
		"nesting that is closed":                           with("run type=dir\ntmp type=dir\n..\n..\nmnt type=dir", "/run/tmp dir 755 0:0", "/mnt dir 755 0:0"),
		"nesting that the source has":                      with("etc type=dir\ngroup mode=600", "/etc/group file 600 0:0 size=11"),
		"optional and nochange":                            with("./gone optional type=dir\n./a nochange mode=0", "/gone missing", "/a file 644 0:0 size=3"),

		"xattrs add up, and the ACL follows the mode": with("./empty mode=600 xattr.user.b=",
			"/empty file 600 0:0 user::rw-,user:5:rw-,group::r--,mask::---,other::--- user.a= user.b="),
		"the mode follows a new ACL": with("./a mode=4700 acl="+wideACL+"\n./empty acl=u::r,g::r,o::r",
			"/a file 4660 0:0 size=3 "+wideACL, "/empty file 444 0:0 user.a="),
		"an extracted manifest has all xattrs": with("#mkimg manifest 1\n./empty mode=660 xattr.user.b=", "/empty file 660 0:0 user.b="),

		"a file that is not there": warns(`matches no path: 2 paths, first "/x"`, "./x type=file size=1\nd/y mode=644", "/x missing", "/d missing"),
		"a link to nothing":        warns(`hardlink= in the manifest matches no path: "/x"`, "./a hardlink=x"),
		"a link over a file":       warns("replaces a separate file", "./b hardlink=a", "/b file 644 0:0 size=3 links=2"),
		"another target":           warns("replaces a symlink's target", "./lib link=x", "/lib link 777 0:0 ->x"),
		"BSD flags":                warns("flags=", "./a flags=schg"),
		"an excluded path": {
			config: Config{Exclude: []string{"dev"}, Manifest: "dev/p type=fifo", ManifestText: "dev/q type=fifo"},
			want:   []string{"/dev/p missing", "/dev/q fifo 644 0:0"}, warnings: []string{`for an excluded path: "/dev/p"`},
		},

		"another type":          fails("./a type=dir", `"/a": type=dir, but the source has type=file`),
		"the root as a file":    fails(". type=file", `"/": type=file, but`),
		"below a file":          fails("a/x type=fifo", `"/a/x": "/a" is not a directory`),
		"a bare device":         fails("./n type=char", `"/n": a new device needs device=`),
		"a number on a file":    fails("./a device=1,3", `"/a": device= does not go with type=file`),
		"a bare symlink":        fails("./n type=link", `"/n": a new symlink needs link=`),
		"a link to a directory": fails("./n hardlink=usr", `"/n": hardlink= names a directory`),
		"a link that differs":   fails("./long hardlink=a", `"/long": it differs from "/a"`),
		"an unknown user":       fails("./a uname=daemon", `"/a": /etc/passwd in the source has no "daemon"`),
		"missing contents":      fails("./n contents=/no/such/file", `"/n": contents=: `),
		"contents over data":    fails("./a contents="+contents, `"/a": contents= is for a new or empty file`),
		"a default ACL":         fails("./a defaultacl="+wideACL, `"/a": only a directory`),
		"a damaged ACL":         fails("./a xattr.system.posix_acl_access=eA", `"/a": system.posix_acl_access: `),
		"a long target":         fails("./n link="+strings.Repeat("x", linux.MaxPath+1), `"/n": link= is past the limit of 4095`),
		"a deep path":           {config: Config{Manifest: strings.Repeat("x/", maxDepth+1)}, err: "limit of 4096 levels"},
		"an empty manifest":     {config: Config{Manifest: "#mtree\n"}, err: "manifest has no entries"},
		"a long name":           {config: Config{Manifest: strings.Repeat("x", linux.MaxName+1)}, err: "limit of 255 bytes"},
	})
}

func TestOversizedManifestIsNotRead(t *testing.T) {
	name := writeFile(t, "manifest", "")
	if err := os.Truncate(name, mtree.MaxSize+1); err != nil {
		t.Fatal(err)
	}
	if _, err := New(Config{Manifest: name}); err == nil || !strings.Contains(err.Error(), "limit of 1073741824 bytes") {
		t.Errorf("got %v", err)
	}
}

// FuzzManifest wants a tree that a writer can take from any manifest that is accepted.
func FuzzManifest(f *testing.F) {
	f.Add("d type=dir\nl link=/d/..\n..\nd/l/p type=fifo\n./h hardlink=p\n./e type=file size=0\n./e type=char device=1,1")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "content") {
			return // it would read the host's files
		}
		r, err := New(Config{ManifestText: text})
		tr := tree.New()
		if err != nil || r.Apply(t.Context(), tr, memoryStore{}, nil) != nil {
			return
		}
		for path, n := range tr.All() {
			if kind := n.Mode.Type(); mtree.TypeName(kind) == "" || (kind == tree.Symlink) != (n.Target() != "") || !n.IsDir() && len(n.Entries()) > 0 {
				t.Errorf("%q is %+v", path, n)
			}
		}
	})
}
