package source_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	. "github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

// fromStdin returns the source "-", with data on a pipe.
func fromStdin(t testing.TB, data []byte) Source {
	r, w, err := os.Pipe()
	must(t, err)
	go func() {
		_, _ = w.Write(data)
		_ = w.Close()
	}()
	saved := os.Stdin
	os.Stdin = r
	defer func() { os.Stdin = saved }()
	t.Cleanup(func() { _ = r.Close() })
	return open(t, "-", Options{})
}

func TestEveryPackagingGivesOneImage(t *testing.T) {
	large := strings.Repeat("more than a spool holds in memory\n", 40000)
	layers := [][]byte{
		append(archive(file("a", "1"), file("gone", "2"), file("large", large)), make([]byte, 10240)...),
		{},
		file("unpadded", "3")[:513],
		{},
		archive(marker(".wh.gone")),
	}
	got := load(t, LoadOptions{}, stack(t, layers...))
	equal(t, strings.Replace(got.outline(), large, "…", 1), "a=1 large=… unpadded=3")

	zstd := ociPlain
	zstd.layer, zstd.pack = ociPlain.layer+"+zstd", func(data []byte) []byte { return compress(t, "zstd", data) }
	saved := dockerSave("app:1", layers...)
	untagged := layout{}.withIndex()
	maps.Copy(untagged, saved)
	linked, twin := maps.Clone(saved), fmt.Sprintf("%064x/layer.tar", 3)
	delete(linked, twin)

	want := imageBytes(t, mkimg.Options{}, stack(t, layers...))
	check := func(name string, s Source) {
		if !bytes.Equal(imageBytes(t, mkimg.Options{Jobs: 1 + len(name)%3}, s), want) {
			t.Errorf("%s gives another image", name)
		}
	}
	check("a layer as a symlink", fromStdin(t, linked.archive(symlink(twin, fmt.Sprintf("../%064x/layer.tar", 1)))))
	for name, l := range map[string]layout{
		"gzip": layoutOf(ociGzip, layers...), "zstd": layoutOf(zstd, layers...), "Docker's types": layoutOf(dockerGzip, layers...),
		"docker save": saved, "docker save by id": untagged,
	} {
		check(name+" as a directory", open(t, l.dir(t), Options{}))
		check(name+" as an archive", l.source(t, Options{}))
		check(name+" as a compressed archive", open(t, writeTemp(t, gzipped(l.archive())), Options{}))
		check(name+" on a pipe", fromStdin(t, l.archive()))
	}
}

func TestImageThatUmociWrote(t *testing.T) {
	image, content := t.TempDir()+"/image", t.TempDir()
	must(t, os.WriteFile(content+"/f", []byte("x"), 0o644))
	for _, command := range []string{
		"init --layout IMAGE", "new --image IMAGE:v1",
		"insert --rootless --image IMAGE:v1 CONTENT /a", "insert --rootless --image IMAGE:v1 CONTENT /b",
		"insert --rootless --image IMAGE:v1 --tag v2 --whiteout /a",
	} {
		imagetest.Run(t, "umoci", strings.Fields(strings.NewReplacer("IMAGE", image, "CONTENT", content).Replace(command))...)
	}
	equal(t, load(t, LoadOptions{}, open(t, image, Options{Tag: "v1"})).outline(), "a/ a/f=x b/ b/f=x")
	packed := imagetest.Run(t, "tar", "-c", "-C", image, ".")
	equal(t, load(t, LoadOptions{}, open(t, writeTemp(t, packed), Options{Tag: "v2"})).outline(), "b/ b/f=x")
}

func TestChoiceOfImage(t *testing.T) {
	l := layout{}
	image := func(platform, name string) object {
		descriptor := l.image(ociPlain, platform, archive(file(name, "")))
		descriptor["platform"] = platformObject(platform)
		return descriptor
	}
	absent := layout{}.image(ociPlain, "linux/s390x", archive())
	absent["platform"] = platformObject("linux/s390x")
	index := func(manifests ...object) object { return l.blob(dockerGzip.index, indexOf(manifests...)) }
	single, arm64 := l.image(ociPlain, "linux/amd64", archive(file("single", ""))), image("linux/arm64/v8", "arm64")
	signature := l.blob(ociPlain.manifest, encode(object{"schemaVersion": 2, "config": l.blob("application/vnd.oci.empty.v1+json", []byte("{}"))}))
	l.withIndex(
		tagged(single, "example.org/team/app:1.0"), tagged(single, "example.org/team/app:latest"),
		tagged(index(image("linux/amd64", "amd64"), arm64, image("linux/arm/v6", "v6"), image("linux/arm/v7", "v7"), absent), "multi"),
		tagged(index(absent, arm64, image("unknown/unknown", "attestation"), signature), "pulled"),
	)
	for _, test := range []struct{ tag, platform, want string }{
		{"1.0", "", "single="}, {"app:1.0", "", "single="}, {"team/app", "", "single="}, {"example.org/team/app:1.0", "linux/amd64", "single="},
		{single["digest"].(string), "", "single="}, {arm64["digest"].(string), "", "arm64="},
		{"multi", "linux/amd64", "amd64="}, {"multi", "linux/x86_64", "amd64="}, {"multi", "linux/arm64", "arm64="},
		{"multi", "linux/arm64/v8", "arm64="}, {"multi", "linux/arm/v7", "v7="}, {"", "linux/arm/v6", "v6="}, {"", "linux/arm64", "arm64="},
		{"pulled", "", "arm64="},
		{"", "", `Options.Tag: "example.org/team/app:1.0", "example.org/team/app:latest", "multi", "pulled"`},
		{"pp:1.0", "", `no image has the tag "pp:1.0"`},
		{"multi", "", `Options.Platform: "linux/amd64", "linux/arm/v6", "linux/arm/v7", "linux/arm64"`},
		{"multi", "linux/arm", `Options.Platform: "linux/arm/v6", "linux/arm/v7"`},
		{"multi", "linux/s390x", "linux/s390x is listed, but was not pulled"},
		{"1.0", "linux/arm64", `no image is for the platform linux/arm64; there is "linux/amd64"`},
		{"multi", "arm64", "not OS/ARCH"},
	} {
		t.Run(test.tag+" "+test.platform, func(t *testing.T) {
			got, err := tryLoad(t, LoadOptions{}, l.source(t, Options{Tag: test.tag, Platform: test.platform}))
			if !strings.HasSuffix(test.want, "=") {
				wantError(t, err, test.want)
				return
			}
			must(t, err)
			equal(t, got.outline(), test.want)
		})
	}
	equal(t, load(t, LoadOptions{}, dockerSave("app:1", archive(file("f", ""))).source(t, Options{Tag: "1"})).outline(), "f=")
	for _, path := range []string{l.dir(t), writeTemp(t, l.archive())} {
		equal(t, load(t, LoadOptions{}, open(t, path, Options{Plain: true})).Root.Child("index.json") != nil, true)
	}
}

func TestEveryBlobIsChecked(t *testing.T) {
	layers := [][]byte{archive(file("a", "1")), archive(file("b", "2"))}
	lone := archive(file("large", strings.Repeat("enough for goroutines of its own\n", 10000)))
	for _, l := range []layout{
		layoutOf(ociPlain, layers...), layoutOf(ociGzip, layers...), dockerSave("app:1", layers...),
		layoutOf(ociPlain, lone), layoutOf(ociGzip, lone), dockerSave("app:1", lone),
	} {
		for name, data := range l {
			if slices.Contains([]string{"oci-layout", "index.json", "manifest.json"}, name) {
				continue
			}
			flipped := slices.Clone(data)
			flipped[len(data)*3/10] ^= 1
			for _, changed := range [][]byte{flipped, data[:len(data)-1], append(slices.Clone(data), 0)} {
				damaged := maps.Clone(l)
				damaged[name] = changed
				_, _, err := tryBuild(t, mkimg.Options{}, open(t, damaged.dir(t), Options{}))
				wantError(t, err, name, "digest")
			}
			damaged := maps.Clone(l)
			delete(damaged, name)
			_, err := tryLoad(t, LoadOptions{}, damaged.source(t, Options{}))
			wantError(t, err, name, "does not exist")
		}
	}
}

func TestBadImages(t *testing.T) {
	layer := archive(file("a", "1"))
	changed := func(change func(*flavour)) layout {
		f := ociGzip
		change(&f)
		return layoutOf(f, layer)
	}
	withManifest := func(manifest func(layout) object) layout {
		l := layout{}
		return l.withIndex(l.blob(ociPlain.manifest, encode(manifest(l))))
	}
	outside := dockerSave("app:1", layer)
	outside["manifest.json"] = bytes.Replace(outside["manifest.json"], []byte("/layer.tar"), []byte("/../../layer.tar"), 1)
	for want, l := range map[string]layout{
		"digest of the unpacked layer": changed(func(f *flavour) { f.pack = func([]byte) []byte { return gzipped(archive()) } }),
		"+encrypted":                   changed(func(f *flavour) { f.layer += "+encrypted" }),
		"no container image":           changed(func(f *flavour) { f.config = "application/vnd.cncf.helm.config.v1+json" }),
		"schema 1":                     withManifest(func(layout) object { return object{"schemaVersion": 1} }),
		"configuration lists 1": withManifest(func(l layout) object {
			return object{"config": l.blob(ociPlain.config, configOf("linux/amd64", [][]byte{layer}))}
		}),
		`digest "sha256:../x"`:          layout{}.withIndex(object{"digest": "sha256:../x"}),
		"index.json: invalid character": {"oci-layout": nil, "index.json": []byte("<html>")},
		"outside the image's directory": outside,
		"layer 2 (blobs/sha256/":        layoutOf(ociGzip, layer, layer[:700]),
		"named as a whiteout":           layoutOf(ociGzip, archive(file(".wh.d/f", ""))),
		`".." cannot be a file's name`:  layoutOf(ociGzip, layer, archive(marker("d/.wh..."))),
	} {
		_, err := tryLoad(t, LoadOptions{}, open(t, l.dir(t), Options{}))
		wantError(t, err, want, "Options.Plain")
	}
}

func TestAContainerImageIsLabelledByItsUppermostPolicy(t *testing.T) {
	const contexts, label = "etc/selinux/own/contexts/files/file_contexts", "system_u:object_r:upper_t:s0"
	layers := [][]byte{
		archive(file("etc/selinux/config", "SELINUXTYPE=own\n"), file(contexts, "/.* system_u:object_r:lower_t:s0\n")),
		archive(file("implied/f", "1"), file(contexts, "/.* "+label+"\n")),
	}
	eachFormat(t, func(t *testing.T, options mkimg.Options) {
		options.FileContexts = "auto"
		image, _ := build(t, options, fromStdin(t, layoutOf(ociGzip, layers...).archive()))
		for path, entry := range imagetest.Take(t, imagetest.Mount(t, image)) {
			if got := entry.Xattrs["security.selinux"]; got != label+"\x00" {
				t.Errorf("%s has the label %q", path, got)
			}
		}
	})
}

func TestALoneLayerNeedsNoTemporaryFile(t *testing.T) {
	layer := archive(file("large", strings.Repeat("more than a spool holds in memory\n", 40000)), file("small", "1"))
	noScratch := LoadOptions{NewScratch: func() (Scratch, error) { return nil, errors.New("no temporary file") }}
	load(t, noScratch, open(t, layoutOf(ociGzip, layer).dir(t), Options{}))
	_, err := tryLoad(t, noScratch, open(t, layoutOf(ociGzip, layer, archive()).dir(t), Options{}))
	wantError(t, err, "no temporary file")

	want := imageBytes(t, mkimg.Options{}, stack(t, layer, archive()))
	for jobs, f := range []flavour{ociPlain, ociGzip, ociGzip} {
		equal(t, bytes.Equal(imageBytes(t, mkimg.Options{Jobs: jobs}, open(t, layoutOf(f, layer).dir(t), Options{})), want), true)
	}
}
