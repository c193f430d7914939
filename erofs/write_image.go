package erofs

import (
	"context"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"math/bits"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// draft is an image whose file data is written. The whole is:
//
//	| superblock | file data | shared xattrs | prefixes | inodes, in walk order | directory blocks |
type draft struct {
	*Writer
	ctx       context.Context
	out       pipeline.Output
	tree      *tree.Tree
	placement *pipeline.Placement // nil for a tar index
	archive   *Archive            // nil for any other image
	super     disk.Superblock
	content   hash.Hash // of all that the UUID depends on

	encoder        *clusterEncoder // for data that did not come through the pipeline
	dataEnd        int64
	fragmentStarts []int64 // of each fragment block in the packed inode
	packed         *tree.Inode
	ownExtents     map[*tree.Inode][]pipeline.Extent // of the packed inode, and of files with zero clusters
	xattrs         *xattrPlan

	nids          []uint32               // by the inode's Index
	listingBlocks map[*tree.Inode]uint32 // of directories and symlinks, counted from listingStart
	listingStart  uint32

	record, listing []byte
	names           []tree.Entry
}

// Finish writes the metadata of a frozen tree after its data, and then the superblock. It returns
// the size of the image and the oldest Linux that mounts it.
func (w *Writer) Finish(
	ctx context.Context, out pipeline.Output, t *tree.Tree, placement *pipeline.Placement, buildTime int64,
) (size int64, oldest kernel.Version, err error) {
	d := &draft{Writer: w, ctx: ctx, out: out, tree: t, placement: placement, dataEnd: placement.End}
	return d.finish(placement.Digest, buildTime)
}

func (d *draft) finish(dataDigest [sha256.Size]byte, buildTime int64) (size int64, oldest kernel.Version, err error) {
	if err := d.tree.FitLinux(); err != nil {
		return 0, oldest, err
	}
	d.content = sha256.New()
	_, _ = d.content.Write(dataDigest[:]) // a hash never fails
	d.chooseEpoch(buildTime)
	if d.xattrs, err = planXattrs(d.Writer, d.tree); err != nil {
		return 0, oldest, err
	}
	if d.placement != nil {
		if err := d.completeData(); err != nil {
			return 0, oldest, err
		}
	}
	metadata, err := d.placeMetadata()
	if err != nil {
		return 0, oldest, err
	}
	if size, err = d.writeMetadata(metadata); err != nil {
		return 0, oldest, err
	}
	oldest = d.oldestKernel()
	if !d.options.Kernel.AtLeast(oldest) {
		return 0, oldest, fmt.Errorf("files share compressed data, which needs Linux %v", oldest)
	}
	return size, oldest, d.writeSuperblock(metadata.start, size)
}

// headerSize is the end of the superblock and of what may follow it.
func (w *Writer) headerSize() int {
	size := disk.SuperblockOffset + disk.SuperblockSize
	if w.options.TarIndex {
		return size + disk.DeviceSlotSize
	}
	if w.compresses() {
		return size + len(w.configRecord())
	}
	return size
}

func (w *Writer) configRecord() []byte {
	c := disk.Config{Window: int64(w.options.Codec.Window)}
	switch w.algorithm {
	case disk.AlgorithmLZ4:
		c = disk.Config{Window: disk.Lz4MaxDistance, PclusterBlocks: uint16(w.clusterCapacity() / usualBlockSize)}
		if w.packsBytes() {
			c.PclusterBlocks++
		}
	case disk.AlgorithmDeflate:
		c.Window = 32 << 10
	}
	return c.Append(nil, w.algorithm)
}

func (d *draft) oldestKernel() kernel.Version {
	oldest := d.super.Incompat.Since()
	if d.super.Incompat&disk.IncompatZeroPadding != 0 {
		oldest = oldest.Later(disk.AlgorithmKernels[d.algorithm])
	}
	if d.options.BlockSize < usualBlockSize {
		oldest = oldest.Later(disk.SmallBlocksKernel)
	}
	return oldest
}

// writeSuperblock writes everything before the data or, if there is none, the metadata.
func (d *draft) writeSuperblock(metadataStart, size int64) error {
	s, o := &d.super, &d.options
	s.Compat |= disk.CompatChecksum | disk.CompatMtime
	s.BlockBits = uint8(bits.TrailingZeros(uint(o.BlockSize)))
	s.Inodes, s.Blocks = uint64(len(d.tree.Inodes)), uint32(size/d.blockSize())
	copy(s.VolumeName[:], o.Label)
	var trailer []byte
	switch {
	case d.archive != nil:
		trailer = d.deviceTable()
	case s.Incompat&disk.IncompatConfigs != 0:
		s.Algorithms, trailer = 1<<d.algorithm, d.configRecord()
	case s.Incompat&disk.IncompatZeroPadding != 0:
		s.Algorithms = disk.Lz4MaxDistance
	}
	if o.UUID != nil {
		s.UUID = *o.UUID
	} else {
		_, _ = d.content.Write(s.Append(nil)) // a hash never fails
		s.UUID = [16]byte(d.content.Sum(nil))
		s.UUID[6], s.UUID[8] = s.UUID[6]&0x0F|0x80, s.UUID[8]&0x3F|0x80 // RFC 9562, version 8
	}

	// The checksum covers the rest of the block too, which may hold data or inodes.
	checked := disk.SuperblockOffset + disk.ChecksumLength(o.BlockSize)
	headerEnd := int(min(metadataStart, d.Policy().Start))
	head := make([]byte, max(headerEnd, checked))
	if _, err := io.ReadFull(io.NewSectionReader(d.out, int64(headerEnd), size), head[headerEnd:]); err != nil {
		return err
	}
	copy(head[disk.SuperblockOffset:], append(s.Append(nil), trailer...))
	s.Checksum = disk.SuperblockChecksum(head[disk.SuperblockOffset:checked])
	copy(head[disk.SuperblockOffset:], s.Append(nil))
	_, err := d.out.WriteAt(head[:headerEnd], 0)
	return err
}
