package source_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/read/layer"
	"github.com/mkimg/mkimg/test/imagetest"
)

var quick = mkimg.Options{Compression: "none", Jobs: 1}

// split returns the paths of an EROFS image for each layer.
func split(t *testing.T, archives [][]byte) (images []string) {
	t.Helper()
	s := stack(t, archives...)
	defer s.Close()
	_, err := Split(t.Context(), s, LoadOptions{}, func(image *ContainerImage) error {
		for _, layer := range image.Layers {
			path, _ := build(t, quick, layer.Source)
			images = append(images, path)
		}
		return nil
	})
	must(t, err)
	return images
}

// checkSplit holds the layers of Split to the flattened tree: stacked as sources, packed as a
// container image, and mounted with overlayfs.
func checkSplit(t *testing.T, archives [][]byte, want imagetest.Snapshot) {
	t.Helper()
	images := split(t, archives)
	if len(images) == 0 {
		return
	}
	var sources []Source
	var blobs [][]byte
	for _, image := range images {
		sources, blobs = append(sources, openImage(t, image)), append(blobs, readFile(t, image))
	}
	imagetest.Equal(t, want, load(t, LoadOptions{}, sources...).snapshot(), imagetest.Options{})
	packed := ociGzip
	packed.layer = "application/vnd.erofs.layer.v1+gzip"
	imagetest.Equal(t, want, load(t, LoadOptions{OpenImage: layer.Open}, layoutOf(packed, blobs...).source(t, Options{})).snapshot(), imagetest.Options{})
	t.Run("overlayfs", func(t *testing.T) {
		imagetest.CheckOverlay(t, imagetest.MountLayers(t, images...), want, imagetest.Options{})
	})
}

// carelessLayer has members in any order, with no care for their directories.
func carelessLayer(random *rand.Rand) []byte {
	path := func() string {
		return string("abc"[random.IntN(3)]) + []string{"", "", "/a", "/b", "/a/b"}[random.IntN(5)]
	}
	var parts []part
	for range 1 + random.IntN(5) {
		name := path()
		parent := name[:len(name)-1]
		parts = append(parts, []part{
			file(name, name), file(name, "other"), dir(name).mode(0o700 + random.IntN(0o100)), symlink(name, "/"+path()),
			hardLink(name, path()), hardLink(name, path()), marker(parent + ".wh." + name[len(parent):]), marker(parent + ".wh..wh..opq"),
		}[random.IntN(8)])
	}
	return archive(parts...)
}

func TestSplitLayersGiveTheFlattenedTree(t *testing.T) {
	seeds := uint64(10)
	if os.Getenv("MKIMG_LONG") == "1" {
		seeds = 300
	}
	for seed := range seeds {
		random := rand.New(rand.NewPCG(seed, 1))
		var archives [][]byte
		var want imagetest.Snapshot
		for len(archives) < 5 {
			next := carelessLayer(random)
			if random.IntN(4) == 0 {
				next = randomLayer(random, new(strings.Builder))
			}
			if flat, err := tryLoad(t, LoadOptions{}, stack(t, append(archives, next)...)); err == nil { // many make no sense
				archives, want = append(archives, next), flat.snapshot()
			}
		}
		t.Run("", func(t *testing.T) { checkSplit(t, archives, want) })
	}
}

func TestSplitLayersRepeatLittle(t *testing.T) {
	images := split(t, [][]byte{
		archive(file("d/a", "1"), hardLink("d/b", "d/a"), file("d/c", "2"), file("o/old", "3"), file("x", "4")),
		archive(file("d/new", "5"), marker("o/.wh..wh..opq"), marker(".wh.x")),
	})
	upper := load(t, LoadOptions{}, openImage(t, images[1]))
	equal(t, upper.outline(), "d/ d/new=5 o/ x")
	equal(t, upper.snapshot()["/o"].Xattrs["trusted.overlay.opaque"], "y")
}

func TestAFilesOwnOverlayXattrsHideNothing(t *testing.T) {
	archives := [][]byte{archive(file("d/old", "1")), archive(dir("d").pax("SCHILY.xattr.trusted.overlay.opaque=y"))}
	checkSplit(t, archives, load(t, LoadOptions{}, stack(t, archives...)).snapshot())
}

func TestStackedImages(t *testing.T) {
	layerOf := func(parts ...part) string {
		image, _ := build(t, quick, Tar("layer", bytes.NewReader(archive(parts...)), Options{Aufs: true}))
		return image
	}
	base := archive(file("a/old", "1"), file("b/old", "1"), file("gone", "1"), file("kept", "1"))
	lower := layerOf(marker(".wh.a"), marker("b/.wh..wh..opq"), file("c/old", "2"), marker("d/.wh.nothing"))
	upper := layerOf(file("a/new", "3"), file("b/new", "3"), marker("c/.wh..wh..opq"), dir("d"), marker(".wh.gone"))
	opened := func(options Options, paths ...string) (sources []Source) {
		for _, path := range paths {
			s, err := mkimg.OpenSource(path, options)
			must(t, err)
			sources = append(sources, s)
		}
		return sources
	}
	const want = "a/ a/new=3 b/ b/new=3 c/ d/ kept=1"
	equal(t, load(t, LoadOptions{}, opened(Options{}, writeTemp(t, base), lower, upper)...).outline(), want)
	equal(t, load(t, LoadOptions{}, opened(Options{}, upper)...).outline(), "a/ a/new=3 b/ b/new=3 c/ d/ gone")
	equal(t, load(t, LoadOptions{}, opened(Options{Plain: true}, lower, upper)...).outline(), "a/ a/new=3 b/ b/new=3 c/ c/old=2 d/ d/nothing gone")

	// With --aufs two layers become one, which does to the base what both did.
	both, _ := build(t, quick, opened(Options{Aufs: true}, lower, upper)...)
	stacked := load(t, LoadOptions{}, opened(Options{}, writeTemp(t, base), both)...)
	equal(t, stacked.outline(), want)

	moved := layerOf(dir("a").pax("SCHILY.xattr.trusted.overlay.redirect=/b"))
	_, err := tryLoad(t, LoadOptions{}, opened(Options{}, lower, moved)...)
	wantError(t, err, `"/a"`, "trusted.overlay.redirect", "Options.Plain")

	imagetest.CheckOverlay(t, imagetest.MountLayers(t, layerOf(base), both), stacked.snapshot(), imagetest.Options{})
}
