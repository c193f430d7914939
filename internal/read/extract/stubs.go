package extract

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
)

// ErrDataElsewhere tells that a file is a stub: the image has its metadata, and zeros for its data.
var ErrDataElsewhere = errors.New("the data is not in the image")

// Overlayfs takes the data of a file that is marked metacopy from a lower layer, at the path in
// redirect. Every file of over 64 bytes in a composefs image is such a stub.
var stubMarks = [...]struct{ metacopy, redirect lookup.XattrKey }{
	{lookup.NewXattrKey("trusted.overlay.metacopy"), lookup.NewXattrKey("trusted.overlay.redirect")},
	{lookup.NewXattrKey("user.overlay.metacopy"), lookup.NewXattrKey("user.overlay.redirect")},
}

// CheckDataIsHere returns an error that wraps ErrDataElsewhere if n is a stub.
func CheckDataIsHere(n *lookup.Node) error {
	if n.Mode.Type() != tree.Regular || n.Size == 0 {
		return nil
	}
	for _, mark := range stubMarks {
		_, marked, err := n.Xattr(mark.metacopy)
		if err != nil {
			return err
		}
		if marked {
			return checkMarked(n, mark.redirect)
		}
	}
	return nil
}

func checkMarked(n *lookup.Node, redirect lookup.XattrKey) error {
	if empty, err := isAllZeros(n); err != nil || !empty {
		return err
	}
	object, found, err := n.Xattr(redirect)
	switch {
	case err != nil:
		return err
	case found:
		return fmt.Errorf("%w: it is the file %s of a lower overlayfs layer or a composefs object store, which OpenOptions.Objects names", ErrDataElsewhere, object)
	}
	return fmt.Errorf("%w: it is in a lower overlayfs layer", ErrDataElsewhere)
}

func isAllZeros(n *lookup.Node) (bool, error) {
	data, err := n.Data()
	if err != nil {
		return false, err
	}
	errHasData := errors.New("a byte is not zero")
	err = new(lookup.Scanner).Scan(data, func(_ int64, piece []byte) error {
		if bytes.Count(piece, zeros[:1]) < len(piece) {
			return errHasData
		}
		return nil
	})
	if errors.Is(err, errHasData) {
		return false, nil
	}
	return err == nil, err
}
