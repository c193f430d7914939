package report

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/xattr"
)

var formats = []mkimg.Format{mkimg.EROFS, mkimg.SquashFS}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func noise(n int) []byte {
	b := make([]byte, n)
	must(rand.NewChaCha8([32]byte{byte(n), byte(n >> 8), byte(n >> 16)}).Read(b))
	return b
}

func open(t *testing.T, path string) Subject {
	img := must(mkimg.Open(path, mkimg.OpenOptions{}))
	t.Cleanup(func() { must(0, img.Close()) })
	return Subject{Name: path, Image: img}
}

func build(t *testing.T, options mkimg.Options, src source.Source) Subject {
	path := filepath.Join(t.TempDir(), "image")
	must(mkimg.Build(t.Context(), path, options, src))
	return open(t, path)
}

// checkSums holds an inspection against the file's size and against itself.
func checkSums(t *testing.T, s Subject) {
	in := must(Measure(t.Context(), s)).Inspection
	var total, data, directories int64
	for _, r := range in.Regions {
		total += r.Bytes
		switch r.kind {
		case layout.Unreferenced, layout.Outside:
			t.Errorf("%d bytes are %s", r.Bytes, r.Name)
		case layout.InlineData, layout.Data, layout.Fragments:
			data += r.Bytes
		}
	}
	if size := must(os.Stat(s.Name)).Size(); total != size || in.Size != size {
		t.Errorf("the regions add up to %d of %d bytes", total, size)
	}
	d := in.Data
	if d.ContentBytes-d.HoleBytes-d.ExternalBytes-d.DedupeSaved-d.CompressionSaved != d.StoredBytes {
		t.Errorf("the data does not add up: %+v", d)
	}
	// The regions have symlinks' targets too, and are found in another way.
	if targets := in.Files.Symlinks * 4096; d.StoredBytes > data || d.StoredBytes < data-targets {
		t.Errorf("files use %d bytes, and the regions of data have %d", d.StoredBytes, data)
	}
	for _, dir := range in.Directories {
		directories += dir.StoredBytes
	}
	if directories != d.StoredBytes {
		t.Errorf("the directories add up to %d of %d bytes", directories, d.StoredBytes)
	}
	for _, tile := range drawTreemap(in.root) {
		if share := tile.Width * tile.Height / 1e4; math.Abs(share-ratio(tile.StoredBytes, d.StoredBytes)) > 1e-6 {
			t.Errorf("the tile %+v is not to scale", tile)
		}
	}
}

func TestEverythingAddsUp(t *testing.T) {
	archive, _ := imagetest.Generate(2, imagetest.Shape{BlockSize: 16 << 10, Crowd: 200}).Tar(t)
	recent := mkimg.Options{Compression: "zstd:1"}
	must(0, recent.Kernel.UnmarshalText([]byte("6.18")))
	for i, options := range []mkimg.Options{
		{}, {Compression: "none"}, {NoFragments: true, XattrLayout: mkimg.XattrsShared}, recent,
		{Format: mkimg.SquashFS, Compression: "lz4"}, {Format: mkimg.SquashFS, Compression: "none", NoFragments: true},
	} {
		t.Run(fmt.Sprint("ours ", i), func(t *testing.T) {
			src := must(mkimg.OpenSource(archive, source.Options{}))
			defer src.Close()
			checkSums(t, build(t, options, src))
		})
	}
	for _, flags := range []string{"-T0", "--chunksize=4096", "-zlz4 -C16384 -Eztailpacking", "-zzstd -E48bit,fragments"} {
		t.Run("mkfs.erofs "+flags, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "image")
			imagetest.Run(t, "mkfs.erofs", append(strings.Fields(flags), "--quiet", "--tar=f", path, archive)...)
			checkSums(t, open(t, path))
		})
	}
	for _, flags := range []string{"-comp lz4", "-comp gzip -b 16k -no-fragments -noI"} {
		t.Run("mksquashfs "+flags, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "image")
			dir, _ := imagetest.Generate(2, imagetest.Shape{BlockSize: 16 << 10, Crowd: 200}).Dir(t)
			imagetest.Run(t, "mksquashfs", append([]string{dir, path, "-quiet", "-no-progress"}, strings.Fields(flags)...)...)
			checkSums(t, open(t, path))
		})
	}
}

// nameOnBit finds a name that shares a bit of the filter.
func nameOnBit(bit int) string {
	for i := 0; ; i++ {
		if name := fmt.Sprint("user.", i); *bitOf(name) == bit {
			return name
		}
	}
}

func TestFiguresOfAKnownTree(t *testing.T) {
	const large, small = 1 << 20, 1000
	label, twin := map[string]string{xattr.SELinux: "a"}, nameOnBit(*bitOf(xattr.Capability))
	entries := []source.Entry{
		{Path: "/a/large", Data: noise(large), Xattrs: label},
		{Path: "/b/copy", Data: noise(large), Xattrs: label},
		{Path: "/b/link", HardLink: "/b/copy"},
		{Path: "/c/small", Data: noise(small), Xattrs: map[string]string{xattr.SELinux: "b", twin: ""}},
		{Path: "/c/small copy", Data: noise(small)},
		{Path: "/c/zeros", Data: make([]byte, 4<<20)},
	}
	for _, format := range formats {
		t.Run(string(format), func(t *testing.T) {
			s := build(t, mkimg.Options{Format: format, Compression: "lz4"}, source.Entries(entries...))
			in := must(Inspect(t.Context(), s))
			if want := (Files{Inodes: 9, Regular: 5, Directories: 4, HardLinks: 1}); in.Files != want {
				t.Errorf("got %+v, want %+v", in.Files, want)
			}
			framing := -in.Data.CompressionSaved // a writer may keep noise in a stream
			want := Data{
				ContentBytes: 2*large + 2*small + 4<<20, HoleBytes: 4 << 20, DedupeSaved: large + small,
				CompressionSaved: -framing, StoredBytes: large + small + framing,
				Fragments: Fragments{Files: 2, ContentBytes: 2 * small, StoredBytes: small + framing, Saved: small - framing},
			}
			if in.Data != want || framing < 0 || framing > small/10 {
				t.Errorf("got %+v, want %+v", in.Data, want)
			}
			if got := in.Directories[0]; got != (Directory{"/a", 1, large, large}) {
				t.Errorf("the largest directory is %+v", got)
			}
			// Three inodes are asked for five names, and have four. One has the capability's twin.
			x := in.Xattrs
			if x.Inodes != 3 || x.DistinctSets != 2 || x.DistinctValues != 3 || x.Filter.AbsentLookups != 11 || x.Filter.FalsePositives != 1 {
				t.Errorf("got %+v", x)
			}

			file := must(InspectFile(t.Context(), s.Image, "/c/small"))
			e := file.Extents[0]
			stored := must(s.Image.Storage().Bytes(e.At, int(e.Stored)))
			if file.FilterWord != "0xdffff7ff" || e.Region != "fragments" || !bytes.Contains(stored, noise(small)) {
				t.Errorf("got %+v", file)
			}
		})
	}
}

func TestAReadCostsOneBlock(t *testing.T) {
	src := source.Entries(source.Entry{Path: "/f", Data: bytes.Repeat([]byte("0123456789abcdef"), 1<<16)})
	for _, size := range []int64{16 << 10, 256 << 10} {
		l := must(Measure(t.Context(), build(t, mkimg.Options{Format: mkimg.SquashFS, Compression: "lz4", BlockSize: int(size)}, src)))
		if l.RandomRead.DecodedBytes != size || l.ColdLookup.DecodedBytes == 0 || l.ColdLookup.ReadBytes < pageSize {
			t.Errorf("with blocks of %d: %+v and %+v", size, l.ColdLookup, l.RandomRead)
		}
	}
	l := must(Measure(t.Context(), build(t, mkimg.Options{Compression: "none", NoDedupe: true}, src)))
	if r := l.RandomRead; r.ReadBytes != pageSize || r.DecodedBytes != 0 {
		t.Errorf("uncompressed: %+v", r)
	}
}

func TestDamagedImagesGiveAnErrorOrAWholeReport(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	raw := mkimg.SquashFSOptions{RawInodes: true, RawXattrs: true, NoPadding: true}
	for _, options := range []mkimg.Options{{}, {Compression: "none"}, {Format: mkimg.SquashFS, Compression: "lz4", SquashFS: raw}} {
		src := must(mkimg.OpenSource("../../../../testdata/sample.tar", source.Options{}))
		s := build(t, options, src)
		must(0, src.Close())
		sound := must(os.ReadFile(s.Name))
		metadata := slices.DeleteFunc(must(Inspect(t.Context(), s)).spans, func(s layout.Span) bool { return !s.Kind.IsMetadata() })
		for range 150 {
			image, span := slices.Clone(sound), metadata[random.IntN(len(metadata))]
			image[span.Offset+random.Int64N(span.Length)] ^= byte(1 + random.IntN(255))
			img, err := mkimg.OpenReaderAt(bytes.NewReader(image), int64(len(image)), mkimg.OpenOptions{})
			if err != nil {
				continue
			}
			if in, err := Inspect(t.Context(), Subject{Image: img}); err == nil {
				must(0, in.WriteText(io.Discard))
				must(0, in.WriteHTML(io.Discard))
				if end := in.spans[len(in.spans)-1].End(); end != in.Size {
					t.Fatalf("the spans end at %d of %d", end, in.Size)
				}
			}
		}
	}
}
