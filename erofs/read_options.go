package erofs

import (
	"bytes"
	"context"

	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// Options returns the choices that the image shows, for a Writer that is to make one like it. An
// image does not record its codec's level, and of several codecs this returns one.
func (r *Reader) Options(ctx context.Context) (Options, error) {
	survey, err := r.Survey(ctx)
	if err != nil {
		return Options{}, err
	}
	label, _, _ := bytes.Cut(r.super.VolumeName[:], []byte{0})
	shares := r.super.Incompat&disk.IncompatFragments != 0
	o := Options{
		BlockSize: int(r.blockSize), Label: string(label), UUID: new(r.super.UUID),
		NoFragments: !shares || r.packed == nil, NoDedupe: !shares,
	}
	for algorithm, decoder := range r.decoders {
		if decoder != nil && len(survey.Codecs) > 0 {
			o.Codec.Stream, o.ClusterSize = disk.AlgorithmStreams[algorithm], survey.BlockSize
		}
	}
	return o, nil
}
