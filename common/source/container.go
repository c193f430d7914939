package source

import (
	"fmt"
	"slices"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
)

// containerSource is a container image in a directory or a registry. One in an archive is a tarSource.
type containerSource struct {
	resources
	name    string
	dir     string // empty for a registry
	origin  *oci.Origin
	options Options
}

func (s *containerSource) load(l *load.Loader) error {
	if s.dir != "" {
		if err := l.CheckInputFolder(s.dir); err != nil {
			return err
		}
	}
	if err := s.origin.Flatten(l, s.options.forImage()); err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return nil
}

func (o Options) forImage() oci.Options {
	return oci.Options{Tag: o.Tag, Platform: o.Platform, Aufs: o.Aufs, AddImage: o.addImageLayer}
}

// addArchive loads the container image in an archive, or else the archive's own members.
func (s *tarSource) addArchive(l *load.Loader, r *tarball.Reader) error {
	if s.options.Plain {
		return s.addMembers(l, r)
	}
	likely, err := oci.MayBeInArchive(r)
	if err != nil {
		return err
	}
	if !likely {
		before := slices.Clone(l.Tree.Root.Entries())
		if err := s.addMembers(l, r); err != nil {
			return err
		}
		return oci.RefuseOverlooked(before, l.Tree.Root.Entries())
	}
	origin, err := oci.InArchive(l, r)
	if err != nil {
		return err
	}
	if origin == nil {
		return s.addMembers(l, r)
	}
	return origin.Flatten(l, s.options.forImage())
}
