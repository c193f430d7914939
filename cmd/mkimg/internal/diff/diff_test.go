package diff_test

import (
	"io/fs"
	"slices"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/diff"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/testimage"
	"github.com/mkimg/mkimg/xattr"
)

func lines(t *testing.T, a, b source.Source, options diff.Options) (lines []string) {
	differences, err := diff.Sources(t.Context(), []source.Source{a}, []source.Source{b}, options)
	testimage.Must(t, err)
	for _, d := range differences {
		lines = append(lines, d.Line("A", "B"))
	}
	return lines
}

func changed(path string, change func(*source.Entry)) source.Source {
	entries := testimage.Sample()
	change(&entries[slices.IndexFunc(entries, func(e source.Entry) bool { return e.Path == path })])
	return source.Entries(entries...)
}

func TestEachKind(t *testing.T) {
	b := testimage.Build(t, mkimg.Options{}, testimage.Sample()...)
	for _, c := range []struct {
		path   string
		change func(*source.Entry)
		want   []string
	}{
		{"/", func(*source.Entry) {}, nil},
		{"/tmp", func(e *source.Entry) { e.Path = "/etc-" }, []string{"/etc-: only in B", "/tmp: only in A"}},
		{"/etc/empty", func(e *source.Entry) { e.Mode = fs.ModeDir }, []string{"/etc/empty: type: file in A, dir in B"}},
		{"/tmp", func(e *source.Entry) { e.Mode &^= fs.ModeSticky }, []string{"/tmp: mode: 1777 in A, 0777 in B"}},
		{"/", func(e *source.Entry) { e.GID = 5 }, []string{"/: owner: 0:0 in A, 0:5 in B"}},
		{"/bin", func(e *source.Entry) { e.ModTime = e.ModTime.Add(1) }, []string{"/bin: mtime: 2023-11-14T22:13:20Z in A, 2023-11-14T22:13:20.000000001Z in B"}},
		{"/bin", func(e *source.Entry) { e.Target += "/" }, []string{`/bin: target: "usr/bin" in A, "usr/bin/" in B`}},
		{"/dev/sda", func(e *source.Entry) { e.Minor = 44 }, []string{"/dev/sda: device: 8:300 in A, 8:44 in B"}},
		{"/etc/empty", func(e *source.Entry) { e.Data = []byte("x") }, []string{"/etc/empty: data: 0 bytes in A, 1 bytes in B"}},
		{"/usr/holes", func(e *source.Entry) { e.Data[200_000] = 1 }, []string{"/usr/holes: data at byte 200000: 0x00 in A, 0x01 in B"}},
		{"/usr/holes", func(e *source.Entry) { e.Data[len(e.Data)-1] = 1 }, []string{"/usr/holes: data at byte 262146: 0x64 in A, 0x01 in B"}},
		{"/usr/bin/ping", func(e *source.Entry) { e.Data[0] = 0; delete(e.Xattrs, xattr.Capability) }, []string{
			"/usr/bin/ping: xattr security.capability: cap_net_raw=ep only in A", "/usr/bin/ping: data at byte 0: 0x6c in A, 0x00 in B",
			"/usr/bin/ping6: xattr security.capability: cap_net_raw=ep only in A", "/usr/bin/ping6: data at byte 0: 0x6c in A, 0x00 in B",
		}},
		{"/", func(e *source.Entry) { e.Xattrs = map[string]string{xattr.SELinux: "x", "user.empty": ""} }, []string{
			`/: xattr security.selinux: "system_u:object_r:usr_t:s0\x00" in A, "x" in B`, `/: xattr user.empty: "" only in B`,
		}},
		{"/usr/bin/ping6", func(e *source.Entry) { *e = testimage.Sample()[9]; e.Path += "6" }, []string{
			"/usr/bin/ping6: links: a hard link to /usr/bin/ping only in A",
		}},
	} {
		got := lines(t, source.Image("image", b.Open(t, lookup.Options{}), source.Options{}), changed(c.path, c.change), diff.Options{Workers: 2})
		if !slices.Equal(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestWhatDoesNotCount(t *testing.T) {
	b := changed("/etc/hostname", func(e *source.Entry) { e.ModTime, e.UID, e.Mode = e.ModTime.Add(time.Second-1), 1, 0 })
	got := lines(t, source.Entries(testimage.Sample()...), b, diff.Options{WholeSeconds: true, Ignore: []diff.Kind{diff.Owner}})
	if !slices.Equal(got, []string{"/etc/hostname: mode: 0644 in A, 0000 in B"}) {
		t.Error(got)
	}
}

func TestDifferenceAfterASharedHole(t *testing.T) {
	open := func(last byte) *lookup.Image {
		data := append(make([]byte, 8<<20), last)
		return testimage.Build(t, mkimg.Options{Format: mkimg.SquashFS}, source.Entry{Path: "/f", Data: data}).Open(t, lookup.Options{})
	}
	got := lines(t, source.Image("a", open(1), source.Options{}), source.Image("b", open(2), source.Options{}), diff.Options{})
	if !slices.Equal(got, []string{"/f: data at byte 8388608: 0x01 in A, 0x02 in B"}) {
		t.Error(got)
	}
}
