package erofs

import (
	"context"
	"crypto/sha256"
	"errors"
	"math"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// Archive is the plain tar that a tar index points into.
type Archive struct {
	Size int64
	// Offset returns where a file's data starts in the tar.
	Offset func(tree.DataID) int64
}

// FinishIndex is Finish for an image of metadata alone. Linux finds the data in the archive, given
// as a second device or appended to the image.
func (w *Writer) FinishIndex(
	ctx context.Context, out pipeline.Output, t *tree.Tree, archive Archive, buildTime int64,
) (size int64, oldest kernel.Version, err error) {
	if !w.options.TarIndex {
		return 0, oldest, errors.New("erofs: FinishIndex needs the option TarIndex")
	}
	if archive.Size/archiveBlockSize >= math.MaxUint32 {
		return 0, oldest, errors.New("a tar index reaches at most 2 TiB")
	}
	d := &draft{Writer: w, ctx: ctx, out: out, tree: t, archive: &archive}
	d.super.Incompat = disk.IncompatDeviceTable
	d.super.ExtraDevices, d.super.DeviceTableSlot = 1, (disk.SuperblockOffset+disk.SuperblockSize)/disk.DeviceSlotSize
	return d.finish([sha256.Size]byte{}, buildTime)
}

func (d *draft) appendArchiveChunks(record []byte, fields *disk.Inode, n *tree.Inode) []byte {
	chunk, start := d.chunkHolding(n.Size), d.archive.Offset(n.Data)
	d.setChunkFormat(fields, chunk)
	fields.U |= disk.ChunkIndexes
	record, _ = disk.Extend(record, disk.AlignUp(len(record), disk.ChunkIndexSize)-len(record))
	for offset := start; offset < start+n.Size; offset += chunk {
		const device = 1
		record = le.AppendUint32(le.AppendUint32(record, device<<16), uint32(offset/archiveBlockSize))
	}
	return record
}

// deviceTable puts the archive right after the image.
func (d *draft) deviceTable() []byte {
	const tagSize = 64
	slot := make([]byte, disk.DeviceSlotSize)
	le.PutUint32(slot[tagSize:], uint32(disk.AlignUp(d.archive.Size, archiveBlockSize)/archiveBlockSize))
	le.PutUint32(slot[tagSize+4:], d.super.Blocks)
	return slot
}
