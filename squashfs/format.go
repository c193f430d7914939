package squashfs

import (
	"encoding/binary"
	"math"

	"github.com/mkimg/mkimg/xattr"
)

// All integers are little-endian, and nothing is aligned.
var le = binary.LittleEndian

const (
	magic = "hsqs"
	// streamedMagic starts an image whose superblock is its last bytes.
	streamedMagic = "HSQS"
	// bigEndianMagic starts images of versions before 4.0, and of some vendors.
	bigEndianMagic = "sqsh"

	superblockSize   = 96
	minBlockSize     = 4 << 10
	maxBlockSize     = 1 << 20
	defaultBlockSize = 128 << 10
	// deviceBlockSize is the largest unit in which the kernel reads the device.
	deviceBlockSize = 4096

	none32 = math.MaxUint32
	none64 = math.MaxUint64

	maxIDs = math.MaxUint16

	// Linux's limits, which are tighter than the format's.
	maxXattrNameLength  = 255
	maxXattrValueLength = 64 << 10
)

type superblock struct {
	Magic          [4]byte    // 0
	InodeCount     uint32     // 4
	BuildTime      uint32     // 8
	BlockSize      uint32     // 12
	FragmentCount  uint32     // 16: blocks, not tails
	Compressor     compressor // 20
	BlockLog       uint16     // 22
	Flags          flags      // 24
	IDCount        uint16     // 26
	Major, Minor   uint16     // 28
	Root           reference  // 32
	BytesUsed      uint64     // 40: without the padding
	IDTable        uint64     // 48: its pointer list
	XattrTable     uint64     // 56: its header, or none64
	InodeTable     uint64     // 64
	DirectoryTable uint64     // 72
	FragmentTable  uint64     // 80: its pointer list
	ExportTable    uint64     // 88: its pointer list, or none64
}

// flags record the builder's settings. Only flagOptions changes how an image is read.
type flags uint16

const (
	flagRawInodes     flags = 0x0001
	flagRawData       flags = 0x0002
	flagRawFragments  flags = 0x0008
	flagNoFragments   flags = 0x0010
	flagTailFragments flags = 0x0020
	flagDedupe        flags = 0x0040
	flagExportTable   flags = 0x0080
	flagRawXattrs     flags = 0x0100
	flagNoXattrs      flags = 0x0200
	flagOptions       flags = 0x0400
	flagRawIDs        flags = 0x0800
)

// A metadata block: | u16 header: payload length, and metadataRaw | payload |
const (
	metadataSize       = 8192
	metadataHeaderSize = 2
	metadataRaw        = 1 << 15
)

// reference locates a record: its metadata block's distance from the table's start as stored, and
// its offset in the unpacked block.
type reference uint64

func makeReference(block uint32, offset uint16) reference {
	return reference(block)<<16 | reference(offset)
}

func (r reference) block() int64 { return int64(r >> 16) }
func (r reference) offset() int  { return int(r & 0xFFFF) }

// place is an offset in a table before compression.
type place uint64

func (p place) block() int     { return int(p / metadataSize) }
func (p place) offset() uint16 { return uint16(p % metadataSize) }

// lengthWord describes a data or fragment block. Zero is a block of zeros.
type lengthWord uint32

const (
	lengthWordSize            = 4
	dataRaw        lengthWord = 1 << 24
)

func (w lengthWord) stored() int64 { return int64(w &^ dataRaw) }
func (w lengthWord) raw() bool     { return w&dataRaw != 0 }

// A lookup table is an array in metadata blocks, followed by the u64 position of each block.
const (
	pointerSize       = 8
	fragmentEntrySize = 16 // u64 position | lengthWord | u32 unused
	exportEntrySize   = 8  // reference
	idEntrySize       = 4  // u32 uid or gid
	xattrIDEntrySize  = 16 // reference to the first pair | u32 pairs | u32 bytes
	// The xattr id table has a header before its pointers.
	xattrHeaderSize = 16 // u64 position of the pairs | u32 sets | u32 unused
)

// A listing is runs of entries whose inodes start in one metadata block.
const (
	runHeaderSize  = 12 // u32 entries - 1 | u32 inode block | u32 base inode number
	entrySize      = 8  // u16 inode offset | i16 number - base | u16 type | u16 name length - 1 | name
	indexEntrySize = 12 // u32 offset in the listing | u32 directory block | u32 name length - 1 | name
	maxRunEntries  = 256
	// dotsSize is what a directory's size counts for "." and "..", which are not stored.
	dotsSize = 3
)

// An xattr pair: | u16 prefix | u16 name length | name | u32 value length | value |
// With xattrOutOfLine the value is a reference to a length and a value, in a pair or between sets.
const (
	xattrKeySize    = 4
	xattrLengthSize = 4
	referenceSize   = 8
	xattrOutOfLine  = 0x100
)

// xattrPrefixes are the namespaces that the format has, by their numbers.
var xattrPrefixes = [...]xattr.Namespace{xattr.User, xattr.Trusted, xattr.Security}
