package convert

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/opencontainers/go-digest"
	specs "github.com/opencontainers/image-spec/specs-go"
	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg/common/source"
)

// osFeature keeps runtimes that cannot mount EROFS layers from picking the image.
const osFeature = "erofs"

var schemaVersion = specs.Versioned{SchemaVersion: 2}

// manifest is a manifest or an index, with its descriptor.
type manifest struct {
	spec.Descriptor
	document []byte
}

func descriptorOf(mediaType string, document []byte) spec.Descriptor {
	return spec.Descriptor{MediaType: mediaType, Digest: digest.FromBytes(document), Size: int64(len(document))}
}

// describe stores an image's new configuration, and returns its manifest.
func (r *run) describe(ctx context.Context, image *source.ContainerImage, layers []Layer) (manifest, error) {
	m := spec.Manifest{Versioned: schemaVersion, MediaType: spec.MediaTypeImageManifest, Layers: []spec.Descriptor{}, Annotations: image.Annotations}
	diffIDs := []digest.Digest{}
	for _, layer := range layers {
		m.Layers, diffIDs = append(m.Layers, layer.descriptor()), append(diffIDs, layer.Digest)
	}
	config, err := rewriteConfig(image.Config, diffIDs)
	if err != nil {
		return manifest{}, fmt.Errorf("the image's configuration: %w", err)
	}
	m.Config = descriptorOf(spec.MediaTypeImageConfig, config)
	if err := r.putConfig(ctx, m.Config, config); err != nil {
		return manifest{}, err
	}
	document, err := json.Marshal(m)
	d := descriptorOf(m.MediaType, document)
	d.Platform = new(image.Platform)
	d.Platform.OSFeatures = withFeature(d.Platform.OSFeatures)
	return manifest{d, document}, err
}

// rewriteConfig changes two fields. All others stay, known to us or not: the history too, as the
// layers are still one for one.
func rewriteConfig(config []byte, diffIDs []digest.Digest) ([]byte, error) {
	var fields map[string]json.RawMessage
	var platform spec.Platform
	if err := errors.Join(json.Unmarshal(config, &fields), json.Unmarshal(config, &platform)); err != nil {
		return nil, err
	}
	if fields == nil {
		return nil, errors.New("it is null")
	}
	var rootErr, featuresErr error
	fields["rootfs"], rootErr = json.Marshal(spec.RootFS{Type: "layers", DiffIDs: diffIDs})
	fields["os.features"], featuresErr = json.Marshal(withFeature(platform.OSFeatures))
	rewritten, err := json.Marshal(fields)
	return rewritten, errors.Join(rootErr, featuresErr, err)
}

func withFeature(features []string) []string {
	if slices.Contains(features, osFeature) {
		return features
	}
	return append(slices.Clone(features), osFeature)
}

func (r *run) putConfig(ctx context.Context, d spec.Descriptor, config []byte) error {
	file, err := r.Destination.NewFile()
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.Write(config); err != nil {
		return err
	}
	_, err = r.putBlob(ctx, d, file)
	return err
}

// commit hands over the manifests, under an index if there are several.
func (r *run) commit(ctx context.Context) error {
	top := r.manifests[0]
	if len(r.manifests) > 1 {
		index := spec.Index{Versioned: schemaVersion, MediaType: spec.MediaTypeImageIndex}
		for _, m := range r.manifests {
			if err := r.Destination.PutManifest(ctx, m.Descriptor, m.document); err != nil {
				return err
			}
			index.Manifests = append(index.Manifests, m.Descriptor)
		}
		document, err := json.Marshal(index)
		if err != nil {
			return err
		}
		top = manifest{descriptorOf(index.MediaType, document), document}
	}
	r.report.Digest = top.Digest
	return r.Destination.Commit(ctx, top.Descriptor, top.document)
}
