package erofs

import (
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
)

// appender compresses the metadata that is written to it onto the end of a hidden file, byte-packed.
//
// Its extents end where pages of that file do. Linux reads metadata page by page, and for a page that two
// extents shared it would read the second's pcluster, decode a scrap, and soon read it again.
type appender struct {
	data    *fileData
	file    *tree.Inode
	pending []byte
	stream  []byte
	filler  codec.Filler
}

// longestMetadataExtent bounds what a lookup of one inode decodes.
const longestMetadataExtent = 1 << 20

func (a *appender) Write(p []byte) (int, error) {
	a.pending = append(a.pending, p...)
	return len(p), a.flush(longestMetadataExtent)
}

// flush stores all but at most keep bytes.
func (a *appender) flush(keep int) error {
	rest := a.pending
	for len(rest) > keep {
		e, err := a.appendExtent(rest)
		if err != nil {
			return err
		}
		a.data.extend(a.file, e)
		rest = rest[e.Size:]
	}
	a.pending = append(a.pending[:0], rest...)
	return nil
}

// appendExtent stores one pcluster's worth from the start of data.
func (a *appender) appendExtent(data []byte) (e pipeline.Extent, err error) {
	own := a.data.own
	if a.filler == nil {
		if a.filler, err = own.newFiller(); err != nil {
			return e, err
		}
		a.stream = make([]byte, own.clusterCapacity())
	}
	upToPage := func(size int) int {
		if size >= len(data) {
			return len(data)
		}
		return size - int((a.file.Size+int64(size))%usualBlockSize)
	}
	written, consumed := a.filler.Fill(a.stream, data[:upToPage(longestMetadataExtent)])
	size := upToPage(consumed)
	if written >= size {
		return own.appendRaw(data[:upToPage(len(a.stream))])
	}
	e, err = own.appendStream(a.stream[:written], size)
	e.Partial = size < consumed
	return e, err
}

func (w *Writer) newFiller() (codec.Filler, error) {
	encoder, err := w.newClusterEncoder(false)
	if err != nil {
		return nil, err
	}
	return encoder.filler, nil
}
