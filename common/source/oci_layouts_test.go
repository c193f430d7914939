package source_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

var twoLayers = [][]byte{archive(file("a", "1"), file("gone", "2")), archive(marker(".wh.gone"), file("b", "3"))}

const twoLayersFlat = "a=1 b=3"

func hexOf(data []byte) string { return strings.TrimPrefix(digestOf(data), "sha256:") }

// eachForm gives a layout as a directory, an archive and a compressed archive.
func eachForm(t *testing.T, l layout, options Options, check func(*loaded, error)) {
	t.Helper()
	for _, path := range []string{l.dir(t), writeTemp(t, l.archive()), writeTemp(t, gzipped(l.archive()))} {
		check(tryLoad(t, LoadOptions{}, open(t, path, options)))
	}
}

func wantOutline(t *testing.T, l layout, options Options, want string) {
	t.Helper()
	eachForm(t, l, options, func(got *loaded, err error) {
		t.Helper()
		must(t, err)
		equal(t, got.outline(), want)
	})
}

func wantRefusal(t *testing.T, l layout, options Options, parts ...string) {
	t.Helper()
	eachForm(t, l, options, func(_ *loaded, err error) {
		t.Helper()
		wantError(t, err, parts...)
	})
}

func TestLayoutsThatSkopeoWrites(t *testing.T) {
	l := layout{}
	amd64, arm64 := l.image(ociGzip, "linux/amd64", twoLayers...), l.image(ociGzip, "linux/arm64", archive(file("arm", "")))
	amd64["platform"], arm64["platform"] = platformObject("linux/amd64"), platformObject("linux/arm64")
	l.withIndex(tagged(amd64, "one"), tagged(l.blob(ociGzip.index, indexOf(amd64, arm64)), "both"))
	from := "oci:" + l.dir(t)
	for _, command := range []string{
		":one dir:OUT", ":one dir:OUT --dest-decompress", ":one dir:OUT --format v2s2", ":one dir:OUT --format v2s1",
		":both dir:OUT --all", ":both dir:OUT --all --format v2s2",
		":one docker-archive:OUT", ":one docker-archive:OUT:localhost/app:1",
		":one oci-archive:OUT", ":both oci:OUT --all --dest-compress-format zstd",
	} {
		t.Run(command, func(t *testing.T) {
			out := filepath.Join(t.TempDir(), "out")
			words := strings.Fields(from + strings.ReplaceAll(command, "OUT", out))
			imagetest.Run(t, "skopeo", append([]string{"--insecure-policy", "copy"}, words...)...)
			paths := []string{out}
			if info, err := os.Stat(out); err == nil && info.IsDir() {
				paths = append(paths, writeTemp(t, imagetest.Run(t, "tar", "-c", "-C", out, ".")))
			}
			for _, path := range paths {
				equal(t, load(t, LoadOptions{}, open(t, path, Options{Platform: "linux/amd64"})).outline(), twoLayersFlat)
			}
		})
	}
}

// skopeoDir returns skopeo's dir: layout. Its first version put ending after each name.
func skopeoDir(ending string, layers ...[]byte) layout {
	blobs := layout{}
	manifest := "blobs/" + strings.Replace(blobs.image(ociGzip, "linux/amd64", layers...)["digest"].(string), ":", "/", 1)
	l := layout{"manifest.json": blobs[manifest]}
	delete(blobs, manifest)
	for _, data := range blobs {
		l[hexOf(data)+ending] = data
	}
	return l
}

func legacyID(n int) string { return fmt.Sprintf("%064x", 100-n) }

// legacySave returns what docker save wrote before 1.10, less the file with the names.
func legacySave(layers ...[]byte) layout {
	l := layout{}
	for i, layer := range layers {
		record := object{"id": legacyID(i)}
		if i > 0 {
			record["parent"] = legacyID(i - 1)
		}
		l[legacyID(i)+"/VERSION"], l[legacyID(i)+"/json"], l[legacyID(i)+"/layer.tar"] = []byte("1.0"), encode(record), layer
	}
	return l
}

func (l layout) with(name string, data []byte) layout {
	l = maps.Clone(l)
	l[name] = data
	return l
}

func (l layout) without(name string) layout {
	l = maps.Clone(l)
	delete(l, name)
	return l
}

func TestLayoutsOfOlderTools(t *testing.T) {
	names := encode(object{"app": object{"1": legacyID(1)}})
	refs := layout{"oci-layout": nil}
	refs["refs/v1"] = encode(refs.image(ociGzip, "linux/amd64", twoLayers...))
	for name, l := range map[string]layout{
		"dir: without a version":  skopeoDir(".tar", twoLayers...),
		"dir: 1.0":                skopeoDir(".tar", twoLayers...).with("version", []byte("Directory Transport Version: 1.0\n")),
		"docker save before 1.10": legacySave(twoLayers...).with("repositories", names),
		"the same, saved by id":   legacySave(twoLayers...),
		"OCI before 1.0":          refs,
		"OCI without its marker":  layoutOf(ociGzip, twoLayers...).without("oci-layout"),
		"behind a small file":     layoutOf(ociGzip, twoLayers...).with("README", []byte("hello")),
	} {
		t.Run(name, func(t *testing.T) { wantOutline(t, l, Options{}, twoLayersFlat) })
	}
	both := legacySave(twoLayers...).with("repositories", encode(object{"app": object{"1": legacyID(1)}, "base": object{"latest": legacyID(0)}}))
	wantRefusal(t, both, Options{}, `Options.Tag: "app:1", "base:latest"`)
	wantOutline(t, both, Options{Tag: "base"}, "a=1 gone=2")
}

// Docker 25 writes two lists, and leaves images without a tag out of index.json.
func TestNoSavedImageIsHidden(t *testing.T) {
	l := layout{}
	var list []object
	var first object
	for _, name := range []string{"second", "first"} {
		layer := archive(file(name, ""))
		first = l.image(ociPlain, "linux/amd64", layer)
		list = append(list, object{"Config": blobPath(configOf("linux/amd64", [][]byte{layer})), "Layers": []string{blobPath(layer)}})
	}
	secondID := digestOf(l[list[0]["Config"].(string)])
	l = l.withIndex(first).with("manifest.json", encode(list))
	wantRefusal(t, l, Options{}, "several images", secondID, first["digest"].(string))
	wantOutline(t, l, Options{Tag: secondID}, "second=")
	wantOutline(t, l, Options{Tag: first["digest"].(string)}, "first=")

	list[1]["RepoTags"] = []string{"app:1"}
	wantOutline(t, l.with("manifest.json", encode(list)), Options{Tag: "app:1"}, "first=")
	wantOutline(t, l.with("manifest.json", encode(list[1:])), Options{}, "first=")

	lost := tagged(layout{}.image(ociPlain, "linux/amd64", archive()), "lost")
	wantRefusal(t, l.without("manifest.json").withIndex(tagged(first, "kept"), lost), Options{}, `Options.Tag: "kept", "lost"`)
}

func TestWhatLooksLikeAnImageIsNeverTakenAsFiles(t *testing.T) {
	saved, dir := dockerSave("app:1", twoLayers...), skopeoDir("", twoLayers...)
	loop := legacySave(twoLayers...).with(legacyID(0)+"/json", encode(object{"parent": legacyID(1)}))
	for want, l := range map[string]layout{
		"index.json":             layoutOf(ociGzip, twoLayers...).without("index.json"),
		"unexpected end of JSON": saved.with("manifest.json", saved["manifest.json"][:20]),
		"manifest.json":          dir.without("manifest.json").with("version", []byte("Directory Transport Version: 1.1\n")),
		"layer 2":                dir.without(hexOf(gzipped(twoLayers[1]))),
		"is missing":             legacySave(twoLayers...).without(legacyID(0) + "/layer.tar"),
		"its own ancestor":       loop.with("repositories", encode(object{"app": object{"1": legacyID(1)}})),
		"no container image":     loop,
	} {
		t.Run(want, func(t *testing.T) {
			wantRefusal(t, l, Options{}, want, "Options.Plain")
			eachForm(t, l, Options{Plain: true}, func(_ *loaded, err error) { must(t, err) })
		})
	}
	_, err := tryLoad(t, LoadOptions{}, open(t, layout{"overlay-images/images.json": []byte("[]")}.dir(t), Options{}))
	wantError(t, err, "podman save", "Options.Plain")

	// By the time that the image shows, the data of the first file has gone to the store.
	for _, l := range []layout{layoutOf(ociGzip, twoLayers...), saved, dir} {
		_, err = tryLoad(t, LoadOptions{}, l.with("-notes", make([]byte, 1<<16)).source(t, Options{}))
		wantError(t, err, "follows other files", "Options.Plain")
	}
}

func TestTreesWithSuchNamesAreNoImages(t *testing.T) {
	for _, l := range []layout{
		{"manifest.json": []byte(`{"name":"app","config":{"theme":"dark"}}`), "index.json": []byte("[]"), hexOf(nil): nil},
		{"manifest.json": []byte("not JSON"), "version": []byte("1.0"), "repositories": nil},
		{"oci-layout": nil, "notes": nil},
	} {
		eachForm(t, l, Options{}, func(got *loaded, err error) {
			must(t, err)
			equal(t, fmt.Sprint(got.snapshot().Paths()[1:]), "[/"+strings.Join(slices.Sorted(maps.Keys(l)), " /")+"]")
		})
	}
}
