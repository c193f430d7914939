package erofs

import (
	"context"
	"io"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/erofs/internal/metadata"
)

// extraData appends data that did not come through the pipeline, on one core.
type extraData struct {
	*Writer // decides how it is compressed
	img     *image
	encoder *clusterEncoder

	// These keep equal files sharing their data.
	zeros  map[int64][]pipeline.Extent // by size
	merged map[[2]pipeline.Extent][]pipeline.Extent
}

func newExtraData(w *Writer, img *image) *extraData {
	return &extraData{
		Writer: w, img: img,
		zeros: make(map[int64][]pipeline.Extent), merged: make(map[[2]pipeline.Extent][]pipeline.Extent),
	}
}

func (w *Writer) coding() metadata.Coding {
	return metadata.Coding{Algorithm: w.algorithm, BigPclusters: w.options.ClusterSize > usualBlockSize, BytePacked: w.packsBytes()}
}

// withoutHoles stands compressed zeros in for holes, which an index cannot express.
func (x *extraData) withoutHoles(f metadata.File) (filled []pipeline.Extent, err error) {
	if !slices.ContainsFunc(f.Extents, func(e pipeline.Extent) bool { return e.Kind == pipeline.Hole }) {
		return f.Extents, nil
	}
	unit := int64(x.Policy().UnitSize)
	for _, e := range f.Extents {
		if e.Kind != pipeline.Hole {
			filled = append(filled, e)
			continue
		}
		for left := e.Size; left > 0; left -= unit {
			size := min(left, unit)
			if x.zeros[size] == nil || !x.may(disk.IncompatFragments) { // without which none may be shared
				if x.zeros[size], err = x.appendCompressed(make([]byte, size)); err != nil {
					return nil, err
				}
			}
			filled = append(filled, x.zeros[size]...)
		}
	}
	return filled, nil
}

// appendCompressed stores up to a unit of data.
func (x *extraData) appendCompressed(data []byte) (extents []pipeline.Extent, err error) {
	if x.img.ctx.Err() != nil {
		return nil, context.Cause(x.img.ctx)
	}
	if x.encoder == nil {
		if x.encoder, err = x.newClusterEncoder(false); err != nil {
			return nil, err
		}
	}
	streams := make([]byte, len(data))
	for _, piece := range x.encoder.EncodeUnit(streams, data, false, nil) {
		var e pipeline.Extent
		if piece.Compressed == 0 {
			e, err = x.appendRaw(data[:piece.Size])
		} else {
			e, err = x.appendStream(streams[:piece.Compressed], piece.Size)
		}
		if err != nil {
			return nil, err
		}
		extents, streams, data = append(extents, e), streams[piece.Compressed:], data[piece.Size:]
	}
	return extents, nil
}

// storedSize adds the padding that fills a pcluster.
func (x *extraData) storedSize(length int) int {
	if x.packsBytes() {
		return length
	}
	return disk.AlignUp(length, usualBlockSize)
}

func (x *extraData) appendRaw(data []byte) (pipeline.Extent, error) {
	stored := x.storedSize(len(data))
	e := pipeline.Extent{Offset: x.img.dataEnd, Size: int64(len(data)), Stored: uint32(stored)}
	return e, x.img.appendBytes(slices.Concat(data, make([]byte, stored-len(data))))
}

func (x *extraData) appendStream(stream []byte, size int) (pipeline.Extent, error) {
	stored, policy := x.storedSize(len(stream)), x.Policy()
	gap := policy.GapBefore(x.img.dataEnd + int64(stored))
	e := pipeline.Extent{Offset: x.img.dataEnd + int64(gap), Size: int64(size), Stored: uint32(stored), Kind: pipeline.Compressed}
	return e, x.img.appendBytes(slices.Concat(make([]byte, gap+stored-len(stream)), stream))
}

func (img *image) appendBytes(b []byte) error {
	start := img.dataEnd
	img.dataEnd += int64(len(b))
	if img.dataEnd/img.blockSize() >= math.MaxUint32 {
		return metadata.ErrTooLarge
	}
	_, err := img.writerAt(start).Write(b)
	return err
}

// appendDecoded reads an extent back from the image, and appends its content to dst.
func (x *extraData) appendDecoded(dst []byte, e pipeline.Extent) ([]byte, error) {
	dst, decoded := disk.Extend(dst, int(e.Size))
	stored := decoded
	switch e.Kind {
	case pipeline.Hole:
		return dst, nil
	case pipeline.Compressed:
		stored = make([]byte, e.Stored)
	}
	_, err := io.ReadFull(io.NewSectionReader(x.img.out, e.Offset, int64(len(stored))), stored)
	if err == nil && e.Kind == pipeline.Compressed {
		err = x.decodePrefix(decoded, stored)
	}
	return dst, err
}
