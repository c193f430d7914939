//go:build !unix

package tarball

import (
	"context"
	"io"
)

func interruptible(_ context.Context, r io.Reader) io.Reader { return r }
