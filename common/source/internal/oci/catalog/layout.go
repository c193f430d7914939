package catalog

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"regexp"
	"slices"

	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// manifestFile is a list of images after docker save, and a manifest or an index after skopeo.
const manifestFile = "manifest.json"

// A Layout is one way to keep container images in files.
type Layout func(context.Context, *Catalog, Files) error

// Read lists the images in files.
func (read Layout) Read(ctx context.Context, files Files, choice Choice) (*Catalog, error) {
	c := &Catalog{choice: choice}
	return c, read(ctx, c, files)
}

// Recognize returns the layout that files look like, even if they are damaged, or nil for an
// ordinary tree. No single name is enough: web applications have a manifest.json and an index.json.
func Recognize(ctx context.Context, files Files) Layout {
	hasMarker, hasIndex := exists(files, spec.ImageLayoutFile), exists(files, spec.ImageIndexFile)
	hasBlobs := slices.ContainsFunc(files.List(spec.ImageBlobsDir+"/sha256", sampleSize), blobName.MatchString)
	if hasMarker && (hasIndex || hasBlobs) || hasIndex && hasBlobs {
		return readOCI
	}
	hasManifest := exists(files, manifestFile)
	manifest, err := fileBlob(files, manifestFile).readAll(ctx)
	switch {
	case hasManifest && err != nil && !errors.Is(err, errTooLarge):
		return refusal(err)
	case isSavedList(manifest):
		return readSaved
	case isManifest(manifest) || hasDirVersion(ctx, files):
		return readDir
	}
	names := files.List(".", sampleSize)
	switch {
	case hasManifest && !json.Valid(manifest) && (hasBlobs || slices.ContainsFunc(names, blobName.MatchString)):
		return readSaved // which says what is wrong with it
	case slices.ContainsFunc(names, func(name string) bool { return isLegacyStep(files, name) }):
		return readLegacy
	case exists(files, "overlay-images/images.json") || exists(files, "vfs-images/images.json"):
		return refusal(errors.New("this is Podman's own storage, not an image; podman save writes one"))
	}
	return nil
}

// sampleSize is how many names of a directory are looked at. Nearly all in a layout are blobs.
const sampleSize = 32

func refusal(err error) Layout {
	return func(context.Context, *Catalog, Files) error { return err }
}

func isSavedList(document []byte) bool {
	var saved []savedImage
	return json.Unmarshal(document, &saved) == nil && len(saved) > 0 && saved[0].Config != "" &&
		bytes.Contains(document, []byte(`"Layers"`))
}

func isManifest(document []byte) bool {
	var m manifestOrIndex
	if json.Unmarshal(document, &m) != nil {
		return false
	}
	return m.Config != nil && m.Config.Digest != "" || len(m.Manifests) > 0 && m.Manifests[0].Digest != "" || len(m.FSLayers) > 0
}

var (
	blobName = regexp.MustCompile(`^(sha(256|512)[:-])?([0-9a-f]{64}){1,2}(\.tar|\.tar\.gz|\.json|\.manifest\.json)?$`)
	topName  = regexp.MustCompile(`^(blobs|ingest|refs|oci-layout|index\.json|manifest\.json|repositories|version|([0-9a-f]{64}\.)?signature-\d+)$`)
)

// IsTopName reports whether some layout has a file or a directory of this name at its top.
func IsTopName(name string) bool { return topName.MatchString(name) || blobName.MatchString(name) }

// Resembles is Recognize for when only the names at the top are left to go by.
func Resembles(names []string) bool {
	has := func(name string) bool { return slices.Contains(names, name) }
	if has(spec.ImageLayoutFile) {
		return has(spec.ImageIndexFile) || has(spec.ImageBlobsDir)
	}
	return (has(manifestFile) || has(repositoriesFile)) && slices.ContainsFunc(names, blobName.MatchString)
}
