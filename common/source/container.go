package source

import (
	"fmt"
	"slices"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
)

// layoutSource is a directory that holds a container image.
type layoutSource struct {
	resources
	path    string
	origin  *oci.Origin
	options Options
}

func (s *layoutSource) load(l *load.Loader) error {
	if err := l.CheckInputFolder(s.path); err != nil {
		return err
	}
	if err := s.origin.Flatten(l, s.options.forImage()); err != nil {
		return fmt.Errorf("%s: %w", s.path, err)
	}
	return nil
}

func (o Options) forImage() oci.Options {
	return oci.Options{Tag: o.Tag, Platform: o.Platform, Aufs: o.Aufs}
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
