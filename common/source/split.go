package source

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci"
	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
	"github.com/mkimg/mkimg/common/tree"
)

// ContainerImage is a container image for one platform, layer by layer.
type ContainerImage struct {
	// Names are its tags or whole names, where it was found.
	Names    []string
	Platform spec.Platform
	// Config is the configuration, as JSON. Annotations are the manifest's.
	Config      []byte
	Annotations map[string]string
	// Layers starts with the lowest.
	Layers []Layer
	// Warnings tell what was lost in reading the layers.
	Warnings []tree.Warning
	// Open opens a file as all layers together have it.
	Open func(path string) (io.ReadCloser, error)
}

// Layer is one layer of a ContainerImage.
type Layer struct {
	// Source is the layer for overlayfs: mounted over the lower ones, it gives the tree that unpacking
	// would. For that it may repeat something of them, such as the target of a hard link.
	Source Source
	// DiffID is the digest of the layer as it came, decompressed. Tar is those bytes, or nil if they
	// are an EROFS image.
	DiffID digest.Digest
	Tar    *io.SectionReader
}

// Split calls use for the container image in s, once for each Linux platform that the options of s
// leave. An image can be read until use returns. skipped has a sentence for each platform that was
// left out. Of options, those count that are about means and limits.
func Split(ctx context.Context, s Source, options LoadOptions, use func(*ContainerImage) error) (skipped []string, err error) {
	options = LoadOptions{
		Jobs: options.Jobs, Memory: options.Memory, NewScratch: options.NewScratch, MaxEntries: options.MaxEntries, OpenImage: options.OpenImage,
	}
	l := newLoader(ctx, tree.New(), nil, options)
	s.own(l.Spool)
	container, err := asContainer(l, s)
	if err != nil {
		return nil, err
	}
	images, skipped, err := container.origin.Platforms(l, container.options.forImage())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", container.name, err)
	}
	for _, image := range images {
		if err := container.split(newLoader(ctx, tree.New(), nil, options), image, use); err != nil {
			return nil, err
		}
	}
	return skipped, nil
}

func asContainer(l *load.Loader, s Source) (*containerSource, error) {
	switch s := s.(type) {
	case *containerSource:
		return s, nil
	case *tarSource:
		origin, err := s.findImage(l)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		if origin != nil {
			return &containerSource{name: s.name, origin: origin, options: s.options}, nil
		}
	}
	return nil, ErrNotContainer
}

// ErrNotContainer is Split's error for a source of another kind.
var ErrNotContainer = errors.New("not a container image")

func (s *tarSource) findImage(l *load.Loader) (*oci.Origin, error) {
	r, stop, err := tarball.Open(l, s.blob)
	if err != nil {
		return nil, err
	}
	defer stop()
	return oci.InArchive(l, r)
}

func (s *containerSource) split(l *load.Loader, image *catalog.Image, use func(*ContainerImage) error) error {
	var held resources
	defer held.Close()
	held.own(l.Spool)
	l.Own = held.own
	config, err := image.Config.ReadDocument(l.Ctx)
	if err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	splitter := load.NewSplitter(l)
	layers, err := s.origin.Split(splitter, image, s.options.forImage())
	if err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	result := &ContainerImage{
		Names: image.Names, Platform: image.Platform, Config: config, Annotations: image.Annotations,
		Warnings: l.Tree.Warnings(), Open: splitter.Open,
	}
	for _, layer := range layers {
		result.Layers = append(result.Layers, Layer{Source: &layerSource{changes: layer.Changes}, DiffID: layer.DiffID, Tar: layer.Tar})
	}
	return use(result)
}

type layerSource struct {
	resources
	changes *load.Changes
}

func (s *layerSource) load(l *load.Loader) error { return s.changes.AddTo(l) }
