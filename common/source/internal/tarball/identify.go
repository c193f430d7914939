package tarball

import (
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/internal/base/filekind"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

var errNotTar = errors.New("not a tar archive")

// checkStart looks at the input's first bytes, and consumes none. Unless they are a header, it works
// out what the input is instead. That is no error yet: an empty archive starts with zeros, as do an
// ISO or EROFS image.
func (r *Reader) checkStart() error {
	first, err := r.in.peek(tarformat.BlockSize)
	switch {
	case err != nil && !isCut(err):
		return err
	case tarformat.StartsArchive(first) || len(r.in.unread) == 0 && (r.Vouched || r.MayBeEmpty):
		return nil
	case len(r.in.unread) == 0:
		return fmt.Errorf("%w: there is no data at byte 0", errNotTar)
	}
	_, _ = r.in.peek(filekind.HeadSize) // what there is will do, and the parser meets any fault again
	kind, known := filekind.Identify(r.in.unread)
	switch {
	case known:
		r.notTar = fmt.Errorf("%w: %v", errNotTar, kind)
	case err != nil:
		r.notTar = fmt.Errorf("%w, or %w", errNotTar, err)
	default:
		r.notTar = errNotTar
	}
	if err != nil {
		return r.notTar
	}
	return nil
}
