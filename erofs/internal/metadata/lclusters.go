package metadata

import (
	"iter"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// lclusters yields the entries of a file's index, which disk/index.go draws. Full and compact indexes
// hold the same ones.
func (s *Settings) lclusters(f *File, size int64) iter.Seq[disk.Lcluster] {
	lcluster := int64(s.BlockSize)
	return func(yield func(disk.Lcluster) bool) {
		start := int64(0)
		for e := range s.indexedExtents(f) {
			end := start + e.size
			first, next := start/lcluster, end/lcluster // of this head, and of the one after
			e.head.Offset = uint16(start % lcluster)
			if !yield(e.head) {
				return
			}
			for k := first + 1; k < next; k++ {
				c := disk.Lcluster{Kind: disk.LclusterNonhead, Back: uint16(min(k-first, disk.MaxDelta)), Forward: uint16(next - k)}
				if f.BigPclusters && k == first+1 {
					c.Back = disk.BlockCountFlag | uint16(e.blocks)
				}
				if !yield(c) {
					return
				}
			}
			// A last lcluster that is not full needs an entry too. If no extent starts in it, an empty one does.
			if end == size && next > first && end%lcluster != 0 {
				yield(disk.Lcluster{Kind: disk.LclusterPlain, Offset: uint16(end % lcluster), NoBlock: true})
				return
			}
			start = end
		}
	}
}

// An indexedExtent is what one head stands for.
type indexedExtent struct {
	head         disk.Lcluster
	size, blocks int64
}

func (s *Settings) indexedExtents(f *File) iter.Seq[indexedExtent] {
	block := int64(s.BlockSize)
	return func(yield func(indexedExtent) bool) {
		for _, e := range f.Extents {
			head := disk.Lcluster{Kind: disk.LclusterPlain, NoBlock: e.Inline}
			if !e.Inline {
				head.Block = uint32(e.Offset / block)
			}
			if e.Kind == pipeline.Compressed {
				head.Kind, head.Partial = disk.LclusterHead1, e.Partial
				if !yield(indexedExtent{head, e.Size, s.blocks(int64(e.Stored))}) {
					return
				}
				continue
			}
			// Every kernel reads a raw pcluster of one block, so raw bytes become a run of those.
			for left := e.Size; left > 0; left -= block {
				if !yield(indexedExtent{head, min(left, block), 1}) {
					return
				}
				head.Block++
			}
		}
		if f.FragmentSize != 0 {
			// The map header has the lower half of the fragment's offset. The upper goes where a block would.
			head := disk.Lcluster{Kind: disk.LclusterHead1, Block: uint32(f.FragmentOffset >> 32), NoBlock: true}
			yield(indexedExtent{head: head, size: f.FragmentSize})
		}
	}
}
