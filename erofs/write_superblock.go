package erofs

import (
	"io"
	"math/bits"

	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/erofs/internal/metadata"
)

// headerEnd is the end of the superblock and of what follows it.
func (img *image) headerEnd(f metadata.Features) int64 {
	end := int64(disk.SuperblockOffset + disk.SuperblockSize)
	if f.Incompat&disk.IncompatMetabox != 0 {
		end += disk.SuperblockSlotSize
	}
	if img.archive != nil {
		return end + disk.DeviceSlotSize
	}
	if img.compresses() {
		f.Algorithms |= 1 << img.algorithm
	}
	return end + int64(len(img.configRecords(f.Algorithms)))
}

// dataStart is the first block after any header: the longest still fits a block of 512 bytes.
func (w *Writer) dataStart() int64 {
	return disk.AlignUp(disk.SuperblockOffset+disk.SuperblockSize, w.blockSize())
}

// config tells Linux how much room decoding needs.
func (w *Writer) config() disk.Config {
	switch w.algorithm {
	case disk.AlgorithmLZ4:
		blocks := w.clusterCapacity() / usualBlockSize
		if w.packsBytes() {
			blocks++ // a stream that starts inside a block touches one more
		}
		return disk.Config{Window: disk.LZ4MaxDistance, PclusterBlocks: uint16(blocks)}
	case disk.AlgorithmDeflate:
		return disk.Config{Window: 32 << 10}
	}
	return disk.Config{Window: int64(w.options.Codec.Window)}
}

// superblock leaves out the UUID and the checksum, which depend on the other fields.
func (img *image) superblock(plan *metadata.Plan, a *metadata.Addresses, f metadata.Features, size int64) disk.Superblock {
	block := img.blockSize()
	s := disk.Superblock{
		Compat: f.Compat, Incompat: f.Incompat,
		BlockBits: uint8(bits.TrailingZeros64(uint64(block))), Blocks: uint32(size / block), Inodes: uint64(len(img.tree.Inodes)),
		Epoch: plan.BaseTime.Sec, FixedNsec: plan.BaseTime.Nsec, BuildTime: uint32(img.buildTime - plan.BaseTime.Sec),
		MetaAddr: uint32(a.Origin / block), XattrAddr: uint32(a.XattrOrigin / block), RootNid: uint16(a.Nids[0]),
		PrefixCount: uint8(plan.Xattrs.PrefixCount()),
	}
	copy(s.VolumeName[:], img.options.Label)
	if plan.Packed != nil {
		s.PackedNid = a.NidOf(plan, plan.Packed)
	}
	if plan.Metabox != nil {
		// The xattr tables start the metabox, so their origins are 0.
		s.ExtSlots, s.MetaboxNid, s.RootNid, s.RootNidWide = 1, a.NidOf(plan, plan.Metabox), 0, img.boxedRoot
		s.XattrAddr, s.PrefixCount = 0, uint8(plan.Boxed.Xattrs.PrefixCount())
	}
	if f.Compat&disk.CompatPlainPrefixes != 0 {
		s.PrefixStart = uint32(a.Start / disk.XattrAlign)
	} else if s.PrefixCount > 0 {
		s.PrefixStart = uint32(img.prefixStart / disk.XattrAlign)
	}
	if plan.HasArchive {
		s.ExtraDevices, s.DeviceTableSlot = 1, (disk.SuperblockOffset+disk.SuperblockSize)/disk.DeviceSlotSize
	}
	if f.Incompat&disk.IncompatConfigs != 0 {
		s.Algorithms = f.Algorithms
	} else if f.Algorithms != 0 {
		s.Algorithms = disk.LZ4MaxDistance
	}
	return s
}

// trailer returns what follows the superblock.
func (img *image) trailer(s *disk.Superblock) []byte {
	switch {
	case img.archive != nil:
		// The archive may be appended to the image.
		return disk.AppendDeviceSlot(nil, uint32(disk.AlignUp(img.archive.Size, archiveBlockSize)/archiveBlockSize), s.Blocks)
	case s.Incompat&disk.IncompatConfigs != 0:
		return img.configRecords(s.Algorithms)
	}
	return nil
}

// writeSuperblock writes everything before the data or the metadata, whichever comes first.
func (img *image) writeSuperblock(s disk.Superblock, metadataStart int64) error {
	if img.options.UUID != nil {
		s.UUID = *img.options.UUID
	} else {
		_, _ = img.content.Write(s.Append(nil)) // a hash never fails
		s.UUID = [16]byte(img.content.Sum(nil))
		s.UUID[6], s.UUID[8] = s.UUID[6]&0x0F|0x80, s.UUID[8]&0x3F|0x80 // RFC 9562, version 8
	}

	// The checksum covers the rest of the block too, which may hold data or inodes.
	checked := disk.SuperblockOffset + disk.ChecksumLength(img.options.BlockSize)
	headerEnd := int(min(metadataStart, img.dataStart()))
	head := make([]byte, max(headerEnd, checked))
	if _, err := io.ReadFull(io.NewSectionReader(img.out, int64(headerEnd), int64(checked)), head[headerEnd:]); err != nil {
		return err
	}
	copy(head[disk.SuperblockOffset:], append(s.Append(nil), img.trailer(&s)...))
	if s.Compat&disk.CompatChecksum != 0 {
		s.Checksum = disk.SuperblockChecksum(head[disk.SuperblockOffset:checked])
	}
	copy(head[disk.SuperblockOffset:], s.Append(nil))
	_, err := img.out.WriteAt(head[:headerEnd], 0)
	return err
}
