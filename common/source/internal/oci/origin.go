package oci

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
	"github.com/mkimg/mkimg/common/tree"
)

// Origin is a place that holds container images.
type Origin struct {
	read func(context.Context, catalog.Choice) (*catalog.Catalog, error)
	// These two are for a registry.
	remote   bool
	progress func(bytes, total int64) // may be nil
}

// InRegistry returns the images under one reference.
func InRegistry(name string, registry catalog.Registry, progress func(bytes, total int64)) *Origin {
	return &Origin{remote: true, progress: progress, read: func(ctx context.Context, choice catalog.Choice) (*catalog.Catalog, error) {
		return catalog.ReadRegistry(ctx, name, registry, choice)
	}}
}

// InDirectory returns nil if the directory does not look like a container image.
func InDirectory(path string) *Origin { return inFiles(context.Background(), hostFiles(path)) }

func inFiles(ctx context.Context, files catalog.Files) *Origin {
	layout := catalog.Recognize(ctx, files)
	if layout == nil {
		return nil
	}
	return &Origin{read: func(ctx context.Context, choice catalog.Choice) (*catalog.Catalog, error) {
		return layout.Read(ctx, files, choice)
	}}
}

// MayBeInArchive looks at the first names in an archive, and consumes nothing. It spares a root file
// system on a pipe the copy that InArchive needs.
func MayBeInArchive(r *tarball.Reader) (bool, error) {
	paths, err := r.FirstPaths()
	return slices.ContainsFunc(paths, func(path string) bool { return catalog.IsTopName(topName(path)) }), err
}

func topName(path string) string {
	for name := range strings.SplitSeq(path, "/") {
		if name != "" && name != "." {
			return name
		}
	}
	return ""
}

// InArchive returns nil, and leaves r at its start, if the archive does not look like a container image.
func InArchive(l *load.Loader, r *tarball.Reader) (*Origin, error) {
	whole, err := r.AsFile(l.Spool)
	if err != nil {
		return nil, err
	}
	files, err := indexArchive(l, whole)
	if err != nil {
		return nil, err
	}
	return inFiles(l.Ctx, files), nil
}

// RefuseOverlooked fails for an archive that MayBeInArchive let by, and that proves to be a
// container image now that it is loaded. before and after are the entries of the root.
func RefuseOverlooked(before, after []tree.Entry) error {
	earlier := make(map[*tree.Inode]bool, len(before))
	for _, entry := range before {
		earlier[entry.Inode] = true
	}
	var names []string
	for _, entry := range after {
		if !earlier[entry.Inode] {
			names = append(names, entry.Name)
		}
	}
	if catalog.Resembles(names) {
		return errors.New("a container image follows other files in it; unpack it and give the directory, or " + plainAdvice)
	}
	return nil
}

const plainAdvice = "Options.Plain takes its files as they are"

// explain adds the way out to an error, unless another flag is the way out.
func (o *Origin) explain(ctx context.Context, err error) error {
	if err == nil || o.remote || ctx.Err() != nil || errors.As(err, new(catalog.ChoiceError)) {
		return err
	}
	return fmt.Errorf("%w; it was read as a container image, and %s", err, plainAdvice)
}

// pick is catalog.Catalog.Pick.
func (o *Origin) pick(ctx context.Context, choice catalog.Choice) (images []*catalog.Image, absent []string, err error) {
	c, err := o.read(ctx, choice)
	if err != nil {
		return nil, nil, err
	}
	return c.Pick()
}
