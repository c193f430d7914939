package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/convert"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/ocitest"
)

// expectRun runs a command line that must end with status, and returns what it printed.
func expectRun(t *testing.T, status int, line string, wantParts ...string) string {
	t.Helper()
	var out bytes.Buffer
	got := run(t.Context(), append([]string{"mkimg"}, strings.Fields(line)...), nil, &out, &out)
	lacks := func(part string) bool { return !strings.Contains(out.String(), part) }
	if got != status || slices.ContainsFunc(wantParts, lacks) {
		t.Fatalf("mkimg %s: got status %d and\n%s\nwant %d and %q", line, got, &out, status, wantParts)
	}
	return out.String()
}

func converted(t *testing.T, line string) (report convert.Report) {
	t.Helper()
	out := expectRun(t, 0, "convert --json "+line)
	if err := json.Unmarshal([]byte(out[strings.Index(out, "{\n"):]), &report); err != nil {
		t.Fatal(err)
	}
	return report
}

func expectEqual[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func blobPath(layout string, id digest.Digest) string {
	return filepath.Join(layout, "blobs/sha256", id.Encoded())
}

var (
	baseLayer = ocitest.Layer("etc/ private", "etc/motd=hello", "etc/old=1", "usr/lib/c.so=c", "lib->usr/lib", "cache/a=1")
	appLayer  = ocitest.Layer("etc/.wh.old", "lib/m.so=m", "cache/.wh..wh..opq", "cache/b=2", "motd=>etc/motd")
)

func TestConvertKeepsTheTreeAndTheConfiguration(t *testing.T) {
	blobs, target := ocitest.Blobs{}, ocitest.NewRegistry()
	top := blobs.Image("linux/amd64", baseLayer, appLayer)
	manifest := ocitest.Decode[spec.Manifest](blobs, top)
	config := append([]byte(`{"unknown":{"big":12345678901234567890},`), blobs[manifest.Config.Digest][1:]...)
	manifest.Config, manifest.Annotations = blobs.Add(manifest.Config.MediaType, config), map[string]string{"note": "kept"}
	from := blobs.Layout(t, blobs.Add(top.MediaType, ocitest.JSON(manifest)))
	to := "--plain-http docker://" + ocitest.Serve(t, target) + "/app:v1"

	report := converted(t, from+" "+to)
	expectRun(t, 0, "diff "+from+" "+to)
	expectEqual(t, target.Tags["v1"], report.Digest)
	got := ocitest.Decode[spec.Manifest](target.Blobs, spec.Descriptor{Digest: report.Digest})
	expectEqual(t, got.Annotations["note"]+" "+got.Layers[1].MediaType, "kept application/vnd.erofs.layer.v1")
	before := ocitest.Decode[map[string]json.RawMessage](blobs, manifest.Config)
	before["os.features"] = []byte(`["erofs"]`)
	before["rootfs"] = ocitest.JSON(spec.RootFS{Type: "layers", DiffIDs: []digest.Digest{got.Layers[0].Digest, got.Layers[1].Digest}})
	expectEqual(t, string(target.Blobs[got.Config.Digest]), string(ocitest.JSON(before)))

	// The digests depend on neither the workers nor the destination, and its own layers convert again.
	out := t.TempDir()
	expectEqual(t, converted(t, "-j 3 "+from+" oci:"+out).Digest, report.Digest)
	converted(t, "-z zstd "+to+" oci:"+out+":zstd")
	expectRun(t, 0, "diff oci:"+out+":latest oci:"+out+":zstd")
	expectRun(t, 0, "build -o "+out+"/flat "+from)
	layers := report.Images[0].Layers
	mounted := imagetest.MountLayers(t, blobPath(out, layers[0].Digest), blobPath(out, layers[1].Digest))
	imagetest.CheckOverlay(t, mounted, imagetest.Take(t, imagetest.Mount(t, out+"/flat")), imagetest.Options{})
}

func TestConvertSendsASharedLayerOnce(t *testing.T) {
	target := ocitest.NewRegistry()
	app := " --plain-http docker://" + ocitest.Serve(t, target) + "/app"
	expectRun(t, 0, "convert "+ocitest.Stack(t, baseLayer, appLayer)+app+":1", "2 layers (2 new)")
	uploads := target.Count("PUT", "/blobs/")
	expectRun(t, 0, "convert "+ocitest.Stack(t, baseLayer, ocitest.Layer("other"))+app+":2", "2 layers (1 new)")
	expectEqual(t, target.Count("PUT", "/blobs/")-uploads, 2) // and a configuration
	expectRun(t, 1, "convert"+app+":2"+app+":2", "is the source")
}

func TestConvertUsesTheUnitCache(t *testing.T) {
	out, text := t.TempDir(), strings.Repeat("again and ", 1000)
	line := "-z zstd " + ocitest.Stack(t, ocitest.Layer("a="+text), ocitest.Layer("b=b"+text)) + " oci:" + out + "/layout"
	clean := converted(t, line)
	expectRun(t, 0, "convert --cache "+out+"/units "+line, "cache: 0 hits, 2 misses")
	t.Setenv(cacheVariable, out+"/units")
	cached := converted(t, line)
	expectEqual(t, cached.Cache.Hits, 2)
	expectEqual(t, cached.Digest, clean.Digest)
}

func TestConvertPlatforms(t *testing.T) {
	blobs := ocitest.Blobs{}
	absent := ocitest.Blobs{}.Image("linux/s390x", baseLayer)
	from := blobs.Layout(t, blobs.Index(blobs.Image("linux/amd64", baseLayer, appLayer), blobs.Image("linux/arm64", baseLayer), absent, blobs.Image("windows/amd64")))
	out := t.TempDir()
	expectRun(t, 0, "convert "+from+" oci:"+out, "linux/amd64, 2 layers (2 new)", "linux/arm64, 1 layer (0 new)", "linux/s390x is left out", "windows/amd64 is left out")
	for _, platform := range []string{"linux/amd64", "linux/arm64"} {
		expectRun(t, 0, "diff --platform "+platform+" "+from+" "+out)
	}
	expectEqual(t, len(converted(t, "--platform linux/arm64 "+from+" oci:"+out+":arm").Images), 1)
	expectRun(t, 1, "convert --strict "+from+" oci:"+out, "strict")
	expectRun(t, 1, "convert --platform windows/amd64 "+from+" oci:"+out, "only Linux")
}

func TestAFailedPushMovesNoTag(t *testing.T) {
	blobs := ocitest.Blobs{}
	from := blobs.Layout(t, blobs.Index(blobs.Image("linux/amd64", baseLayer), blobs.Image("linux/arm64", ocitest.Layer("arm"))))
	for refused := 0; ; refused++ {
		target := ocitest.NewRegistry()
		target.Tags["v1"] = "earlier"
		host := ocitest.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPut && target.Count("PUT", "") >= refused {
				w.WriteHeader(http.StatusForbidden)
				return
			}
			target.ServeHTTP(w, r)
		}))
		line := "convert --plain-http " + from + " docker://" + host + "/app:v1"
		const uploads = 7 // a layer, a configuration and a manifest for each platform, and the index
		if refused == uploads {
			expectRun(t, 0, line)
			return
		}
		expectRun(t, 1, line, "403")
		expectEqual(t, target.Tags["v1"], "earlier")
	}
}

func listing(t *testing.T, dir string) (text string) {
	t.Helper()
	err := filepath.WalkDir(dir, func(path string, _ os.DirEntry, err error) error {
		data, _ := os.ReadFile(path) // a directory has none
		text += fmt.Sprintln(path, digest.FromBytes(data))
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestAFailedConversionLeavesTheLayoutAsItWas(t *testing.T) {
	blobs := ocitest.Blobs{}
	good := blobs.Image("linux/amd64", baseLayer)
	broken := blobs.Layout(t, blobs.Index(good, blobs.Image("linux/arm64", ocitest.Layer("link=>nothing"))))
	from := blobs.Layout(t, good)
	home := filepath.Dir(from)
	before := listing(t, home)
	expectRun(t, 1, "convert "+broken+" oci:"+home+"/new/layout", "layer 1", "nothing")
	expectRun(t, 1, "convert "+broken+" oci:"+from+":v2", "layer 1")
	expectRun(t, 1, "convert "+from+" oci:"+home+"/./layout:v1", "is the source")
	expectRun(t, 1, "convert "+from+" oci:"+home, "neither empty nor an OCI layout")
	expectRun(t, 1, "convert "+from+" oci:"+from+"/index.json", "cannot hold an OCI layout")
	expectRun(t, 1, "convert "+from+" oci:"+home+"/new:a%b", "cannot be a tag")
	expectRun(t, 1, "convert "+repository+"/testdata/sample.tar oci:"+home+"/new", "not a container image")
	expectRun(t, 2, "convert "+from+" "+home+"/new", "DEST is oci:DIR")
	expectRun(t, 2, "convert -z xz "+from+" oci:"+home+"/new", "xz")
	expectRun(t, 2, "convert --verity separate "+from+" oci:"+home+"/new", "--verity append")
	expectRun(t, 2, "convert "+from, "usage")
	expectEqual(t, listing(t, home), before)

	expectRun(t, 0, "convert "+from+" oci:"+from+":v2")
	expectRun(t, 0, "convert -z none oci:"+from+":v1 oci:"+from+":v2")
	expectRun(t, 0, "diff oci:"+from+":v1 oci:"+from+":v2")
}

func TestConvertLabelsEveryLayerByTheImagesPolicy(t *testing.T) {
	const files = "etc/selinux/own/contexts/files/"
	from, out := ocitest.Stack(t, baseLayer, appLayer, ocitest.Layer("etc/selinux/config=SELINUXTYPE=own\n",
		files+"file_contexts=/.* u:r:any_t:s0\n", files+"file_contexts.local=/usr/lib/.* u:r:lib_t:s0\n")), t.TempDir()
	converted(t, "--file-contexts auto "+from+" oci:"+out+"/layout")
	expectRun(t, 0, "build --file-contexts auto -o "+out+"/flat "+from)
	expectRun(t, 0, "getfattr -n security.selinux "+out+"/flat /usr/lib/m.so", "lib_t")
	expectRun(t, 0, "verify "+out+"/flat "+out+"/layout")
}

func TestConvertSealsLayersAndFillsTheCache(t *testing.T) {
	implies := ocitest.Layer("etc/new=1") // and takes the private directory over from below
	from, out, cache := ocitest.Stack(t, baseLayer, implies, appLayer), t.TempDir(), t.TempDir()
	entry := func(layer []byte) string {
		hex := digest.FromBytes(layer).Encoded()
		return filepath.Join(cache, "sha256", hex[:2], hex+".erofs")
	}
	report := converted(t, "--verity append --layer-cache "+cache+" "+from+" oci:"+out)
	layers := report.Images[0].Layers
	manifest, _ := os.ReadFile(blobPath(out, report.Digest))
	for _, layer := range layers {
		expectRun(t, 0, "verify --root-hash "+layer.RootHash+" "+blobPath(out, layer.Digest))
		expectEqual(t, bytes.Contains(manifest, []byte(`"org.erofs.dmverity.root_digest":"sha256:`+layer.RootHash)), true)
	}
	expectRun(t, 0, "diff "+from+" "+out)
	sidecar, _ := os.ReadFile(entry(baseLayer) + ".dmverity")
	expectEqual(t, string(sidecar), fmt.Sprintf(`{"roothash":"%s","hashoffset":%d}`, layers[0].RootHash, layers[0].HashOffset))
	expectRun(t, 0, "verify --root-hash "+layers[0].RootHash+" "+entry(baseLayer))

	// An entry serves every image that has the tar, so it holds nothing of this one's lower layers.
	expectRun(t, 0, "ls -l "+blobPath(out, layers[1].Digest), "drwx------")
	expectRun(t, 0, "ls -l "+entry(implies), "drwxr-xr-x")
	expectRun(t, 0, "convert --layer-cache "+cache+" "+from, "is not in the layer cache", "etc/motd")
	for _, stale := range []string{entry(appLayer), entry(baseLayer) + ".dmverity"} {
		_, err := os.Stat(stale)
		expectEqual(t, os.IsNotExist(err), true)
	}
}

func TestConvertTakesOwnersAndXattrRulesForTheWholeImage(t *testing.T) {
	from := ocitest.Stack(t, baseLayer, ocitest.Layer("etc/passwd=app:x:70:80::/:"), appLayer)
	for _, flags := range []string{"--strict --owner app:9 --exclude-xattr * ", "--no-xattrs --mtime 1 "} {
		out := t.TempDir()
		converted(t, flags+from+" oci:"+out+"/layout")
		expectRun(t, 0, "build -o "+out+"/flat "+flags+from)
		expectRun(t, 0, "verify "+out+"/flat "+out+"/layout")
	}
}

// A release wrote it from these two layers, and it is never rewritten.
func TestReleasedConversionOpens(t *testing.T) {
	expectRun(t, 0, "diff "+repository+"/testdata/released/1-converted "+ocitest.Stack(t, baseLayer, appLayer))
}
