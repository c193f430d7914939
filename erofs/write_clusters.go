package erofs

import (
	"bytes"
	"fmt"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// predictedAtOnce is the least data that one prediction speaks for.
const predictedAtOnce = 128 << 10

// clusterEncoder cuts a unit into full physical clusters.
//
// An index has room for one extent in each block of a file, so every piece but a unit's last is
// at least a block long.
type clusterEncoder struct {
	filler      codec.Filler
	predictor   *codec.Predictor
	capacity    int // of a cluster
	grain       int // what a stream's length is rounded up to
	inlineLimit int // of a file's last stream, which is not rounded
}

func (w *Writer) newClusterEncoder(inlinesStreams bool) (*clusterEncoder, error) {
	o := &w.options
	encoder, err := codec.NewEncoder(o.Codec)
	if err != nil {
		return nil, err
	}
	filler, ok := encoder.(codec.Filler)
	if !ok {
		return nil, fmt.Errorf("%v cannot fill a cluster", o.Codec.Stream)
	}
	e := &clusterEncoder{filler: filler, capacity: w.clusterCapacity(), grain: usualBlockSize}
	if w.packsBytes() {
		e.grain = 1
	}
	if inlinesStreams {
		e.inlineLimit = inlineLimit(usualBlockSize)
	}
	e.predictor, err = codec.NewPredictor(o.Codec, encoder, o.MinRatio)
	return e, err
}

// sizeUnits weighs size against memory. Each unit ends in a cluster that is not full, so a unit
// holds many; but each worker holds two units.
func (w *Writer) sizeUnits(p *pipeline.Policy) {
	// Past this many, the workers of a quick codec only wait for the stages that run alone.
	const mostQuickWorkers, quickZstd = 32, 4
	c := w.options.Codec
	p.EncoderMemory = c.Memory()
	switch {
	case w.options.ClusterSize > 128<<10:
		p.UnitSize = 8 << 20
	case c.Stream == codec.LZ4 && c.Level == 0, c.Stream == codec.Zstd && c.Level <= quickZstd:
		p.UnitSize, p.MostWorkers = 2<<20, mostQuickWorkers
	case isChosenForSize(c):
		p.UnitSize = 6 << 20
	default:
		p.UnitSize = 4 << 20
	}
}

// fragmentPolicy cuts the packed inode into runs of a few clusters. An edit changes the clusters
// from there to the end of its run. Each run costs half a block of padding, and a short last cluster.
func (w *Writer) fragmentPolicy(unitSize int) pipeline.FragmentPolicy {
	c := w.options.Codec
	spacing := 128<<10 + 2*max(w.options.ClusterSize, usualClusterSize)
	// With more groups, fewer names share one; but each is an open run in memory.
	mostGroups, openBytes := 32, 24<<20
	if isChosenForSize(c) {
		mostGroups, openBytes = 64, 64<<20
	}
	if isChosenForSize(c) && c.Stream == codec.LZ4 {
		spacing *= 2 // lz4hc's parse is near the best there is, so it has no size to spare
	}
	return pipeline.FragmentPolicy{
		Least: spacing, Spacing: spacing, Most: min(4*spacing, unitSize),
		NameGroups: min(mostGroups, openBytes/(2*spacing)),
	}
}

func isChosenForSize(c codec.Config) bool {
	return c.Stream == codec.MicroLZMA || c.Stream == codec.LZ4 && c.Level > 0
}

// clusterCapacity allows for a stream that starts inside a block and so touches one more.
func (w *Writer) clusterCapacity() int {
	if w.packsBytes() {
		return min(w.options.ClusterSize, disk.MaxPclusterSize-usualBlockSize)
	}
	return w.options.ClusterSize
}

func (w *Writer) decodePrefix(dst, cluster []byte) error {
	return w.decoder.DecodePrefix(dst, bytes.TrimLeft(cluster, "\x00"))
}

// EncodeUnit implements pipeline.UnitEncoder.
func (e *clusterEncoder) EncodeUnit(dst, unit []byte, endsFile bool, pieces []pipeline.Piece) []pipeline.Piece {
	first := len(pieces)
	promising := 0 // bytes ahead that were predicted to shrink
	for len(unit) > 0 {
		var piece pipeline.Piece
		if promising < e.capacity && promising < len(unit) {
			promising = min(len(unit), disk.AlignUp(max(e.capacity, predictedAtOnce), usualBlockSize))
			if !e.predictor.Worthwhile(unit[:promising]) {
				piece.Size = promising
			}
		}
		if piece.Size == 0 {
			piece = e.fill(dst, unit, endsFile)
		}
		dst, unit, promising = dst[piece.Compressed:], unit[piece.Size:], promising-piece.Size
		if last := len(pieces) - 1; piece.Compressed == 0 && last >= first && pieces[last].Compressed == 0 {
			pieces[last].Size += piece.Size
		} else {
			pieces = append(pieces, piece)
		}
	}
	return pieces
}

// fill takes one cluster's worth from the start of data, raw if compressing saves no space.
func (e *clusterEncoder) fill(dst, data []byte, endsFile bool) pipeline.Piece {
	written, consumed := e.filler.Fill(dst[:min(e.capacity, len(data))], data)
	stored := disk.AlignUp(written, e.grain)
	if endsFile && consumed == len(data) && written <= e.inlineLimit {
		stored = written
	}
	switch {
	case stored < consumed:
		return pipeline.Piece{Size: consumed, Compressed: written}
	case len(data) <= e.capacity:
		return pipeline.Piece{Size: len(data)}
	default:
		return pipeline.Piece{Size: e.capacity}
	}
}
