package source

import (
	"fmt"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci"
)

// layoutSource is a directory that holds a container image.
type layoutSource struct {
	resources
	path    string
	options Options
}

func (s *layoutSource) load(l *load.Loader) error {
	if err := l.CheckInputFolder(s.path); err != nil {
		return err
	}
	if err := oci.Load(l, oci.HostFiles(s.path), s.options.forImage()); err != nil {
		return fmt.Errorf("%s: %w", s.path, err)
	}
	return nil
}

func (o Options) forImage() oci.Options {
	return oci.Options{Tag: o.Tag, Platform: o.Platform, Aufs: o.Aufs}
}
