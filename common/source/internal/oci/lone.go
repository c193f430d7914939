package oci

import (
	"bufio"
	"io"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/decompress"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
)

// addLone adds the layer of an image that has only one. Nothing above it can remove a file, so it is
// read like any tar: with no spool, and with its data compressed while the rest is still arriving.
// A wrong digest shows at its end, which is before any image is put in place.
func (o *Origin) addLone(b *load.Builder, layer catalog.Layer, options Options) error {
	name := layerName(0, layer)
	opened, err := layer.Open(b.Ctx)
	if err != nil {
		return inLayer(name, err)
	}
	b.Own(opened)
	progress := meter{report: o.progress, total: layer.Size}
	opened.ReadCloser = progress.watch(opened.ReadCloser)
	parse := func(r io.Reader) (content.Blob, error) {
		peeker := bufio.NewReaderSize(r, erofsHead)
		head, err := peeker.Peek(erofsHead)
		switch {
		case err != nil && err != io.EOF: //nolint:errorlint // only a bare EOF is the end
			return content.Blob{}, err
		case startsEROFS(head): // which cannot be read from front to back
			return b.Spool.AddAll(peeker)
		}
		return content.Blob{}, addTar(b, content.Blob{Stream: peeker}, name)
	}
	budget := decompress.Budget{Workers: b.Jobs, Memory: b.Memory}
	result, err := unpacking{Layer: layer, opened: opened, budget: budget, take: parse}.run(b.Ctx)
	if err == nil && result.File != nil {
		result.name = name
		err = options.addLayer(b, result)
	}
	return inLayer(name, err)
}
