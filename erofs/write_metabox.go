package erofs

import (
	"cmp"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/erofs/internal/metadata"
)

func (w *Writer) wantsMetabox() bool { return w.packsBytes() && w.may(disk.IncompatMetabox) }

// writeMetabox compresses the tree's metadata, and returns the input for what must stay outside.
//
// From Linux 6.17 inodes may lie in the content of a compressed file, the metabox. A walk then takes one
// read for each pcluster, not one for each block. Only its own inode and the packed inode's lie in the image:
//
//	superblock ─▶ metabox inode ─▶ content: | xattr tables | the tree's inodes, and short listings |
//	           └▶ packed inode  ─▶ content: | fragments | long listings |
func (img *image) writeMetabox(in metadata.Input, data *fileData) (outside metadata.Input, err error) {
	outside, in.InMetabox = in, true
	if in.Xattrs, err = metadata.ChooseXattrs(in.Settings, img.tree, 0); err != nil {
		return outside, err
	}
	plan, err := metadata.Choose(img.ctx, in)
	if err != nil {
		return outside, err
	}
	box, packed := img.newHiddenFile(), cmp.Or(data.packed, img.newHiddenFile())
	addresses, err := metadata.PlaceInMetabox(plan, packed.Size)
	if err != nil {
		return outside, err
	}
	records, listings := &appender{data: data, file: box}, &appender{data: data, file: packed}
	if err := metadata.Encode(img.ctx, records, listings, plan, addresses); err != nil {
		return outside, err
	}
	if err := cmp.Or(records.flush(0), listings.flush(0)); err != nil {
		return outside, err
	}
	img.boxedRoot = addresses.NidOf(plan, img.tree.Root)

	outside.Inodes, outside.Xattrs, outside.Metabox, outside.Boxed = []*tree.Inode{box}, metadata.NoXattrs(), box, plan
	if packed.Size > 0 {
		outside.Inodes, outside.Packed = append(outside.Inodes, packed), packed
	}
	for i, n := range outside.Inodes {
		n.Index, n.Mtime = uint32(i), in.BaseTime
	}
	return outside, data.complete(outside.Inodes)
}
