package erofs

import (
	"bytes"
	"cmp"
	"context"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/erofs/internal/metadata"
)

// Options returns the choices that the image shows, for a Writer that is to make one like it. An
// image does not record its codec's level, and of several codecs this returns one.
func (r *Reader) Options(ctx context.Context) (Options, error) {
	s := r.newSurvey()
	survey, err := s.run(ctx)
	if err != nil {
		return Options{}, err
	}
	label, _, _ := bytes.Cut(r.super.VolumeName[:], []byte{0})
	shares := r.super.Incompat&disk.IncompatFragments != 0
	o := Options{
		BlockSize: int(r.blockSize), Label: string(label), UUID: new(r.super.UUID), Kernel: survey.Needs().Kernel,
		NoFragments: !shares || r.packed == nil, NoDedupe: !shares && s.claimed[layout.Data] <= survey.Totals()[layout.Data],
	}
	if s.chunks.with > s.chunks.without {
		o.ChunkSize = int(min(s.chunks.smallest, metadata.LargestChunk))
	}
	for algorithm, decoder := range r.decoders {
		if decoder != nil && len(survey.Codecs) > 0 {
			o.Codec.Stream, o.ClusterSize = disk.AlgorithmStreams[algorithm], survey.BlockSize
		}
	}
	return o, nil
}

// chunkUse counts the files with data by whether they lie in chunks.
type chunkUse struct {
	with, without int
	smallest      int64 // a builder may merge a file's chunks, so this comes nearest to what it was asked for
}

func (c *chunkUse) add(r *Reader, n *node) {
	if n.fields.Layout != disk.LayoutChunks {
		c.without++
	} else if _, bits, _, err := r.chunkTable(n); err == nil {
		c.with++
		c.smallest = min(cmp.Or(c.smallest, 1<<bits), 1<<bits)
	}
}
