package source

import (
	"io"

	"github.com/mkimg/mkimg/common/source/internal/content"
)

// Sniffed is Open for bytes in memory: as a file of that size, or as a stream if size is 0.
func Sniffed(r interface {
	io.Reader
	io.ReaderAt
}, size int64,
) Source {
	if size == 0 {
		return &tarSource{name: "stream", blob: content.Blob{Stream: r}}
	}
	return &tarSource{name: "file", blob: content.Blob{File: r, Size: size}}
}
