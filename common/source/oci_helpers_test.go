package source_test

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/mkimg/mkimg/common/source"
)

// layout is the files of a container image, by path.
type layout map[string][]byte

type object = map[string]any

func encode(value any) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

func digestOf(data []byte) string { return fmt.Sprintf("sha256:%x", sha256.Sum256(data)) }

func blobPath(data []byte) string { return "blobs/" + strings.Replace(digestOf(data), ":", "/", 1) }

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.NoCompression)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

// blob adds data and returns its descriptor.
func (l layout) blob(mediaType string, data []byte) object {
	l[blobPath(data)] = data
	return object{"mediaType": mediaType, "digest": digestOf(data), "size": len(data)}
}

// flavour is the media types of an image, and how its layers are stored.
type flavour struct {
	index, manifest, config, layer string
	pack                           func([]byte) []byte
}

var (
	ociPlain = flavour{
		"application/vnd.oci.image.index.v1+json", "application/vnd.oci.image.manifest.v1+json",
		"application/vnd.oci.image.config.v1+json", "application/vnd.oci.image.layer.v1.tar", slices.Clone[[]byte],
	}
	ociGzip    = flavour{ociPlain.index, ociPlain.manifest, ociPlain.config, ociPlain.layer + "+gzip", gzipped}
	dockerGzip = flavour{
		"application/vnd.docker.distribution.manifest.list.v2+json", "application/vnd.docker.distribution.manifest.v2+json",
		"application/vnd.docker.container.image.v1+json", "application/vnd.docker.image.rootfs.diff.tar.gzip", gzipped,
	}
)

func platformObject(platform string) object {
	parts := append(strings.Split(platform, "/"), "")
	return object{"os": parts[0], "architecture": parts[1], "variant": parts[2]}
}

func configOf(platform string, layers [][]byte) []byte {
	ids := []string{}
	for _, layer := range layers {
		ids = append(ids, digestOf(layer))
	}
	config := platformObject(platform)
	config["rootfs"] = object{"type": "layers", "diff_ids": ids}
	config["history"] = slices.Repeat([]object{{"created_by": "COPY"}}, len(layers))
	return encode(config)
}

// image adds an image and returns its manifest's descriptor.
func (l layout) image(f flavour, platform string, layers ...[]byte) object {
	descriptors := []object{}
	for _, layer := range layers {
		descriptors = append(descriptors, l.blob(f.layer, f.pack(layer)))
	}
	config := l.blob(f.config, configOf(platform, layers))
	return l.blob(f.manifest, encode(object{"schemaVersion": 2, "config": config, "layers": descriptors}))
}

func tagged(descriptor object, tag string) object {
	descriptor = maps.Clone(descriptor)
	descriptor["annotations"] = object{"org.opencontainers.image.ref.name": tag}
	return descriptor
}

func indexOf(manifests ...object) []byte {
	return encode(object{"schemaVersion": 2, "manifests": manifests})
}

func (l layout) withIndex(manifests ...object) layout {
	l["oci-layout"], l["index.json"] = []byte(`{"imageLayoutVersion":"1.0.0"}`), indexOf(manifests...)
	return l
}

func layoutOf(f flavour, layers ...[]byte) layout {
	l := layout{}
	return l.withIndex(tagged(l.image(f, "linux/amd64", layers...), "latest"))
}

// dockerSave returns what docker save wrote before it took up the OCI layout.
func dockerSave(tag string, layers ...[]byte) layout {
	config := configOf("linux/amd64", layers)
	configName, names := digestOf(config)[len("sha256:"):]+".json", []string{}
	l := layout{configName: config}
	for i, layer := range layers {
		names = append(names, fmt.Sprintf("%064x/layer.tar", i))
		l[names[i]] = layer
	}
	l["manifest.json"] = encode([]object{{"Config": configName, "RepoTags": []string{tag}, "Layers": names}})
	return l
}

func (l layout) dir(t testing.TB) string {
	root := t.TempDir()
	for name, data := range l {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o755))
		must(t, os.WriteFile(filepath.Join(root, name), data, 0o644))
	}
	return root
}

func (l layout) archive(more ...part) []byte {
	parts := []part{dir("./")}
	for _, name := range slices.Sorted(maps.Keys(l)) {
		parts = append(parts, file("./"+name, string(l[name])))
	}
	return archive(append(parts, more...)...)
}

func (l layout) source(t testing.TB, options Options) Source {
	return open(t, writeTemp(t, l.archive()), options)
}

// stack returns the source for layers, lowest first.
func stack(t testing.TB, layers ...[]byte) Source {
	return layoutOf(ociPlain, layers...).source(t, Options{})
}
