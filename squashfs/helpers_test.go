package squashfs_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/read/verify"
	"github.com/mkimg/mkimg/squashfs"
	"github.com/mkimg/mkimg/test/imagetest"
)

// These tests take their offsets from the format's description, not from the package.

func TestMain(m *testing.M) { imagetest.Main(m) }

var le = binary.LittleEndian

// Offsets in the superblock.
const (
	inodeCountAt     = 4
	fragmentCountAt  = 16
	flagsAt          = 24
	idCountAt        = 26
	bytesUsedAt      = 40
	idTableAt        = 48
	xattrTableAt     = 56
	inodeTableAt     = 64
	directoryTableAt = 72
	fragmentTableAt  = 80
	exportTableAt    = 88
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func tryBuild(t testing.TB, options mkimg.Options, src source.Source) (string, *mkimg.Result, error) {
	path := filepath.Join(t.TempDir(), "image.squashfs")
	if options.Compression == "" {
		options.Compression = "lz4"
	}
	result, err := mkimg.Build(t.Context(), path, options, src)
	return path, result, err
}

func build(t testing.TB, options mkimg.Options, src source.Source) string {
	t.Helper()
	path, _, err := tryBuild(t, options, src)
	must(t, err)
	return path
}

func sourceOf(t testing.TB, tr *imagetest.Tree) source.Source {
	return source.Tar("tree", bytes.NewReader(tr.TarBytes(t)), source.Options{})
}

// writeWith builds with a pipeline policy that the test has bent.
func writeWith(t testing.TB, options squashfs.Options, bend func(*pipeline.Policy), files map[string][]byte) string {
	t.Helper()
	w, err := squashfs.NewWriter(options)
	must(t, err)
	out, err := os.Create(filepath.Join(t.TempDir(), "image.squashfs"))
	must(t, err)
	defer out.Close()
	policy := w.Policy()
	bend(&policy)
	p, err := pipeline.New(t.Context(), out, policy, pipeline.Options{Serial: true})
	must(t, err)
	defer p.Close()
	tr := tree.New()
	for name, data := range files {
		id, err := p.AddStream(int64(len(data)), bytes.NewReader(data))
		must(t, err)
		tr.Root.SetChild(name, &tree.Inode{Mode: tree.Regular | 0o644, Size: int64(len(data)), Data: tree.DataID(id)})
	}
	placement, err := p.Finish()
	must(t, err)
	tr.Freeze()
	_, _, err = w.Finish(t.Context(), out, tr, placement, 0)
	must(t, err)
	return out.Name()
}

func open(t testing.TB, path string) *lookup.Image {
	t.Helper()
	img, err := mkimg.Open(path, mkimg.OpenOptions{})
	must(t, err)
	t.Cleanup(func() { must(t, img.Close()) })
	return img
}

func openBytes(image []byte) (*lookup.Image, error) {
	return mkimg.OpenReaderAt(bytes.NewReader(image), int64(len(image)), mkimg.OpenOptions{})
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func check(t testing.TB, img *lookup.Image) *verify.Report {
	t.Helper()
	report, err := verify.Image(t.Context(), img, verify.Options{Workers: 1})
	must(t, err)
	return report
}

// requireSound holds an image to our own check, and its map to the file.
func requireSound(t testing.TB, path string) *layout.Map {
	t.Helper()
	img := open(t, path)
	if report := check(t, img); report.ProblemCount > 0 {
		t.Fatalf("problems: %v", report.Problems)
	}
	m, err := img.Backend().(*squashfs.Reader).Survey(t.Context())
	must(t, err)
	totals, sum := m.Totals(), int64(0)
	for _, bytes := range totals {
		sum += bytes
	}
	if sum != img.Storage().Size() || totals[layout.Unreferenced]+totals[layout.Outside] > 0 || totals[layout.Padding] >= 4096 {
		t.Fatalf("the regions of %d bytes are %v", img.Storage().Size(), totals)
	}
	return m
}

// judge has our check, unsquashfs and the kernel read an image, and returns where it is mounted.
func judge(t *testing.T, path string, want imagetest.Snapshot) string {
	t.Helper()
	requireSound(t, path)
	listing := imagetest.Run(t, "unsquashfs", "-d", "ROOT", "-l", path)
	if listed := bytes.Count(listing, []byte("ROOT")); listed != len(want) {
		t.Fatalf("unsquashfs lists %d paths, want %d", listed, len(want))
	}
	return imagetest.CheckImage(t, path, want)
}

func judgeTree(t *testing.T, options mkimg.Options, files ...imagetest.File) string {
	t.Helper()
	tr := &imagetest.Tree{Files: append([]imagetest.File{directory("/")}, files...)}
	path := build(t, options, sourceOf(t, tr))
	judge(t, path, tr.Snapshot())
	return path
}

func directory(path string) imagetest.File {
	return imagetest.File{Path: path, Entry: imagetest.Entry{Mode: imagetest.Directory | 0o755}}
}

func file(path string, data []byte, xattrs map[string]string) imagetest.File {
	return imagetest.File{Path: path, Data: data, Entry: imagetest.Entry{Mode: imagetest.Regular | 0o644, Xattrs: xattrs}}
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// text shrinks to about half.
func text(seed byte, size int) []byte {
	data := noise(seed, size)
	for i := range data {
		data[i] = 'a' + data[i&^3]%8
	}
	return data
}

func factOf(facts []layout.Fact, name string) string {
	for _, fact := range facts {
		if fact.Name == name {
			return fact.Value
		}
	}
	return ""
}
