package erofs

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

var le = binary.LittleEndian

// maxMetaboxRatio bounds the metabox's content by the image's size, and with it the work of a walk.
const maxMetaboxRatio = 1024

// A Reader parses an EROFS image. It implements lookup.Backend and lookup.Checker.
type Reader struct {
	storage   *lookup.Storage
	super     disk.Superblock
	blockSize int64
	headerEnd int64 // of the superblock and the config records

	configs  [disk.AlgorithmCount]disk.Config
	decoders [disk.AlgorithmCount]codec.Decoder // nil for those that the image does not declare
	devices  []disk.BlockAddr                   // where each extra device starts, if it is appended

	packed, metabox *node // nil if absent
	longPrefixes    []namePrefix
	prefixTable     stretch
}

// An area is where metadata lies: the image, or the content of the metabox or the packed inode.
type area interface {
	Bytes(offset int64, length int) ([]byte, error)
}

// A stretch is a range of an area.
type stretch struct {
	holder     *node // the file whose content it is in, or nil for the image
	start, end int64
}

func (r *Reader) areaOf(holder *node) area {
	if holder == nil {
		return r.storage
	}
	return r.dataOf(holder)
}

// Detect reports whether a file that starts with head, at least 1028 bytes, is an EROFS image.
func Detect(head []byte) bool {
	return len(head) >= disk.SuperblockOffset+4 && le.Uint32(head[disk.SuperblockOffset:]) == disk.SuperblockMagic
}

// NewReader reads what a mount does: the superblock, the tables, and the root, packed and metabox
// inodes. The data of extra devices is readable if they are appended to the image.
func NewReader(storage *lookup.Storage) (*Reader, error) {
	r := &Reader{storage: storage}
	for _, step := range []func() error{
		r.readSuperblock, r.readConfigs, r.readDevices, r.readHiddenFiles, r.readLongPrefixes, r.readRoot,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Format implements lookup.Backend.
func (r *Reader) Format() lookup.Format {
	format := lookup.Format{Name: "erofs", Inodes: r.super.Inodes, Root: lookup.ID(r.super.RootNid)}
	if r.hasWideRoot() {
		format.Root = lookup.ID(r.super.RootNidWide)
	}
	if r.super.Compat&disk.CompatXattrFilter != 0 && r.super.FilterReserved == 0 {
		format.Filters = lookup.StoredFilters
	}
	return format
}

func (r *Reader) has(f disk.IncompatFeatures) bool { return r.super.Incompat&f != 0 }

func (r *Reader) hasWideRoot() bool { return r.has(disk.Incompat48Bit) && r.super.RootNidWide != 0 }

// blockAt cannot overflow an address of 47 bits, and makes a negative offset of a larger one.
func (r *Reader) blockAt(b disk.BlockAddr) int64 {
	if b >= 1<<(63-disk.MaxBlockBits) {
		return -1
	}
	return int64(b) << r.super.BlockBits
}

// declaredSize is the size that the superblock gives the image, without extra devices.
func (r *Reader) declaredSize() int64 {
	blocks := disk.BlockAddr(r.super.Blocks)
	if r.hasWideRoot() {
		blocks |= disk.BlockAddr(r.super.RootNid) << 32
	}
	return r.blockAt(blocks)
}

func badSuperblock(format string, args ...any) error {
	return lookup.Corrupt(disk.SuperblockOffset, "superblock: %w", fmt.Errorf(format, args...))
}

func (r *Reader) readSuperblock() error {
	b, err := r.storage.Bytes(disk.SuperblockOffset, disk.SuperblockSize+disk.SuperblockSlotSize)
	if err != nil {
		return err
	}
	if le.Uint32(b) != disk.SuperblockMagic {
		return badSuperblock("the magic number is not EROFS's")
	}
	s := disk.ParseSuperblock(b)
	if s.BlockBits < disk.MinBlockBits || s.BlockBits > disk.MaxBlockBits {
		return badSuperblock("blocks of 2^%d bytes", s.BlockBits)
	}
	r.super, r.blockSize, r.headerEnd = s, 1<<s.BlockBits, disk.SuperblockOffset+int64(s.Size())
	if s.Compat&disk.CompatChecksum != 0 {
		covered, err := r.storage.Bytes(disk.SuperblockOffset, disk.ChecksumLength(int(r.blockSize)))
		if err != nil {
			return err
		}
		if sum := disk.SuperblockChecksum(covered); sum != s.Checksum {
			return badSuperblock("the checksum is %#08x, but the bytes give %#08x", s.Checksum, sum)
		}
	}
	if unknown := s.Incompat &^ disk.IncompatKnown; unknown != 0 {
		return fmt.Errorf("%w: the image needs unknown EROFS features %#x", errors.ErrUnsupported, uint32(unknown))
	}
	if s.DirBlockBits != 0 {
		return badSuperblock("dirblkbits is %d, not 0", s.DirBlockBits)
	}
	return nil
}

func (r *Reader) readConfigs() (err error) {
	declared := r.super.Algorithms
	if !r.has(disk.IncompatConfigs) {
		var payload [4]byte
		le.PutUint16(payload[:], declared)
		declared, r.configs[disk.AlgorithmLZ4] = 1<<disk.AlgorithmLZ4, disk.ParseConfig(disk.AlgorithmLZ4, payload[:])
	}
	if declared>>disk.AlgorithmCount != 0 {
		return fmt.Errorf("%w: the image declares unknown codecs in %#x", errors.ErrUnsupported, declared)
	}
	for a := range disk.AlgorithmCount {
		if declared>>a&1 == 0 {
			continue
		}
		if r.has(disk.IncompatConfigs) {
			var payload []byte
			payload, r.headerEnd, err = readRecord(r.storage, r.headerEnd)
			if err != nil {
				return err
			}
			if len(payload) < disk.ConfigSizes[a] {
				return badSuperblock("the %v record has %d bytes, not %d", disk.AlgorithmStreams[a], len(payload), disk.ConfigSizes[a])
			}
			r.configs[a] = disk.ParseConfig(a, payload)
		}
		r.decoders[a], err = codec.NewDecoder(disk.AlgorithmStreams[a])
		if err != nil {
			return err
		}
	}
	return nil
}

// readRecord reads | u16 length | payload | from the first multiple of 4 at or after offset.
func readRecord(from area, offset int64) (payload []byte, end int64, err error) {
	offset = disk.AlignUp(offset, 4)
	length, err := from.Bytes(offset, 2)
	if err != nil {
		return nil, 0, err
	}
	payload, err = from.Bytes(offset+2, int(le.Uint16(length)))
	return payload, offset + 2 + int64(len(payload)), err
}

func (r *Reader) deviceTable() stretch {
	start := int64(r.super.DeviceTableSlot) * disk.DeviceSlotSize
	return stretch{start: start, end: start + int64(len(r.devices))*disk.DeviceSlotSize}
}

func (r *Reader) readDevices() error {
	if !r.has(disk.IncompatDeviceTable) {
		return nil
	}
	r.devices = make([]disk.BlockAddr, r.super.ExtraDevices)
	for i := range r.devices {
		slot, err := r.storage.Bytes(r.deviceTable().start+int64(i)*disk.DeviceSlotSize, disk.DeviceSlotSize)
		if err != nil {
			return fmt.Errorf("device table: %w", err)
		}
		r.devices[i] = disk.BlockAddr(le.Uint32(slot[68:]))
		if r.has(disk.Incompat48Bit) {
			r.devices[i] |= disk.BlockAddr(le.Uint16(slot[74:])) << 32
		}
	}
	return nil
}

// readHiddenFiles reads the packed inode before there is a metabox, so neither can be in it.
func (r *Reader) readHiddenFiles() (err error) {
	if r.has(disk.IncompatFragments) && r.super.PackedNid != 0 {
		r.packed, err = r.readTyped("packed", r.super.PackedNid, tree.Regular)
		if err != nil {
			return err
		}
	}
	if !r.has(disk.IncompatMetabox) {
		if r.super.Compat&disk.CompatSharedInMetabox != 0 {
			return badSuperblock("shared xattrs are said to be in a metabox, and there is none")
		}
		return nil
	}
	if r.super.ExtSlots == 0 {
		return badSuperblock("it is too short to name the metabox")
	}
	r.metabox, err = r.readTyped("metabox", r.super.MetaboxNid, tree.Regular)
	if err != nil {
		return err
	}
	if r.metabox.Size/maxMetaboxRatio > r.storage.Size() {
		return lookup.ExceedsLimit(maxMetaboxRatio, "bytes in the metabox for each byte of the image")
	}
	return nil
}

func (r *Reader) readRoot() error {
	_, err := r.readTyped("root", disk.Nid(r.Format().Root), tree.Directory)
	return err
}

func (r *Reader) readTyped(role string, id disk.Nid, want tree.Mode) (*node, error) {
	n, err := r.readNode(id)
	if err == nil && n.Mode.Type() != want {
		err = n.corrupt("its mode %#o has the wrong file type", n.Mode)
	}
	if err != nil {
		return nil, fmt.Errorf("the %s inode: %w", role, err)
	}
	return n, nil
}
