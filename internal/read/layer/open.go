// Package layer opens the EROFS layers of container images for package source, which imports no format.
package layer

import (
	"io"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs"
)

// Open is a source.LoadOptions.OpenImage.
func Open(r io.ReaderAt, size int64) (*lookup.Image, error) {
	storage := lookup.NewStorage(r, size, lookup.Options{})
	backend, err := erofs.NewReader(storage)
	if err != nil {
		return nil, err
	}
	return lookup.NewImage(storage, backend, nil)
}
