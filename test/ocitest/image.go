// Package ocitest makes container images for tests, and serves them from a registry in memory.
package ocitest

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/opencontainers/go-digest"
	specs "github.com/opencontainers/image-spec/specs-go"
	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// Layer returns a tar. A member is "dir/", "file=data", "symlink->target", "link=>target" or the
// name of an empty file. After a space may come "private", for another mode, owner and xattr.
func Layer(members ...string) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, member := range members {
		member, private := strings.CutSuffix(member, " private")
		h := tar.Header{Typeflag: tar.TypeReg, Mode: 0o755, ModTime: time.Unix(1700000000, 0)}
		var data string
		switch {
		case strings.Contains(member, "=>"):
			h.Typeflag = tar.TypeLink
			h.Name, h.Linkname, _ = strings.Cut(member, "=>")
		case strings.Contains(member, "->"):
			h.Typeflag, h.Mode = tar.TypeSymlink, 0o777
			h.Name, h.Linkname, _ = strings.Cut(member, "->")
		case strings.HasSuffix(member, "/"):
			h.Typeflag, h.Name = tar.TypeDir, member
		default:
			h.Name, data, _ = strings.Cut(member, "=")
			h.Size = int64(len(data))
		}
		if private {
			h.Mode, h.Uid, h.Gid, h.PAXRecords = 0o700, 7, 8, map[string]string{"SCHILY.xattr.user.private": "yes"}
		}
		check(w.WriteHeader(&h))
		_, err := w.Write([]byte(data))
		check(err)
	}
	check(w.Close())
	return out.Bytes()
}

// check is for what cannot fail unless a test is miswritten.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

// Blobs holds documents and layers by their digests.
type Blobs map[digest.Digest][]byte

// Add adds a blob.
func (b Blobs) Add(mediaType string, data []byte) spec.Descriptor {
	b[digest.FromBytes(data)] = data
	return spec.Descriptor{MediaType: mediaType, Digest: digest.FromBytes(data), Size: int64(len(data))}
}

// JSON encodes a document.
func JSON[T any](document T) []byte {
	data, err := json.Marshal(document)
	check(err)
	return data
}

// Decode returns a document.
func Decode[T any](b Blobs, d spec.Descriptor) (document T) {
	check(json.Unmarshal(b[d.Digest], &document))
	return document
}

// Image adds an image of gzipped layers for OS/ARCH, and returns its manifest's descriptor.
func (b Blobs) Image(platform string, layers ...[]byte) spec.Descriptor {
	config := spec.Image{RootFS: spec.RootFS{Type: "layers"}, Config: spec.ImageConfig{Cmd: []string{"/bin/sh"}}}
	config.OS, config.Architecture, _ = strings.Cut(platform, "/")
	manifest := spec.Manifest{Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: spec.MediaTypeImageManifest}
	for _, layer := range layers {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, err := w.Write(layer)
		check(err)
		check(w.Close())
		manifest.Layers = append(manifest.Layers, b.Add(spec.MediaTypeImageLayerGzip, packed.Bytes()))
		config.RootFS.DiffIDs = append(config.RootFS.DiffIDs, digest.FromBytes(layer))
		config.History = append(config.History, spec.History{CreatedBy: "COPY . /"}, spec.History{CreatedBy: "ENV A=<b>", EmptyLayer: true})
	}
	manifest.Config = b.Add(spec.MediaTypeImageConfig, JSON(config))
	d := b.Add(manifest.MediaType, JSON(manifest))
	d.Platform = &config.Platform
	return d
}

func indexOf(manifests []spec.Descriptor) []byte {
	return JSON(spec.Index{Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: spec.MediaTypeImageIndex, Manifests: manifests})
}

// Index adds an index.
func (b Blobs) Index(manifests ...spec.Descriptor) spec.Descriptor {
	return b.Add(spec.MediaTypeImageIndex, indexOf(manifests))
}

// WriteLayout writes an OCI layout in which top has the tag v1.
func (b Blobs) WriteLayout(dir string, top spec.Descriptor) error {
	failures := []error{os.MkdirAll(filepath.Join(dir, "blobs", "sha256"), 0o755)}
	write := func(name string, data []byte) {
		failures = append(failures, os.WriteFile(filepath.Join(dir, name), data, 0o644))
	}
	for id, data := range b {
		write(filepath.Join("blobs", "sha256", id.Encoded()), data)
	}
	top.Annotations = map[string]string{spec.AnnotationRefName: "v1"}
	write(spec.ImageIndexFile, indexOf([]spec.Descriptor{top}))
	write(spec.ImageLayoutFile, JSON(spec.ImageLayout{Version: spec.ImageLayoutVersion}))
	return errors.Join(failures...)
}

// Layout is WriteLayout into a new directory, which it returns.
func (b Blobs) Layout(t testing.TB, top spec.Descriptor) string {
	dir := filepath.Join(t.TempDir(), "layout")
	check(b.WriteLayout(dir, top))
	return dir
}

// Stack writes the layout of one image, lowest layer first.
func Stack(t testing.TB, layers ...[]byte) string {
	b := Blobs{}
	return b.Layout(t, b.Image("linux/amd64", layers...))
}
