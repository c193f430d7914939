package source_test

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got the error %.600v, want one with %q", err, part)
		}
	}
}

func writeTemp(t testing.TB, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, data, 0o644))
	return path
}

func open(t testing.TB, path string, options Options) Source {
	t.Helper()
	s, err := Open(path, options)
	must(t, err)
	return s
}

func stream(archive []byte) Source { return Tar("pipe", bytes.NewReader(archive), Options{}) }

// memoryStore reads all data at once.
type memoryStore struct{ files [][]byte }

func (s *memoryStore) AddStream(size int64, r io.Reader) (tree.DataID, error) {
	data := make([]byte, size)
	_, err := io.ReadFull(r, data)
	s.files = append(s.files, data)
	return tree.DataID(len(s.files)), err
}

func (s *memoryStore) AddContent(size int64, c tree.Content) (tree.DataID, error) {
	r, err := c.Open()
	if err != nil {
		return 0, err
	}
	id, err := s.AddStream(size, r)
	return id, cmp.Or(err, r.Close())
}

// loaded is the outcome of a Load.
type loaded struct {
	*tree.Tree
	memoryStore
}

// tryLoad closes the sources.
func tryLoad(t testing.TB, options LoadOptions, sources ...Source) (*loaded, error) {
	l := &loaded{Tree: tree.New()}
	err := Load(t.Context(), l.Tree, &l.memoryStore, options, sources...)
	for _, s := range sources {
		must(t, s.Close())
	}
	return l, err
}

func load(t testing.TB, options LoadOptions, sources ...Source) *loaded {
	t.Helper()
	l, err := tryLoad(t, options, sources...)
	must(t, err)
	return l
}

func (l *loaded) data(n *tree.Inode) []byte {
	if n.Data == tree.NoData {
		return nil
	}
	return l.files[n.Data-1]
}

// stored returns all data in the order in which the store got it.
func (l *loaded) stored() string { return string(bytes.Join(l.files, []byte(" "))) }

func (l *loaded) snapshot() imagetest.Snapshot {
	l.Freeze()
	var files imagetest.Tree
	first := make(map[*tree.Inode]string)
	for path, n := range l.All() {
		e := imagetest.Entry{
			Mode: uint32(n.Mode), UID: n.UID, GID: n.GID, Sec: n.Mtime.Sec, Nsec: int64(n.Mtime.Nsec),
			Target: n.Target(), Major: n.Device.Major(), Minor: n.Device.Minor(), Xattrs: make(map[string]string),
		}
		for _, attr := range n.Xattrs.Attrs() {
			e.Xattrs[attr.Name] = attr.Value
		}
		files.Files = append(files.Files, imagetest.File{Path: path, Entry: e, Data: l.data(n), LinkTo: first[n]})
		if first[n] == "" {
			first[n] = path
		}
	}
	return files.Snapshot()
}

// outline returns the paths below the root, with each file's data or a symlink's target.
func (l *loaded) outline() string {
	var parts []string
	for path, n := range l.All() {
		switch n.Mode.Type() {
		case tree.Directory:
			path += "/"
		case tree.Symlink:
			path += "->" + n.Target()
		case tree.Regular:
			path += "=" + string(l.data(n))
		}
		parts = append(parts, path[1:])
	}
	return strings.Join(parts[1:], " ")
}

func equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got  %v\nwant %v", got, want)
	}
}

var formats = []mkimg.Format{mkimg.EROFS, mkimg.SquashFS}

// tryBuild closes the sources. It fails the test if a build that failed leaves a file.
func tryBuild(t testing.TB, options mkimg.Options, sources ...Source) (string, *mkimg.Result, error) {
	t.Helper()
	dir := t.TempDir()
	image := filepath.Join(dir, "image")
	options.Compression = cmp.Or(options.Compression, "lz4")
	result, err := mkimg.Build(t.Context(), image, options, sources...)
	for _, s := range sources {
		must(t, s.Close())
	}
	if left, _ := os.ReadDir(dir); err != nil && len(left) > 0 {
		t.Fatalf("%v, and %v is left", err, left)
	}
	return image, result, err
}

func build(t testing.TB, options mkimg.Options, sources ...Source) (string, *mkimg.Result) {
	t.Helper()
	image, result, err := tryBuild(t, options, sources...)
	must(t, err)
	return image, result
}

func imageBytes(t testing.TB, options mkimg.Options, sources ...Source) []byte {
	t.Helper()
	image, _ := build(t, options, sources...)
	return readFile(t, image)
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func eachFormat(t *testing.T, test func(t *testing.T, options mkimg.Options)) {
	t.Helper()
	for _, format := range formats {
		t.Run(string(format), func(t *testing.T) { test(t, mkimg.Options{Format: format}) })
	}
}

// checkThroughKernel builds both formats, and mounts them.
func checkThroughKernel(t *testing.T, want imagetest.Snapshot, newSource func() Source) {
	t.Helper()
	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		image, _ := build(t, options, newSource())
		imagetest.CheckImage(t, image, want)
	})
}

func wantWarning(t testing.TB, warnings []tree.Warning, part string) {
	t.Helper()
	if !slices.ContainsFunc(warnings, func(w tree.Warning) bool { return !w.Note && strings.Contains(w.String(), part) }) {
		t.Fatalf("got the warnings %v, want one with %q", warnings, part)
	}
}

type onlyReader struct{ io.Reader }

func openImage(t testing.TB, path string) Source {
	t.Helper()
	s, err := mkimg.OpenSource(path, Options{})
	must(t, err)
	return s
}

// loadDeferred leaves the data readable until the test ends.
func loadDeferred(t testing.TB, s Source) (*tree.Tree, *DeferredStore) {
	t.Helper()
	files, store := tree.New(), NewDeferredStore(nil)
	t.Cleanup(func() { must(t, cmp.Or(s.Close(), store.Close())) })
	must(t, Load(t.Context(), files, store, LoadOptions{}, s))
	return files, store
}

// readContent returns the data from offset on.
func readContent(t testing.TB, c tree.Content, offset int64) string {
	t.Helper()
	r, err := c.Open()
	must(t, err)
	data, err := io.ReadAll(io.NewSectionReader(r.(io.ReaderAt), offset, 1<<30))
	must(t, cmp.Or(err, r.Close()))
	return string(data)
}
