package source_test

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io"
	"os"
	"testing"

	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/test/imagetest"
)

// nullStore reads streams, and opens no content.
type nullStore struct{ buffer [4096]byte }

func (s *nullStore) AddStream(size int64, r io.Reader) (tree.DataID, error) {
	for ; size > 0; size -= int64(len(s.buffer)) {
		if _, err := io.ReadFull(r, s.buffer[:min(size, int64(len(s.buffer)))]); err != nil {
			return 0, err
		}
	}
	return 1, nil
}

func (*nullStore) AddContent(int64, tree.Content) (tree.DataID, error) { return 1, nil }

// smallFiles returns a tar of labelled files, a thousand to a directory.
func smallFiles(t testing.TB, count int) []byte {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for i := range count {
		data := fmt.Appendf(nil, "file number %d\n", i)
		must(t, w.WriteHeader(&tar.Header{
			Name: fmt.Sprintf("./usr/share/d%04d/f%07d", i/1000, i), Mode: 0o644, Size: int64(len(data)),
			PAXRecords: map[string]string{"SCHILY.xattr.security.selinux": fmt.Sprintf("system_u:object_r:t%d_t:s0\x00", i%50)},
		}))
		_, err := w.Write(data)
		must(t, err)
	}
	must(t, w.Close())
	return archive.Bytes()
}

func loadAndDrop(t testing.TB, s Source) {
	must(t, Load(t.Context(), tree.New(), new(nullStore), LoadOptions{}, s))
	must(t, s.Close())
}

func TestTarMembersCostAlmostNoAllocation(t *testing.T) {
	const count = 10000
	archive := smallFiles(t, count)
	allocations := testing.AllocsPerRun(1, func() { loadAndDrop(t, Tar("t", bytes.NewReader(archive), Options{})) })
	if allocations > count/20 {
		t.Errorf("%v allocations for %d members", allocations, count)
	}
}

func BenchmarkTar(b *testing.B) {
	const count = 100000
	archive := smallFiles(b, count)
	b.ReportAllocs()
	for b.Loop() {
		loadAndDrop(b, Tar("t", bytes.NewReader(archive), Options{}))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/count, "ns/member")
}

// BenchmarkDirectory walks the tree that MKIMG_TREE names, or else a generated one.
func BenchmarkDirectory(b *testing.B) {
	dir := os.Getenv("MKIMG_TREE")
	if dir == "" {
		dir, _ = imagetest.Generate(1, imagetest.Shape{}).Dir(b)
	}
	b.ReportAllocs()
	for b.Loop() {
		loadAndDrop(b, Directory(dir))
	}
}
