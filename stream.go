package mkimg

import (
	"context"
	"errors"
	"io"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/internal/read/extract"
)

var errNilWriter = errors.New("the writer is nil")

// BuildToWriter is Build for a stream, such as a pipe or an upload. The first bytes of an image are
// the last to be known, so it is made in a file in os.TempDir, and w gets nothing unless it is whole.
func BuildToWriter(ctx context.Context, w io.Writer, options Options, sources ...source.Source) (*Result, error) {
	if w == nil {
		return nil, errNilWriter
	}
	staged, err := outfile.CreateFor("the image", w)
	if err != nil {
		return nil, err
	}
	defer staged.Close()
	result, err := BuildTo(ctx, staged, options, sources...)
	if err == nil {
		err = staged.Commit(ctx, result.ImageBytes)
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

// TarOptions say what WriteTar takes. The zero value takes the whole image.
type TarOptions struct {
	// Paths, which may be globs, take only what they name, with all below it and the way to it.
	Paths []string
	// MaxBytes refuses an image that expands to more. 0 means 16 GiB plus 1,000 times the image.
	MaxBytes int64
}

// WriteTar writes an image's tree as a pax archive, with its xattrs, ACLs, hard links and holes.
// The warnings tell of sockets, which no tar can hold. A damaged tree is an error before w gets a byte.
func WriteTar(ctx context.Context, w io.Writer, image *lookup.Image, options TarOptions) ([]Warning, error) {
	if w == nil {
		return nil, errNilWriter
	} else if image == nil {
		return nil, errors.New("the image is nil")
	}
	wanted, err := extract.Paths(image, options.Paths)
	if err != nil {
		return nil, err
	}
	plan, err := extract.NewPlan(ctx, image, extract.Options{Wanted: wanted, MaxBytes: options.MaxBytes})
	if err != nil {
		return nil, err
	}
	result, err := plan.WriteTar(ctx, w)
	if err != nil {
		return nil, err
	}
	return result.Warnings, nil
}
