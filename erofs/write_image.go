package erofs

import (
	"context"
	"fmt"
	"hash"
	"io"
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/erofs/internal/metadata"
)

// Finish writes the metadata of a frozen tree after its data, and then the superblock. It returns
// the size of the image and the oldest Linux that mounts it.
func (w *Writer) Finish(
	ctx context.Context, out pipeline.Output, t *tree.Tree, placement *pipeline.Placement, buildTime int64,
) (size int64, oldest kernel.Version, err error) {
	return w.FinishParts(ctx, out, t, []Part{{Writer: w, Placement: placement}}, buildTime)
}

// FinishParts is Finish for data that went through several pipelines.
func (w *Writer) FinishParts(
	ctx context.Context, out pipeline.Output, t *tree.Tree, parts []Part, buildTime int64,
) (size int64, oldest kernel.Version, err error) {
	if err := w.checkParts(parts); err != nil {
		return 0, oldest, err
	}
	img := w.newImage(ctx, out, t, parts, buildTime)
	data := newFileData(img, parts)
	in, err := img.newInput(data)
	if err != nil {
		return 0, oldest, err
	}
	if err := data.complete(t.Inodes); err != nil {
		return 0, oldest, err
	}
	if img.wantsMetabox() {
		if in, err = img.writeMetabox(in, data); err != nil {
			return 0, oldest, err
		}
		return img.finish(in)
	}
	in.Packed, img.prefixStart = data.packed, disk.AlignUp(img.dataEnd, w.blockSize())
	if in.Packed != nil {
		in.Packed.Mtime, in.Inodes = in.BaseTime, append(slices.Clip(in.Inodes), in.Packed)
		img.prefixStart = disk.AlignUp(in.Packed.Size, disk.XattrAlign)
	}
	if in.Xattrs, err = metadata.ChooseXattrs(in.Settings, t, img.prefixStart); err != nil {
		return 0, oldest, err
	}
	if err := data.closePacked(img.prefixStart, in.Xattrs.PrefixTable()); err != nil {
		return 0, oldest, err
	}
	return img.finish(in)
}

// image is an image whose file data is written. The whole is:
//
//	| superblock | file data | data that the writer adds | metadata |
type image struct {
	*Writer
	writers   []*Writer // that one, and each part's
	ctx       context.Context
	out       pipeline.Output
	tree      *tree.Tree
	buildTime int64
	archive   *Archive  // nil unless it is a tar index
	content   hash.Hash // of all that the UUID depends on

	dataEnd     int64
	prefixStart int64    // of the table of long xattr prefixes in the packed inode
	boxedRoot   disk.Nid // if there is a metabox
}

func (w *Writer) newImage(ctx context.Context, out pipeline.Output, t *tree.Tree, parts []Part, buildTime int64) *image {
	img := &image{
		Writer: w, writers: []*Writer{w}, ctx: ctx, out: out, tree: t, buildTime: buildTime,
		content: xxh3.New128(), dataEnd: w.dataStart(),
	}
	for _, part := range parts {
		img.writers, img.dataEnd = append(img.writers, part.Writer), part.Placement.End
		_, _ = img.content.Write(part.Placement.Digest[:]) // a hash never fails
	}
	return img
}

// newInput leaves the xattrs and the packed inode to the caller.
func (img *image) newInput(data metadata.Data) (metadata.Input, error) {
	err := img.tree.FitLinux()
	in := metadata.Input{Settings: img.settings(), Inodes: img.tree.Inodes, Data: data, HasArchive: img.archive != nil}
	in.BaseTime = metadata.ChooseBaseTime(in.Settings, in.Inodes, img.buildTime)
	return in, err
}

func (w *Writer) settings() metadata.Settings {
	o := &w.options
	return metadata.Settings{
		BlockSize: o.BlockSize, Allowed: w.allowed, ChunkSize: o.ChunkSize, FullIndexes: o.FullIndexes,
		NoXattrFilter: o.NoXattrFilter, InlineXattrs: o.InlineXattrs, SharedXattrs: o.SharedXattrs,
		ExtendedInodes: o.ExtendedInodes, ChunkIndexes: o.ChunkIndexes, NoChecksum: o.NoChecksum,
	}
}

// finish takes the metadata through its three steps, and writes the superblock.
func (img *image) finish(in metadata.Input) (size int64, oldest kernel.Version, err error) {
	plan, err := metadata.Choose(img.ctx, in)
	if err != nil {
		return 0, oldest, err
	}
	features := plan.Features()
	oldest = img.oldestKernel(features)
	if !slices.ContainsFunc(img.writers, func(w *Writer) bool { return w.options.Kernel.AtLeast(oldest) }) {
		return 0, oldest, fmt.Errorf("files share compressed data, which needs Linux %v", oldest)
	}
	room := metadata.Room{HeaderEnd: img.headerEnd(features), DataStart: img.dataStart(), DataEnd: img.dataEnd}
	addresses, err := metadata.Place(plan, room)
	if err != nil {
		return 0, oldest, err
	}
	if size, err = img.writeMetadata(plan, addresses); err != nil {
		return 0, oldest, err
	}
	return size, oldest, img.writeSuperblock(img.superblock(plan, addresses, features, size), addresses.Start)
}

// writeMetadata also fills all gaps from the metadata or the data's end on, and returns the image's size.
func (img *image) writeMetadata(plan *metadata.Plan, a *metadata.Addresses) (size int64, err error) {
	end := a.Start // of all that is written
	if img.dataEnd > img.dataStart() {
		end = img.dataEnd
	}
	checksummed := int64(disk.SuperblockOffset + disk.ChecksumLength(img.options.BlockSize))
	size = max(a.End, disk.AlignUp(end, img.blockSize()), checksummed)
	if plan.Metabox != nil { // however well it compresses, a Reader must take it
		size = max(size, disk.AlignUp(plan.Metabox.Size/maxMetaboxRatio, img.blockSize()))
	}
	multiple := int64(max(img.options.SizeMultiple, 1)) * img.blockSize()
	size = (size + multiple - 1) / multiple * multiple
	if size/img.blockSize() >= math.MaxUint32 {
		return 0, metadata.ErrTooLarge
	}
	if err := img.writeZeros(end, a.Start); err != nil {
		return 0, err
	}
	if err := metadata.Encode(img.ctx, img.writerAt(a.Start), img.writerAt(a.Listings), plan, a); err != nil {
		return 0, err
	}
	return size, img.writeZeros(max(end, a.End), size)
}

// writerAt writes from an offset on, and counts the bytes for the UUID.
func (img *image) writerAt(offset int64) io.Writer {
	return io.MultiWriter(io.NewOffsetWriter(img.out, offset), img.content)
}

func (img *image) writeZeros(start, end int64) (err error) {
	if start < end {
		_, err = img.writerAt(start).Write(make([]byte, end-start))
	}
	return err
}

func (img *image) oldestKernel(f metadata.Features) kernel.Version {
	oldest := f.Incompat.Since()
	for a, since := range disk.AlgorithmKernels {
		if f.Algorithms>>a&1 != 0 {
			oldest = oldest.Later(since)
		}
	}
	if img.options.BlockSize < usualBlockSize {
		oldest = oldest.Later(disk.SmallBlocksKernel)
	}
	return oldest
}
