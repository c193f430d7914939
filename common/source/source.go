package source

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mkimg/mkimg/common/source/internal/load"
)

// A Source is a tree of files that Load can read. One that reads a stream can be loaded once.
type Source interface {
	// Close releases files and temporary space. The source's data can no longer be read.
	Close() error

	load(*load.Loader) error
	own(io.Closer)
}

// Options say how to read a source. Each is ignored by the kinds that it does not concern.
type Options struct {
	// Tag picks one of several images in an OCI layout or archive: by tag, full name or digest.
	Tag string
	// Platform picks from a multi-platform image, as OS/ARCH or OS/ARCH/VARIANT.
	Platform string
	// Aufs keeps a tar, or an image of one layer, as an overlayfs layer: ".wh." members become
	// whiteouts and opaque directories. Images that are stacked keep theirs.
	Aufs bool
	// Plain takes an OCI layout or archive as the directory or tar that it also is, and the
	// whiteouts of stacked images as the devices that they also are.
	Plain bool
	// MayBeEmpty takes no bytes at all as a tar without members, and not as a failed pipe.
	MayBeEmpty bool
	// IgnoreZeros reads a tar on past its end marker, as for archives that were joined with cat.
	IgnoreZeros bool
	// MaxBytes is the most data and xattrs that an EROFS or SquashFS image may expand to. 0 means
	// 16 GiB plus 1,000 times the image.
	MaxBytes int64
}

// resources is what a source must close. It gives a Source all methods but load.
type resources struct{ closers []io.Closer }

func (r *resources) own(c io.Closer) { r.closers = append(r.closers, c) }

func (r *resources) Close() error {
	var err error
	for _, c := range slices.Backward(r.closers) {
		err = errors.Join(err, c.Close())
	}
	r.closers = nil
	return err
}

// nilSource stands for a source that was made of nothing, so that Load can say so.
type nilSource struct {
	resources
	what string
}

func (s *nilSource) load(*load.Loader) error {
	return fmt.Errorf("a source was given a nil %s", s.what)
}
