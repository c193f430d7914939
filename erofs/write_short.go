package erofs

import (
	"io"
	"slices"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// shortExtents does away with encoded extents that hold less than a block and do not end their
// file, which Linux 6.15.0 to 6.15.3 refuse. They are rare: the scrap at the end of a unit, or
// before a run that the file shares with another. Each is stored anew, together with a neighbour:
//
//	| compressed                  |short|    ─▶    | a prefix of it   | raw: one block |
//	| raw, or under two blocks    |short|    ─▶    | raw: both                         |
//	|short, and first| any              |    ─▶    | compressed anew: both             |
type shortExtents struct {
	d      *draft
	merged map[[2]pipeline.Extent][]pipeline.Extent // so that equal files stay shared
}

func isShort(e pipeline.Extent) bool { return e.Size < usualBlockSize }

func (s *shortExtents) mendFile(n *tree.Inode) error {
	f := s.d.file(n)
	if !s.d.packsBytes() || len(f.Extents) == 0 {
		return nil
	}
	var records []pipeline.Extent
	for _, e := range f.Extents {
		records = splitRaw(records, e, int64(s.d.clusterCapacity()))
	}
	mayBeShort := 1 // how many extents at the end
	if f.Tail.Size != 0 {
		mayBeShort = 0
	}
	mended := false
	for i := 0; i < len(records)-mayBeShort && len(records) > 1; {
		if !isShort(records[i]) {
			i++
			continue
		}
		first := max(i-1, 0)
		merged, err := s.merge([2]pipeline.Extent(records[first:]))
		if err != nil {
			return err
		}
		records, i, mended = slices.Replace(records, first, first+2, merged...), first, true
	}
	if mended {
		s.d.ownExtents[n] = records
	}
	return nil
}

// merge replaces two neighbours, of which one is short, with extents whose first is as long as
// both or at least a block.
func (s *shortExtents) merge(pair [2]pipeline.Extent) (merged []pipeline.Extent, err error) {
	if merged, ok := s.merged[pair]; ok {
		return merged, nil
	}
	first, second := pair[0], pair[1]
	var data []byte
	switch borrowed := usualBlockSize - second.Size; {
	case first.Kind == pipeline.Hole && first.Size >= 2*usualBlockSize:
		first.Size -= borrowed
		merged, data = []pipeline.Extent{first}, make([]byte, borrowed)
	case first.Kind == pipeline.Compressed && first.Size >= 2*usualBlockSize:
		data, err = s.d.appendDecoded(nil, first)
		first.Size, first.Partial = first.Size-borrowed, true
		merged, data = []pipeline.Extent{first}, data[first.Size:]
	default:
		data, err = s.d.appendDecoded(nil, first)
	}
	if err != nil {
		return nil, err
	}
	if data, err = s.d.appendDecoded(data, second); err != nil {
		return nil, err
	}
	stored, err := s.store(data, isShort(pair[0]) && len(data) >= 2*usualBlockSize)
	for _, e := range stored {
		merged = splitRaw(merged, e, int64(s.d.clusterCapacity()))
	}
	s.merged[pair] = merged
	return merged, err
}

func (s *shortExtents) store(data []byte, compress bool) ([]pipeline.Extent, error) {
	if compress {
		extents, err := s.d.compress(data)
		if err != nil || !isShort(extents[0]) {
			return extents, err
		}
	}
	e, err := s.d.appendData(data, pipeline.Piece{Size: len(data)})
	return []pipeline.Extent{e}, err
}

// splitRaw appends an extent, or if it is raw its parts of about one cluster each. A scrap at the
// end stays with the last part.
func splitRaw(dst []pipeline.Extent, e pipeline.Extent, cluster int64) []pipeline.Extent {
	// With the scrap, a part stays within the largest physical cluster wherever it starts.
	cluster = min(cluster, disk.MaxPclusterSize-2*usualBlockSize)
	for e.Kind == pipeline.Raw && e.Size >= cluster+usualBlockSize {
		dst = append(dst, pipeline.Extent{Offset: e.Offset, Size: cluster, Stored: uint32(cluster)})
		e.Offset, e.Size, e.Stored = e.Offset+cluster, e.Size-cluster, e.Stored-uint32(cluster)
	}
	return append(dst, e)
}

// appendDecoded reads an extent back from the image.
func (d *draft) appendDecoded(dst []byte, e pipeline.Extent) ([]byte, error) {
	dst, decoded := disk.Extend(dst, int(e.Size))
	stored := decoded
	switch e.Kind {
	case pipeline.Hole:
		return dst, nil
	case pipeline.Compressed:
		stored = make([]byte, e.Stored)
	}
	_, err := io.ReadFull(io.NewSectionReader(d.out, e.Offset, int64(len(stored))), stored)
	if err == nil && e.Kind == pipeline.Compressed {
		err = d.decodePrefix(decoded, stored)
	}
	return dst, err
}
