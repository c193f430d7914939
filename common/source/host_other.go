//go:build !unix

package source

import (
	"context"
	"io"
	"os"
)

// Directory returns the source for a directory of the host. This system has no owners, xattrs or
// hard links to give.
func Directory(path string) Source { return &fsSource{fsys: os.DirFS(path), name: path} }

func interruptible(_ context.Context, r io.Reader) io.Reader { return r }
