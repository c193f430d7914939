package rules

import (
	"encoding/base64"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/mkimg/mkimg/xattr"
)

const (
	emptyFiles = "/set type=file size=0\n"
	wideACL    = "user::rw-,user:5:rw-,group::r--,mask::rw-,other::---"
)

func TestExcludePatterns(t *testing.T) {
	for pattern, c := range map[string]struct{ yes, no string }{
		"*.pyc":           {"/a.pyc /x/y/.pyc /d.pyc/inside", "/a.pyc2 /pyc"},
		"cache":           {"/cache /var/cache/x", "/var/cached"},
		"var/cache":       {"/var/cache /var/cache/x", "/var /x/var/cache"},
		"./var//cache/":   {"/var/cache", "/var"},
		"/tmp/*":          {"/tmp/.a /tmp/a/b", "/tmp /var/tmp/a"},
		"tmp/**":          {"/tmp/a/b", "/tmp"},
		"/usr/**/doc":     {"/usr/doc /usr/a/b/doc/x", "/doc /usr/a"},
		"**/a/b":          {"/a/b /a/a/b /x/a/b", "/a/x/b"},
		"/usr/bin/[":      {"/usr/bin/[", "/usr/bin/a"},
		"/[!a-c]?\xff\\*": {"/dé\xff*", "/ax\xff* /dx\xfe*"},
	} {
		r, err := New(Config{Exclude: []string{pattern}})
		if err != nil {
			t.Fatal(err)
		}
		for path := range strings.FieldsSeq(c.yes) {
			if !r.ExcludeFunc()(path) {
				t.Errorf("%q keeps %q", pattern, path)
			}
		}
		for path := range strings.FieldsSeq(c.no + " /") {
			if r.ExcludeFunc()(path) {
				t.Errorf("%q leaves out %q", pattern, path)
			}
		}
	}
}

func TestWrongValuesAreInvalid(t *testing.T) {
	for want, config := range map[string]Config{
		"the root cannot":              {Exclude: []string{"/"}},
		`no ".."`:                      {Exclude: []string{"../x"}},
		"limit of 63 names":            {Exclude: []string{strings.Repeat("a/", 64)}},
		"ends in a backslash":          {ExcludeXattrs: []string{`user.\`}},
		"want PATH=CAPS":               {Setcap: []string{"/bin/ping="}},
		"unknown capability":           {Setcap: []string{"/bin/ping=cap_fly=ep"}},
		"drop the labels":              {NoXattrs: true, FileContexts: "auto"},
		"drop the capabilities":        {NoXattrs: true, Setcap: []string{"a==ep"}},
		"without Options.FileContexts": {MountPoint: "/usr"},
	} {
		if _, err := New(config); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestExcludes(t *testing.T) {
	runCases(t, map[string]ruleCase{
		"each rule without effect is told": {
			source: emptyFiles + "var/log/a\nvar/x\n./keep xattr.user.a=",
			config: Config{Exclude: []string{"/var", "/var/log/a", "*.bak", "/opt"}, ExcludeXattrs: []string{"trusted.*"}},
			want:   []string{"/var missing", "/keep file 644 0:0 user.a="},
			warnings: []string{
				`Options.Exclude "*.bak" matches no path`, `Options.Exclude "/opt" matches no path`, `Options.ExcludeXattrs "trusted.*" matches no xattr`,
			},
		},
		"a function covers what is below": {
			source: emptyFiles + "a/b/c\n./d xattr.user.a= xattr.user.b=",
			config: Config{
				ExcludeFunc:      func(path string) bool { return path == "/a" },
				ExcludeXattrFunc: func(name string) bool { return name == "user.a" },
				Manifest:         "#mkimg manifest 1\na/b type=dir",
			},
			want: []string{"/a missing", "/d file 644 0:0 user.b="},
		},
		"an ACL that goes widens nothing": {
			source: emptyFiles + "./a acl=" + wideACL + " xattr.user.a=",
			config: Config{ExcludeXattrs: []string{"system.*"}},
			want:   []string{"/a file 640 0:0 user.a="},
		},
		"no xattrs, the manifest's neither": {
			config: Config{NoXattrs: true, Manifest: emptyFiles + "./a acl=" + wideACL + " xattr.user.a="},
			want:   []string{"/a file 640 0:0"},
		},
	})
}

func TestOwnerAndTimes(t *testing.T) {
	const source = emptyFiles + "d/old time=5.7 uid=1\nd/edge time=10.1 mode=4755 caps=cap_kill+p\n"
	runCases(t, map[string]ruleCase{
		"one owner for all, but for what the manifest says": {
			source: source,
			config: Config{Owner: &Owner{7, 8}, Manifest: "d/old gid=9\nnew/fifo type=fifo"},
			want: []string{
				"/ dir 755 7:8", "/d dir 755 7:8", "/d/old file 644 7:9 time=5.7", "/new dir 755 7:8", "/new/fifo fifo 644 7:8",
				"/d/edge file 4755 7:8 time=10.1 cap_kill=p",
			},
		},
		"clamped": {
			source: source, config: Config{ClampTime: new(time.Unix(10, 0))},
			want: []string{"/d/old file 644 1:0 time=5.7", "/d/edge file 4755 0:0 time=10.0 cap_kill=p"},
		},
		"one time": {
			source: source, config: Config{Mtime: new(time.Unix(-3, 5)), Manifest: "d/old time=1"},
			want: []string{"/ dir 755 0:0 time=-3.5", "/d/old file 644 1:0 time=-3.5"},
		},
	})
}

func TestCapabilities(t *testing.T) {
	const source = "./bin link=usr/bin\nusr/bin/sh link=ping\n./loop link=loop\n" + emptyFiles + "usr/bin/ping\n./a=b caps=cap_kill+p\n"
	setcap := func(rules ...string) Config { return Config{Setcap: rules} }
	tied := emptyFiles + "./a xattr.security.capability=" +
		base64.StdEncoding.EncodeToString([]byte(xattr.Capabilities{Permitted: 1, RootID: 100000}.Encode()))
	runCases(t, map[string]ruleCase{
		"through a linked directory": {
			source: source, config: setcap("bin/ping=cap_net_raw=ep", "/a=b=-r"),
			want: []string{"/usr/bin/ping file 644 0:0 cap_net_raw=ep", "/a=b file 644 0:0"},
		},
		"no such path": {source: source, config: setcap("/nope==p"), warnings: []string{`Options.Setcap "/nope" matches no path`}},
		"a symlink":    {source: source, config: setcap("/bin/sh==p"), err: `it is a symlink to "ping"`},
		"a directory":  {source: source, config: setcap("/usr==p"), err: "only a regular file"},
		"a loop":       {source: source, config: setcap("/loop/x==p"), err: "limit of 40 symlinks"},
		"tied to a user namespace": {
			source: tied, want: []string{"/a file 644 0:0 cap_chown=p [rootid=100000]"}, warnings: []string{"Options.PlainCapabilities"},
		},
		"untied":  {source: tied, config: Config{PlainCapabilities: true}, want: []string{"/a file 644 0:0 cap_chown=p"}},
		"damaged": {source: emptyFiles + "./a xattr.security.capability=eA", warnings: []string{`Linux will reject its value: "/a"`}},
	})
}

func TestLabels(t *testing.T) {
	const rules = "/.* u:r:any\n/.* -d u:r:dir\n/.* -l u:r:link\n/.* -c u:r:char\n/b.* -- u:r:b\n/none <<none>>\n/usr/x u:r:usr\n"
	policy := map[string]string{
		"/usr/etc/selinux/config":                                  "# SELINUXTYPE=old\r\nSELINUX=enforcing\r\nSELINUXTYPE = \"mine\"\r\n",
		"/usr/etc/selinux/mine/contexts/files/file_contexts":       rules,
		"/usr/etc/selinux/mine/contexts/files/file_contexts.local": "/etc u:r:local",
	}
	runCases(t, map[string]ruleCase{
		"every type, and the rules win": {
			source: "d/l link=x\n./c type=char device=1,3\n" + emptyFiles + "./f selinux=u:r:host xattr.user.a=\n./none selinux=u:r:host",
			config: Config{FileContexts: rules},
			want: []string{
				"/ dir 755 0:0 u:r:dir", "/d dir 755 0:0 u:r:dir", "/d/l link 777 0:0 ->x u:r:link", "/c char 644 0:0 1,3 u:r:char",
				"/f file 644 0:0 u:r:any user.a=", "/none file 644 0:0 u:r:host",
			},
		},
		"the host's labels are stripped first": {
			source: emptyFiles + "./none selinux=u:r:host\n./f",
			config: Config{FileContexts: rules, ExcludeXattrs: []string{"security.selinux"}},
			want:   []string{"/none file 644 0:0", "/f file 644 0:0 u:r:any"},
		},
		"hard links part by label": {
			source: emptyFiles + "./a\n/set hardlink=a\n./b1\n./b2\n./c\n./none",
			config: Config{FileContexts: rules},
			want: []string{
				"/a file 644 0:0 links=2 u:r:any", "/c file 644 0:0 links=2 u:r:any",
				"/b1 file 644 0:0 links=2 u:r:b", "/b2 file 644 0:0 links=2 u:r:b", "/none file 644 0:0",
			},
			warnings: []string{`shares the data: 2 paths, first "/b1"`},
		},
		"a mount point": {
			source: emptyFiles + "./x", config: Config{FileContexts: "/usr -d u:r:top\n/usr/x u:r:x", MountPoint: "usr/"},
			want: []string{"/ dir 755 0:0 u:r:top", "/x file 644 0:0 u:r:x"},
		},
		"a path without a rule": {
			source: emptyFiles + "./x", config: Config{FileContexts: "/ u:r:root"}, warnings: []string{`gives a label: "/x"`},
		},
		"a label by hand wins": {
			source: emptyFiles + "./x", config: Config{FileContexts: rules, Manifest: "./x selinux=u:r:hand"},
			want: []string{"/x file 644 0:0 u:r:hand"},
		},
		"an extracted label does not": {
			source: emptyFiles + "./x", config: Config{FileContexts: rules, Manifest: "#mkimg manifest 1\n./x selinux=u:r:old"},
			want: []string{"/x file 644 0:0 u:r:any"},
		},
		"the source's policy, behind a symlink": {
			source: "./etc link=/../usr/etc", files: policy, config: Config{FileContexts: autoContexts},
			want: []string{"/etc link 777 0:0 ->/../usr/etc u:r:local", "/usr dir 755 0:0 u:r:dir"},
		},
		"no config": {config: Config{FileContexts: autoContexts}, err: "auto: /etc/selinux/config in the source: file does not exist"},
		"no policy named": {
			files: map[string]string{selinuxConfig: "SELINUX=disabled"}, config: Config{FileContexts: autoContexts}, err: "SELINUXTYPE",
		},
		"no policy installed": {
			files: map[string]string{selinuxConfig: "SELINUXTYPE=x"}, config: Config{FileContexts: autoContexts},
			err: "/etc/selinux/x/contexts/files/file_contexts in the source",
		},
	})
}
