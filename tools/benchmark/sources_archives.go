package main

import (
	_ "crypto/sha256" // for package digest
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	oci "github.com/opencontainers/image-spec/specs-go/v1"
)

// archives are a tar of the tree and what is made of it. Compressing takes minutes, so the results
// are kept in the user's cache, under the tar's digest.
type archives struct {
	tar, cache string
	digest     digest.Digest
}

func (s *suite) archiveTree() (a archives, err error) {
	a.tar = filepath.Join(s.folder, "tree.tar")
	const steadyHeaders = "--pax-option=delete=atime,delete=ctime,exthdr.name=%d/PaxHeaders/%f"
	tar := job{args: []string{"tar", "--format=pax", steadyHeaders, "--sort=name", "--xattrs", "--xattrs-include=*", "-cf", a.tar, "-C", s.tree, "."}}
	if _, err := tar.run(); err != nil {
		return a, err
	}
	described, err := describe(a.tar)
	if err != nil {
		return a, err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return a, err
	}
	a.digest, a.cache = described.Digest, filepath.Join(cache, "mkimg", "benchmark")
	return a, os.MkdirAll(a.cache, 0o755)
}

// compressed returns the path of what a filter program makes of the tar.
func (a archives) compressed(suffix, program string, flags ...string) (string, error) {
	path := filepath.Join(a.cache, a.digest.Encoded()[:16]+".tar."+suffix)
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	out, err := os.CreateTemp(a.cache, "partial")
	if err != nil {
		return "", err
	}
	defer os.Remove(out.Name())
	command := exec.Command(program, append(flags, "-c", a.tar)...)
	command.Stdout, command.Stderr = out, os.Stderr
	if err := errors.Join(command.Run(), out.Close()); err != nil {
		return "", fmt.Errorf("%s: %w", program, err)
	}
	return path, os.Rename(out.Name(), path)
}

// writeLayout makes an OCI layout whose one layer is the gzipped tar.
func (a archives) writeLayout(folder, gzipped string) error {
	blobs := filepath.Join(folder, oci.ImageBlobsDir, string(digest.Canonical))
	layer, err := describe(gzipped)
	if err != nil {
		return err
	}
	layer.MediaType = oci.MediaTypeImageLayerGzip
	failures := []error{os.MkdirAll(blobs, 0o755)}
	_, err = job{args: []string{"cp", gzipped, filepath.Join(blobs, layer.Digest.Encoded())}}.run()
	failures = append(failures, err)
	encode := func(document any) []byte {
		data, err := json.Marshal(document)
		failures = append(failures, err)
		return data
	}
	store := func(mediaType string, data []byte) oci.Descriptor {
		d := oci.Descriptor{MediaType: mediaType, Digest: digest.FromBytes(data), Size: int64(len(data))}
		failures = append(failures, os.WriteFile(filepath.Join(blobs, d.Digest.Encoded()), data, 0o644))
		return d
	}
	version := specs.Versioned{SchemaVersion: 2}
	config := store(oci.MediaTypeImageConfig, encode(oci.Image{
		Platform: oci.Platform{OS: "linux", Architecture: runtime.GOARCH},
		RootFS:   oci.RootFS{Type: "layers", DiffIDs: []digest.Digest{a.digest}},
	}))
	manifest := store(oci.MediaTypeImageManifest, encode(oci.Manifest{
		Versioned: version, MediaType: oci.MediaTypeImageManifest, Config: config, Layers: []oci.Descriptor{layer},
	}))
	index, marker := encode(oci.Index{Versioned: version, Manifests: []oci.Descriptor{manifest}}), encode(oci.ImageLayout{Version: oci.ImageLayoutVersion})
	return errors.Join(append(failures,
		os.WriteFile(filepath.Join(folder, oci.ImageIndexFile), index, 0o644),
		os.WriteFile(filepath.Join(folder, oci.ImageLayoutFile), marker, 0o644),
	)...)
}

func describe(path string) (d oci.Descriptor, err error) {
	file, err := os.Open(path)
	if err != nil {
		return d, err
	}
	defer file.Close()
	digester := digest.Canonical.Digester()
	d.Size, err = io.Copy(digester.Hash(), file)
	d.Digest = digester.Digest()
	return d, err
}
