package erofs

import (
	"slices"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/erofs/internal/metadata"
)

func isShort(e pipeline.Extent) bool { return e.Size < usualBlockSize }

// withoutShortExtents returns the encoded extents of a byte-packed file.
//
// Linux 6.15.0 to 6.15.3 refuse one that holds less than a block and does not end its file. Those are
// rare: the scrap at the end of a unit, or before a run that the file shares with another. Each is
// stored anew, together with a neighbour:
//
//	| compressed                  |short|    ─▶    | a prefix of it   | raw: one block |
//	| raw, or under two blocks    |short|    ─▶    | raw: both                         |
//	|short, and first| any              |    ─▶    | compressed anew: both             |
func (x *extraData) withoutShortExtents(f metadata.File) (extents []pipeline.Extent, err error) {
	for _, e := range f.Extents {
		extents = x.appendSplit(extents, e)
	}
	mayBeShort := 1 // how many extents at the end
	if f.FragmentSize != 0 {
		mayBeShort = 0
	}
	for i := 0; i < len(extents)-mayBeShort && len(extents) > 1; {
		if !isShort(extents[i]) {
			i++
			continue
		}
		i = max(i-1, 0)
		pair := [2]pipeline.Extent(extents[i:])
		if x.merged[pair] == nil {
			if x.merged[pair], err = x.merge(pair[0], pair[1]); err != nil {
				return nil, err
			}
		}
		extents = slices.Replace(extents, i, i+2, x.merged[pair]...)
	}
	return extents, nil
}

// merge replaces two neighbours, of which one is short, with extents whose first is as long as
// both or at least a block.
func (x *extraData) merge(first, second pipeline.Extent) (merged []pipeline.Extent, err error) {
	var data []byte
	lends, borrowed := first.Size >= 2*usualBlockSize, usualBlockSize-second.Size
	switch {
	case lends && first.Kind == pipeline.Hole:
		first.Size -= borrowed
		merged, data = []pipeline.Extent{first}, make([]byte, borrowed)
	case lends && first.Kind == pipeline.Compressed:
		data, err = x.appendDecoded(nil, first)
		first.Size, first.Partial = first.Size-borrowed, true
		merged, data = []pipeline.Extent{first}, data[first.Size:]
	default:
		// Raw bytes lend none: other files may share them, and Linux knows one length for an address.
		data, err = x.appendDecoded(nil, first)
	}
	if err != nil {
		return nil, err
	}
	if data, err = x.appendDecoded(data, second); err != nil {
		return nil, err
	}
	stored, err := x.storeAnew(data, isShort(first) && len(data) >= 2*usualBlockSize)
	for _, e := range stored {
		merged = x.appendSplit(merged, e)
	}
	return merged, err
}

func (x *extraData) storeAnew(data []byte, compress bool) ([]pipeline.Extent, error) {
	if compress {
		extents, err := x.appendCompressed(data)
		if err != nil || !isShort(extents[0]) {
			return extents, err
		}
	}
	e, err := x.appendRaw(data)
	return []pipeline.Extent{e}, err
}

// appendSplit appends an extent, or if it is raw its parts of one cluster each. A scrap at the end
// stays with the last part.
func (w *Writer) appendSplit(dst []pipeline.Extent, e pipeline.Extent) []pipeline.Extent {
	// With the scrap, a part stays within the largest pcluster wherever it starts.
	cluster := int64(min(w.clusterCapacity(), disk.MaxPclusterSize-2*usualBlockSize))
	for e.Kind == pipeline.Raw && e.Size >= cluster+usualBlockSize {
		dst = append(dst, pipeline.Extent{Offset: e.Offset, Size: cluster, Stored: uint32(cluster)})
		e.Offset, e.Size, e.Stored = e.Offset+cluster, e.Size-cluster, e.Stored-uint32(cluster)
	}
	return append(dst, e)
}
