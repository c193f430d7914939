//go:build !unix

package tarball

import (
	"context"
	"io"

	"github.com/mkimg/mkimg/common/source/internal/content"
)

func interruptible(ctx context.Context, r io.Reader) io.Reader {
	return &content.AbandonableReader{Ctx: ctx, From: r}
}
