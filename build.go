package mkimg

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/mkimg/mkimg/common/source"
)

// ErrOptions matches the errors that come from Options which are wrong or do not go together.
var ErrOptions = errors.New("wrong options")

type optionsError struct{ error }

func (e optionsError) Unwrap() []error { return []error{e.error, ErrOptions} }

// Build writes an image of the sources, of which later ones lie over earlier ones. The file
// appears whole or not at all: after an error, what was at that path is untouched. The caller
// closes the sources.
func Build(ctx context.Context, image string, options Options, sources ...source.Source) (*Result, error) {
	options.Format = cmp.Or(options.Format, formatOfName(image))
	job, err := newJob(&options, sources)
	if err != nil {
		return nil, err
	}
	outcome, err := job.WriteFile(ctx, image)
	if err != nil {
		return nil, err
	}
	return newResult(&options, outcome), nil
}

// Output is where BuildTo writes. Only what was written is read back, perhaps during another write.
type Output interface {
	io.ReaderAt
	io.WriterAt
}

// BuildTo is Build for an image that is not a file. Every byte of the image is written once, nearly
// in order, and the first ones last. Temporary files, if any are needed, go to os.TempDir.
func BuildTo(ctx context.Context, out Output, options Options, sources ...source.Source) (*Result, error) {
	if out == nil {
		return nil, errNilWriter
	}
	job, err := newJob(&options, sources)
	if err != nil {
		return nil, err
	}
	outcome, err := job.Write(ctx, out)
	if err != nil {
		return nil, err
	}
	return newResult(&options, outcome), nil
}

// Check returns the error that a build would give for the choice of format, codec and layout.
// It reads no file.
func (o Options) Check() error {
	if _, err := newWriter(&o); err != nil {
		return optionsError{err}
	}
	if err := o.checkVerity(); err != nil {
		return optionsError{err}
	}
	return nil
}
