package tarball

import (
	"bytes"
	"context"
	"io"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/decompress"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// Unpack returns the content of b and, if that has to be decoded, the decoder, which the caller
// closes. Only a plain file stays a file.
func Unpack(ctx context.Context, b content.Blob, budget decompress.Budget) (_ content.Blob, decoder io.ReadCloser, err error) {
	head := make([]byte, tarformat.BlockSize)
	var stream io.Reader
	if b.File != nil {
		head, stream = head[:min(b.Size, tarformat.BlockSize)], io.NewSectionReader(b.File, 0, b.Size)
		err = content.ReadFullAt(b.File, head, 0)
	} else {
		rest := &content.WatchedReader{Ctx: ctx, From: b.Stream}
		n, _ := io.ReadFull(rest, head) // the parser reports a short archive
		head, err = head[:n], rest.Err
		stream = io.MultiReader(bytes.NewReader(head), rest)
	}
	format := decompress.Detect(head)
	if tarformat.StartsArchive(head) {
		format = nil // whatever its first name is
	}
	switch {
	case err != nil:
		return content.Blob{}, nil, err
	case format == nil && b.File != nil:
		return b, nil, nil
	case format == nil:
		return content.Blob{Stream: stream}, nil, nil
	default:
		decoder = format.NewReader(ctx, stream, budget)
		return content.Blob{Stream: decoder}, decoder, nil
	}
}
