package build

import (
	"context"
	"io"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/internal/base/verity"
)

// Verity is how an image is to be sealed.
type Verity struct {
	Append bool           // or else the tree is a file beside the image
	Tree   verity.Options // but for its Offset
	Signer *verity.Signer // may be nil
}

// Seal is what sealing gave.
type Seal struct {
	Tree                *verity.Tree
	RootHash, Signature []byte
	SideFiles           []string
}

// seal hashes all bytes of the finished image, the zeros before an offset too.
func (r *run) seal(ctx context.Context, image pipeline.Output) (err error) {
	// dm-verity covers whole blocks only, so a last partial one would go unprotected.
	padding := -r.outcome.ImageBytes & (verity.BlockSize - 1)
	if _, err := io.CopyN(io.NewOffsetWriter(image, r.outcome.ImageBytes), zeroReader{}, padding); err != nil {
		return err
	}
	r.outcome.ImageBytes += padding

	var out verity.Storage = r.sides[verity.TreeSuffix]
	options, s := r.Verity.Tree, new(Seal)
	if r.Verity.Append {
		out, options.Offset = image, r.outcome.ImageBytes
	}
	if s.Tree, s.RootHash, err = verity.Write(ctx, out, image, r.outcome.ImageBytes, options); err != nil {
		return err
	}
	if r.Verity.Append {
		r.outcome.ImageBytes = s.Tree.End()
	}
	if r.Verity.Signer != nil {
		s.Signature, err = r.Verity.Signer.Sign(s.RootHash)
	}
	r.outcome.Seal = s
	return err
}
