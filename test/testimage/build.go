package testimage

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/xattr"
)

// Formats lists both.
var Formats = []mkimg.Format{mkimg.EROFS, mkimg.SquashFS}

// Label is the SELinux label of most of Sample.
const Label = "system_u:object_r:usr_t:s0\x00"

// Image is the bytes of an image.
type Image []byte

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// EachFormat runs a subtest for each format.
func EachFormat(t *testing.T, test func(t *testing.T, format mkimg.Format)) {
	for _, format := range Formats {
		t.Run(string(format), func(t *testing.T) { test(t, format) })
	}
}

// Build returns the image of some entries.
func Build(t testing.TB, options mkimg.Options, entries ...source.Entry) Image {
	t.Helper()
	return BuildFrom(t, options, source.Entries(entries...))
}

// BuildFrom returns the image of a source, and closes that.
func BuildFrom(t testing.TB, options mkimg.Options, from source.Source) Image {
	t.Helper()
	defer from.Close()
	var out memory
	_, err := mkimg.BuildTo(t.Context(), &out, options, from)
	Must(t, err)
	return Image(out)
}

type memory []byte

func (m *memory) ReadAt(p []byte, offset int64) (int, error) {
	return bytes.NewReader(*m).ReadAt(p, offset)
}

func (m *memory) WriteAt(p []byte, offset int64) (int, error) {
	*m = append(*m, make([]byte, max(int(offset)+len(p)-len(*m), 0))...)
	return copy((*m)[offset:], p), nil
}

// Plain returns the options for an image whose metadata is not compressed, and so can be patched.
func Plain(format mkimg.Format) mkimg.Options {
	options := mkimg.Options{Format: format, Compression: "lz4", XattrLayout: mkimg.XattrsInline}
	if format == mkimg.SquashFS {
		options.SquashFS = mkimg.SquashFSOptions{RawInodes: true, RawXattrs: true}
	}
	return options
}

// Open opens the image.
func (b Image) Open(t testing.TB, options lookup.Options) *lookup.Image {
	t.Helper()
	img, err := mkimg.OpenReaderAt(bytes.NewReader(b), int64(len(b)), mkimg.OpenOptions{Options: options})
	Must(t, err)
	return img
}

// File writes the image to a new file.
func (b Image) File(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "image")
	Must(t, os.WriteFile(path, b, 0o644))
	return path
}

// Text returns seeded bytes that compress to about half.
func Text(seed uint64, size int) []byte {
	random := rand.New(rand.NewPCG(seed, 0))
	text := make([]byte, 0, size+32)
	for len(text) < size {
		text = fmt.Appendf(text, "line %x of some text\n", random.Uint32())
	}
	return text[:size]
}

// Sample returns a small tree with a file of every type, a hard link, a hole and xattrs.
func Sample() []source.Entry {
	labelled := map[string]string{xattr.SELinux: Label}
	entries := []source.Entry{
		{Path: "/", Mode: fs.ModeDir | 0o755, Xattrs: labelled},
		{Path: "/bin", Mode: fs.ModeSymlink | 0o777, Target: "usr/bin"},
		{Path: "/dev/fifo", Mode: fs.ModeNamedPipe | 0o600},
		{Path: "/dev/null", Mode: fs.ModeDevice | fs.ModeCharDevice | 0o666, Major: 1, Minor: 3},
		{Path: "/dev/sda", Mode: fs.ModeDevice | 0o660, Major: 8, Minor: 300, GID: 6},
		{Path: "/dev/socket", Mode: fs.ModeSocket | 0o600},
		{Path: "/etc/empty", Mode: 0o644},
		{Path: "/etc/hostname", Mode: 0o644, Data: []byte("sample\n"), Xattrs: labelled},
		{Path: "/tmp", Mode: fs.ModeDir | fs.ModeSticky | 0o777},
		{Path: "/usr/bin/ping", Mode: fs.ModeSetuid | 0o755, UID: 1000, GID: 100, Data: Text(1, 20_000), Xattrs: map[string]string{
			xattr.SELinux: Label, xattr.Capability: xattr.Capabilities{Permitted: 1 << 13, Effective: true}.Encode(),
			"user.one": "1", "user.two": "",
		}},
		{Path: "/usr/bin/ping6", HardLink: "/usr/bin/ping"},
		{Path: "/usr/holes", Mode: 0o600, Data: append(make([]byte, 256<<10), "end"...)},
	}
	for i := range entries {
		entries[i].ModTime = time.Unix(1_700_000_000, 0)
	}
	return entries
}

// Crowd returns entries for a directory of labelled files with a few bytes each.
func Crowd(dir string, count int) []source.Entry {
	entries := make([]source.Entry, count)
	labelled := map[string]string{xattr.SELinux: Label}
	for i := range entries {
		entries[i] = source.Entry{Path: fmt.Sprintf("%s/file-%06d", dir, i), Mode: 0o644, Data: fmt.Append(nil, i), Xattrs: labelled}
	}
	return entries
}

// Noise returns bytes that no codec shrinks.
func Noise(seed byte, size int) []byte {
	noise := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(noise) // it never fails
	return noise
}
