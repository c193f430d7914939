package source_test

import (
	"embed"
	"io"
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

func opener(data string) func() (io.ReadCloser, error) {
	return func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(data)), nil }
}

func TestEntries(t *testing.T) {
	newSource := func() Source {
		return Entries(
			Entry{Path: "/", Mode: fs.ModeDir | fs.ModeSticky | 0o777, ModTime: time.Unix(5, 6)},
			Entry{Path: "/a", Mode: fs.ModeSetuid | 0o755, UID: 1, GID: 2, Data: []byte("1"), Xattrs: xattrs{"user.a": "b"}},
			Entry{Path: "b", Mode: fs.ModeSetgid, Open: opener("22"), Size: 2},
			Entry{Path: "block", Mode: fs.ModeDevice, Major: 8, Minor: 1},
			Entry{Path: "char", Mode: fs.ModeDevice | fs.ModeCharDevice, Major: 1, Minor: 3},
			Entry{Path: "fifo", Mode: fs.ModeNamedPipe},
			Entry{Path: "hard", HardLink: "/a"},
			Entry{Path: "socket", Mode: fs.ModeSocket},
			Entry{Path: "soft", Mode: fs.ModeSymlink | 0o777, Target: "a"},
		)
	}
	type entry = imagetest.Entry
	want := (&imagetest.Tree{Files: []imagetest.File{
		{Path: "/", Entry: entry{Mode: 0o41777, Sec: 5, Nsec: 6}},
		{Path: "/a", Entry: entry{Mode: 0o104755, UID: 1, GID: 2, Xattrs: xattrs{"user.a": "b"}}, Data: []byte("1")},
		{Path: "/b", Entry: entry{Mode: 0o102000}, Data: []byte("22")},
		{Path: "/block", Entry: entry{Mode: imagetest.BlockDevice, Major: 8, Minor: 1}},
		{Path: "/char", Entry: entry{Mode: imagetest.CharDevice, Major: 1, Minor: 3}},
		{Path: "/fifo", Entry: entry{Mode: imagetest.FIFO}},
		{Path: "/hard", LinkTo: "/a"},
		{Path: "/socket", Entry: entry{Mode: imagetest.Socket}},
		{Path: "/soft", Entry: entry{Mode: 0o120777, Target: "a"}},
	}}).Snapshot()
	imagetest.Equal(t, want, load(t, LoadOptions{}, newSource()).snapshot(), imagetest.Options{})
	checkThroughKernel(t, want, newSource)
}

func TestBadEntries(t *testing.T) {
	for want, e := range map[string]Entry{
		"ends after 2 of 3 bytes":  {Open: opener("ab"), Size: 3},
		"longer than the 1 bytes":  {Open: opener("ab"), Size: 1},
		"longer than the 0 bytes":  {Open: opener("ab")},
		"either Data, or Open":     {Size: 3},
		"only a regular file":      {Mode: fs.ModeDir, Data: []byte("x")},
		"fs.ModeSymlink has":       {Target: "x"},
		"is not an fs.FileMode":    {Mode: 0o4755},
		"no such type":             {Mode: fs.ModeIrregular},
		"size -1":                  {Open: opener(""), Size: -1},
		"file already closed":      {Open: func() (io.ReadCloser, error) { return nil, fs.ErrClosed }, Size: 1},
		"limit of 4095:1048575":    {Mode: fs.ModeDevice, Major: 4096},
		"which is not in the sour": {HardLink: "x"},
	} {
		e.Path = "/bad"
		_, err := tryLoad(t, LoadOptions{}, Generate(func(add func(Entry) error) error {
			_ = add(e) // the error must come back even so
			return nil
		}))
		wantError(t, err, `"/bad"`, want)
	}
}

//go:embed doc.go
var embedded embed.FS

func TestFS(t *testing.T) {
	fsys := fstest.MapFS{
		"d":        {Mode: fs.ModeDir | 0o700},
		"d/f":      {Data: []byte("1"), Mode: 0o640, ModTime: time.Unix(7, 8)},
		"d/empty":  {},
		"link":     {Data: []byte("d/f"), Mode: fs.ModeSymlink | 0o777},
		"skip/dev": {Mode: fs.ModeDevice},
	}
	got := load(t, LoadOptions{Exclude: func(path string) bool { return path == "/skip" }}, FS(fsys))
	equal(t, got.outline(), "d/ d/empty= d/f=1 link->d/f")
	f := got.snapshot()["/d/f"]
	equal(t, [...]int64{int64(f.Mode), f.Sec, f.Nsec}, [...]int64{0o100640, 7, 8})
	_, err := tryLoad(t, LoadOptions{}, FS(fsys))
	wantError(t, err, `"/skip/dev"`, "device's number")

	want := load(t, LoadOptions{}, FS(embedded)).snapshot()
	equal(t, want["/doc.go"].Digest, imagetest.Digest(readFile(t, "doc.go")))
	equal(t, want["/doc.go"].Sec, 0)
	checkThroughKernel(t, want, func() Source { return FS(embedded) })
}
