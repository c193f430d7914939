package mtree

import (
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/xattr"
)

func parse(text string) (*Manifest, error) {
	file, err := textfile.Decode("m", strings.NewReader(text), MaxSize)
	if err != nil {
		return nil, err
	}
	return Parse(file)
}

func TestDialects(t *testing.T) {
	const full = KeyMode | KeyUID | KeyGID
	for name, c := range map[string]struct {
		text string
		want []Record
	}{
		"bsdtar": {
			"#mtree\n/set type=file uname=root uid=0 gid=7 mode=644\n./a\\040b time=12.5 size=3 sha256digest=00 nlink=1\n" +
				"/unset uname gid\n./d/null type=char device=native,1,3\n",
			[]Record{
				{Entry: Entry{Path: "/a b", Mode: tree.Regular | 0o644, GID: 7, Size: 3, Mtime: tree.Time{Sec: 12, Nsec: 5}},
					Keys: full | KeyTime | KeySize, User: "root", Line: 3},
				{Entry: Entry{Path: "/d/null", Mode: tree.CharDevice | 0o644, Device: 0x103}, Keys: KeyMode | KeyUID | KeyDevice, Line: 5},
			},
		},
		"BSD, with relative names": {
			". type=dir\n  etc type=dir\n    a\\sb\\M-C\\M-) \\\n       type=link link=../x flags=none\n  ..\n  top optional # why\n..\n",
			[]Record{
				{Entry: Entry{Path: "/", Mode: tree.Directory}, Line: 1},
				{Entry: Entry{Path: "/etc", Mode: tree.Directory}, Line: 2},
				{Entry: Entry{Path: "/etc/a bé", Mode: tree.Symlink, Target: "../x"}, Line: 3},
				{Entry: Entry{Path: "/top"}, Keys: KeyOptional, Line: 6},
			},
		},
		"by hand": {
			"\ufeff/bin/ping\tcaps=cap_net_raw+ep selinux=u:r:t xattr.user.a\\075b=eA\r\n\r\nbin/ping6 hardlink=bin/ping",
			[]Record{
				{Entry: Entry{Path: "/bin/ping", Xattrs: []xattr.Attr{
					{Name: xattr.Capability, Value: xattr.Capabilities{Permitted: 1 << 13, Effective: true}.Encode()},
					{Name: xattr.SELinux, Value: "u:r:t\x00"},
					{Name: "user.a=b", Value: "x"},
				}}, Line: 1},
				{Entry: Entry{Path: "/bin/ping6", HardLink: "/bin/ping"}, Line: 3},
			},
		},
	} {
		m, err := parse(c.text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if m.AllXattrs || !reflect.DeepEqual(m.Records, c.want) {
			t.Errorf("%s:\n got %+v\nwant %+v", name, m.Records, c.want)
		}
	}
}

func TestBadLineIsNamed(t *testing.T) {
	for line, want := range map[string]string{
		"./a colour=red":                     "unknown keyword",
		"./a b type=file":                    `write a space in a name as \040`,
		"./a type=door":                      "want file, dir",
		"./a mode=0888":                      "octal",
		"./a mode=10000":                     "octal",
		"./a uid=-1":                         "from 0 to",
		"./a gid=4294967296":                 "from 0 to",
		"./a time=yesterday":                 "SECONDS",
		"./a size=-1":                        "bytes",
		"./a device=linux,4096,1":            "limit of 4095",
		"./a device=linux,1":                 "MAJOR,MINOR",
		"./a xattr.user.a=!":                 "base64",
		"./a xattr.=eA":                      "unknown keyword",
		"./a caps=net_raw+ep":                "write cap_net_raw",
		"./a acl=user:1:r":                   "needs the entries",
		`./a\q`:                              "bad escape",
		`./a\000`:                            "bad escape",
		"./a/../../b":                        `contains ".."`,
		"./a hardlink=../b":                  `contains ".."`,
		"/unset colour":                      "unknown keyword",
		`./a \`:                              "ends after a backslash",
		"#mkimg manifest 2":                  "needs a newer mkimg",
		"./" + strings.Repeat("a/", MaxPath): "limit of 65536 bytes",
		"/set" + strings.Repeat(" xattr.user.a=", maxDefaultXattrs+1): "limit of 64 xattrs",
	} {
		_, err := parse("#mtree\r\n\r\n" + line + "\r\n")
		if err == nil || !strings.HasPrefix(err.Error(), "m:3: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want line 3 and %q", line, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	for want, text := range map[string]string{
		"limit of 10000000 lines": strings.Repeat("\n", maxLines+1),
		"limit of 64 times":       strings.Repeat("d", 60000) + " type=dir\n" + strings.Repeat("f\n", 400),
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func drawEntry(t *rapid.T) Entry {
	text := rapid.Map(rapid.SliceOfN(rapid.ByteMin(1), 1, 12), func(b []byte) string { return string(b) })
	name := text.Filter(func(s string) bool { return !strings.Contains(s, "/") && s != "." && s != ".." })
	e := Entry{
		Path:  "/" + strings.Join(rapid.SliceOfN(name, 0, 3).Draw(t, "path"), "/"),
		Mode:  rapid.SampledFrom(typeNames[:]).Draw(t, "type").mode | tree.Mode(rapid.Uint16Max(0o7777).Draw(t, "mode")),
		UID:   rapid.Uint32().Draw(t, "uid"),
		GID:   rapid.Uint32().Draw(t, "gid"),
		Mtime: tree.Time{Sec: rapid.Int64().Draw(t, "seconds"), Nsec: rapid.Uint32Max(1e9-1).Draw(t, "nanoseconds")},
	}
	switch e.Mode.Type() {
	case tree.Regular:
		e.Size, e.HardLink = rapid.Int64Min(0).Draw(t, "size"), "/"+name.Draw(t, "link")
	case tree.Symlink:
		e.Target = text.Draw(t, "target")
	case tree.CharDevice, tree.BlockDevice:
		e.Device = tree.Device(rapid.Uint32().Draw(t, "device"))
	}
	for range rapid.IntRange(0, 2).Draw(t, "xattrs") {
		e.Xattrs = append(e.Xattrs, xattr.Attr{Name: text.Draw(t, "name"), Value: string(rapid.SliceOf(rapid.Byte()).Draw(t, "value"))})
	}
	return e
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		entry := drawEntry(t)
		var text strings.Builder
		w := NewWriter(&text)
		if err := w.Write(&entry); err != nil || w.Flush() != nil {
			t.Fatal(err)
		}
		m, err := parse(text.String())
		if err != nil || !m.AllXattrs || len(m.Records) != 1 || !reflect.DeepEqual(m.Records[0].Entry, entry) {
			t.Fatalf("%s gives %+v, %v", text.String(), m, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add("/set type=file xattr.user.a=eA\nd type=dir\n f\\040 \\\n mode=644 time=1.2\n..\n/unset all\n./n device=1,3 caps==ep acl=u::r,g::r,o::r\n")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := parse(text)
		if err != nil {
			return
		}
		for _, r := range m.Records {
			if r.Path[0] != '/' || strings.Contains(r.Path+"/", "/../") || strings.Contains(r.Path+r.Target, "\x00") {
				t.Errorf("the path %q, the target %q", r.Path, r.Target)
			}
		}
	})
}
