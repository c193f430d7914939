package erofs

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/read/verify"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/xattr"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func openBytes(image []byte, caches lookup.Caches) (*lookup.Image, error) {
	storage := lookup.NewStorage(bytes.NewReader(image), int64(len(image)), lookup.Options{Caches: caches})
	r, err := NewReader(storage)
	if err != nil {
		return nil, err
	}
	return lookup.NewImage(storage, r, nil)
}

// findings returns all that verifying an image has to say.
func findings(t testing.TB, image []byte) (problems, warnings []string) {
	img, err := openBytes(image, 0)
	if err != nil {
		return []string{err.Error()}, nil
	}
	report := must(verify.Image(t.Context(), img, verify.Options{Workers: 1, MaxBytes: 256 << 20}))
	for _, p := range report.Problems {
		problems = append(problems, p.String())
	}
	for _, w := range report.Warnings {
		warnings = append(warnings, w.String())
	}
	return problems, warnings
}

// snapshotOf reads a whole image as the kernel would show it. It finds each xattr by name too, and
// reads random ranges of each file.
func snapshotOf(t *testing.T, img *lookup.Image) imagetest.Snapshot {
	snapshot, paths := imagetest.Snapshot{}, map[lookup.ID][]string{}
	for step, err := range img.Root().Walk("/") {
		if err != nil {
			t.Fatal(err)
		}
		n := step.Node
		e := imagetest.Entry{
			Mode: uint32(n.Mode), UID: n.UID, GID: n.GID, Sec: n.Mtime.Sec, Nsec: int64(n.Mtime.Nsec), Nlink: n.Nlink,
			Major: n.Device.Major(), Minor: n.Device.Minor(), Xattrs: map[string]string{},
		}
		for _, attr := range must(n.Xattrs()) {
			if scan := must(img.Backend().ScanXattrs(n.Inode, lookup.NewXattrKey(attr.Name))); !scan.Found || string(scan.Value) != attr.Value {
				t.Errorf("%s: a scan for %s gives %+v", step.Path, attr.Name, scan)
			}
			if namespace, _ := xattr.Split(attr.Name); namespace != xattr.Foreign {
				e.Xattrs[attr.Name] = attr.Value
			}
		}
		switch n.Mode.Type() {
		case tree.Symlink:
			e.Target = must(n.Target())
		case tree.Regular:
			e.Size, e.Digest = n.Size, imagetest.Digest(readTwice(t, img, step))
		case tree.Directory:
			must(0, img.Backend().ReadDir(n.Inode, func(listed lookup.RawEntry) bool {
				if again := must(img.Backend().EntryAt(n.Inode, listed.Position)); again.ID != listed.ID || !bytes.Equal(again.Name, listed.Name) {
					t.Errorf("%s: the position of %q leads to %q", step.Path, listed.Name, again.Name)
				}
				return true
			}))
		}
		snapshot[step.Path], paths[n.ID] = e, append(paths[n.ID], step.Path)
	}
	for _, links := range paths {
		for _, path := range links {
			if e := snapshot[path]; len(links) > 1 {
				e.Link = slices.Min(links)
				snapshot[path] = e
			}
		}
	}
	return snapshot
}

func readTwice(t *testing.T, img *lookup.Image, step lookup.Step) []byte {
	n, random := step.Node, rand.New(rand.NewPCG(1, uint64(step.Node.ID)))
	whole, err := io.ReadAll(io.NewSectionReader(must(n.Data()), 0, n.Size))
	if err != nil {
		t.Fatalf("%s: %v", step.Path, err)
	}
	for range min(n.Size/2000, 12) {
		start := random.Int64N(n.Size)
		part := make([]byte, min(n.Size-start, 1+random.Int64N(9000)))
		// New Data knows nothing of the map, so it has to seek.
		_, err := img.Storage().Data(img.Backend(), n.Inode).ReadAt(part, start)
		if err != nil || !bytes.Equal(part, whole[start:][:len(part)]) {
			t.Fatalf("%s: %d bytes at %d differ from those of a whole read: %v", step.Path, len(part), start, err)
		}
	}
	return whole
}

// judge holds our reading of a valid image against the kernel's, and returns its survey.
func judge(t *testing.T, image []byte) *layout.Map {
	if problems, _ := findings(t, image); len(problems) > 0 {
		t.Fatal(problems)
	}
	img := must(openBytes(image, 0))
	ours, m := snapshotOf(t, img), must(img.Backend().(*Reader).Survey(t.Context()))
	if lost := m.Totals()[layout.Unreferenced]; lost > 0 {
		t.Errorf("nothing accounts for %d bytes", lost)
	}
	t.Run("kernel", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "image")
		must(0, os.WriteFile(path, image, 0o600))
		imagetest.Equal(t, imagetest.Take(t, imagetest.Mount(t, path)), ours, imagetest.Options{})
	})
	return m
}

func TestReadsWhatMkfsWrites(t *testing.T) {
	generated := imagetest.Generate(3, imagetest.Shape{BlockSize: 16 << 10, Crowd: 400})
	archive, _ := generated.Tar(t)
	dir, _ := generated.Dir(t)
	for _, c := range []struct {
		flags []string
		want  string // a feature or a fact that the flags are there to reach
	}{
		{[]string{"-T0", "--MZ"}, "files: inline tail"},
		{[]string{"-b512", "-Enoinline_data", "-x1"}, "small blocks"},
		{[]string{"-b1024", "-zlz4"}, "compression with small blocks"},
		{[]string{"--chunksize=4096"}, "files: chunks"},
		{[]string{"--chunksize=16384", "-Eforce-chunk-indexes"}, "files: chunks"},
		{[]string{"-zlz4", "-Elegacy-compress"}, "files: full index"},
		{[]string{"-zlz4hc", "-C65536", "-Eztailpacking", "-Exattr-name-filter"}, "compressed inline tails"},
		{[]string{"-zlz4", "-Efragments", "--xattr-prefix=user.a"}, "long xattr prefixes"},
		{[]string{"-zlz4", "-C16384", "-Efragments,dedupe"}, "files: whole fragment"},
		{[]string{"-zlzma,level=0,dictsize=8192", "-C32768", "-Eall-fragments", "--zD"}, "lzma"},
		{[]string{"-zdeflate", "-C8192", "-Ededupe,ztailpacking"}, "deflate"},
		{[]string{"-zzstd", "-C16384", "-E48bit"}, "files: encoded extents"},
		{[]string{"-zzstd", "-C16384", "-E48bit,fragments,dot-omitted"}, "files: encoded extents"},
		{[]string{"-zzstd", "-E48bit,fragments,dedupe"}, "files: encoded extents"},
		{[]string{"-zlz4", "-m4096", "-Eztailpacking", "--xattr-prefix=user.a"}, "metabox"},
		{[]string{"-zlz4", "-C16384", "-m16384", "-Efragments", "--root-xattr-isize=2000", "--xattr-inode-digest"}, "content digests"},
		{[]string{"--xattr-prefix=user.a", "-Eplain-xattr-prefixes"}, "plain xattr prefix table"},
		{[]string{"--tar=i"}, "extra devices"},
	} {
		t.Run(c.want, func(t *testing.T) {
			path, source, appended := filepath.Join(t.TempDir(), "image"), dir, []byte(nil)
			if c.flags[0] == "--tar=i" {
				source, appended = archive, must(os.ReadFile(archive))
			}
			imagetest.Run(t, "mkfs.erofs", append(c.flags, "--quiet", "--workers=1", path, source)...)
			m := judge(t, append(must(os.ReadFile(path)), appended...))
			if !slices.ContainsFunc(m.Features, func(f layout.Feature) bool { return f.Name == c.want }) &&
				!slices.ContainsFunc(m.Facts, func(f layout.Fact) bool { return f.Name == c.want }) {
				t.Errorf("%v gave only %v and %v", c.flags, m.Features, m.Facts)
			}
		})
	}
}

func TestATarIndexAloneListsButDoesNotRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "index")
	imagetest.Run(t, "mkfs.erofs", "--quiet", "--tar=i", path, "../testdata/sample.tar")
	img := must(openBytes(must(os.ReadFile(path)), 0))
	if _, err := img.ReadFile("etc/hostname"); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("reading gives %v", err)
	}
	if totals := must(img.Backend().(*Reader).Survey(t.Context())).Totals(); totals[layout.Data]+totals[layout.Unreferenced] > 0 {
		t.Errorf("the index has the regions %v", totals)
	}
}
