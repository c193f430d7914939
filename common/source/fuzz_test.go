package source_test

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
)

// samplingStore reads the start of each file, so that a huge hole costs nothing.
type samplingStore struct{ memoryStore }

const sampleSize = 64 << 10

func (s *samplingStore) AddStream(size int64, r io.Reader) (tree.DataID, error) {
	return s.memoryStore.AddStream(min(size, sampleSize), r)
}

func (s *samplingStore) AddContent(size int64, c tree.Content) (tree.DataID, error) {
	return s.memoryStore.AddContent(min(size, sampleSize), c)
}

// loadSample checks what every writer relies on.
func loadSample(t *testing.T, options LoadOptions, s Source) (*loaded, error) {
	defer s.Close()
	files, store := tree.New(), new(samplingStore)
	options.Jobs, options.MaxEntries = 1, 10000
	if err := Load(t.Context(), files, store, options, s); err != nil {
		return nil, err
	}
	dirs := make(map[*tree.Inode]bool)
	for name, n := range files.All() {
		excluded := options.Exclude != nil && options.Exclude(name)
		if name != path.Clean(name) || dirs[n] || excluded || (n.Size > 0) != (n.Data != tree.NoData) || n.Mtime.Nsec >= 1e9 {
			t.Fatalf("%q: %+v", name, n)
		}
		dirs[n] = n.IsDir()
	}
	return &loaded{files, store.memoryStore}, nil
}

// withChecksums lets changed headers get past their checksum.
func withChecksums(data []byte) []byte {
	data = slices.Clone(data)
	for rest := data; len(rest) >= 512; rest = rest[512:] {
		if string(rest[atMagic:atMagic+5]) == "ustar" {
			copy(rest, part(rest[:512]).set(0, ""))
		}
	}
	return data
}

func tarSeeds() [][]byte {
	gnuSparse := rawMember('S', "s", "", "ab").set(atMagic, "ustar  \x00").set(386, fmt.Sprintf("%011o\x00%011o\x00", 5, 2)).set(483, "00000000100")
	return [][]byte{
		archive(file("f", "data")),
		archive(dir("./"), file("d/f", "data").pax("mtime=-1.5", "LIBARCHIVE.xattr.user.a%3D=dg", "RHT.security.selinux=l"), hardLink("h", "d/f")),
		archive(paxHeader('g', "uid=7"), symlink("s", "../x"), device("s/c", 1, 3), hardLink("e", "l"), rawMember('L', "", "", "l\x00"), file("", "1")),
		archive(gnuSparse, file("t", "ab").pax("GNU.sparse.size=9", "GNU.sparse.map=0,1,8,1")),
		archive(file("u", "1\n5\n1\n"+strings.Repeat("\x00", 506)+"x").pax("GNU.sparse.major=1", "GNU.sparse.minor=0", "GNU.sparse.realsize=9")),
		archive(file("f", "").pax("SCHILY.acl.access="+namedACL), file("etc/passwd", "lisa:x:1:"), file("etc/group", "staff:x:1:")),
		archive(marker("d/.wh.f"), marker(".wh..wh..opq"), file("x/y", "1"), hardLink("d/l", "x/y")),
	}
}

func FuzzTar(f *testing.F) {
	for _, seed := range tarSeeds() {
		f.Add(seed)
	}
	f.Fuzz(checkTar)
}

func checkTar(t *testing.T, data []byte) {
	if data = withChecksums(data); !IsTar(data) {
		return
	}
	piped, pipeErr := loadSample(t, LoadOptions{}, Sniffed(bytes.NewReader(data), 0))
	filed, fileErr := loadSample(t, LoadOptions{}, Sniffed(bytes.NewReader(data), int64(len(data))))
	if (pipeErr == nil) != (fileErr == nil) {
		t.Fatalf("from a pipe: %v; from a file: %v", pipeErr, fileErr)
	}
	if pipeErr != nil {
		return
	}
	equal(t, fmt.Sprint(piped.snapshot()), fmt.Sprint(filed.snapshot()))
	equal(t, piped.stored(), filed.stored())
	compareWithStandardLibrary(t, data)
	_, _ = loadSample(t, LoadOptions{Exclude: func(path string) bool { return path == "/x" }}, Tar("", bytes.NewReader(data), Options{Aufs: true}))
}

// compareWithStandardLibrary holds the data of the first member to what archive/tar reads, which
// ignores global headers and knows fewer types.
func compareWithStandardLibrary(t *testing.T, data []byte) {
	r := tar.NewReader(bytes.NewReader(data))
	header, err := r.Next()
	if err != nil || data[atType] != tar.TypeReg || header.Size == 0 {
		return
	}
	want, err := io.ReadAll(io.LimitReader(r, sampleSize))
	must(t, err)
	got, err := loadSample(t, LoadOptions{}, stream(data))
	must(t, err)
	equal(t, string(got.files[0]), string(want))
}

func FuzzCompression(f *testing.F) {
	for _, command := range compressors {
		f.Add(compress(f, command, file("f", "data")))
	}
	f.Fuzz(func(t *testing.T, data []byte) { _, _ = loadSample(t, LoadOptions{}, stream(data)) })
}

func FuzzLayers(f *testing.F) {
	seeds := tarSeeds()
	for _, lower := range seeds {
		f.Add(lower, seeds[len(seeds)-1])
	}
	f.Fuzz(checkLayers)
}

func checkLayers(t *testing.T, lower, upper []byte) {
	data := layoutOf(ociPlain, withChecksums(lower), withChecksums(upper)).archive()
	if got, err := loadSample(t, LoadOptions{}, Sniffed(bytes.NewReader(data), int64(len(data)))); err == nil {
		for name := range got.All() {
			equal(t, strings.Contains(name, "/.wh."), false)
		}
	}
}

// Most of a tar is padding, where a fuzzer's changes do nothing. These go where the text is.
func TestSeededDamage(t *testing.T) {
	rounds := uint64(400)
	if os.Getenv("MKIMG_LONG") == "1" {
		rounds = 40000
	}
	seeds := tarSeeds()
	for round := range rounds {
		random := rand.New(rand.NewPCG(round, 0))
		other := seeds[random.IntN(len(seeds))]
		data := slices.Concat(other[:len(other)-1024], seeds[random.IntN(len(seeds))])
		for changes := 1 + random.IntN(3); changes > 0; {
			const alphabet = "\x00\x80\xff\n ,./-=0125789DKLSdfgsx"
			if at := 1 + random.IntN(len(data)-1); data[at] != 0 || data[at-1] != 0 {
				data[at], changes = alphabet[random.IntN(len(alphabet))], changes-1
			}
		}
		checkTar(t, data)
		checkLayers(t, other, data)
	}
}

// FuzzContainerDocuments gives each document the right digest, so that it is parsed.
func FuzzContainerDocuments(f *testing.F) {
	layer := archive(file("f", "x"))
	config := configOf("linux/arm/v7", [][]byte{layer})
	manifest := encode(object{"config": "CONFIG", "layers": []object{layout{}.blob(ociPlain.layer, layer)}})
	f.Add([]byte(`{"manifests":["MANIFEST"]}`), manifest, config, []byte(nil))
	f.Add([]byte(`{"manifests":[]}`), manifest, config, encode([]object{{"Config": blobPath(config), "Layers": []string{blobPath(layer)}}}))
	f.Fuzz(func(t *testing.T, index, manifest, config, saved []byte) {
		l := layout{"oci-layout": nil, "manifest.json": saved, blobPath(layer): layer}
		manifest = bytes.ReplaceAll(manifest, []byte(`"CONFIG"`), encode(l.blob(ociPlain.config, config)))
		l["index.json"] = bytes.ReplaceAll(index, []byte(`"MANIFEST"`), encode(l.blob(ociPlain.manifest, manifest)))
		_, _ = loadSample(t, LoadOptions{}, Sniffed(bytes.NewReader(l.archive()), 0))
	})
}
