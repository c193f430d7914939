package disk

import (
	"math/bits"

	"github.com/mkimg/mkimg/common/codec"
)

// A compressed file is cut into extents at any byte. Each is stored as a pcluster, which holds one
// stream or raw bytes. The index has an entry for each lcluster, a fixed slice of the file.
const (
	MaxPclusterSize = 1 << 20
	MaxExtentSize   = 12 << 20
)

// Algorithm is the number by which an image names a codec.
type Algorithm uint8

const (
	AlgorithmLZ4 Algorithm = iota
	AlgorithmLZMA
	AlgorithmDeflate
	AlgorithmZstd
	AlgorithmCount
)

var AlgorithmStreams = [AlgorithmCount]codec.Stream{codec.LZ4, codec.MicroLZMA, codec.Deflate, codec.Zstd}

// ConfigSizes holds the length of each algorithm's config record.
var ConfigSizes = [AlgorithmCount]int{14, 14, 6, 6}

const (
	LZ4MaxDistance    = 1<<16 - 1
	ZstdMinWindowBits = 10
)

// Config tells Linux how much room a decoder needs. With IncompatConfigs, a record for each algorithm
// follows the superblock, lowest first. Each is | u16 length | payload |, aligned to 4.
type Config struct {
	// Window bounds match distances, in bytes. LZ4 stores it as a u16 and LZMA as a u32. DEFLATE
	// stores its log2, and Zstandard that less 10 after a byte of format.
	Window         int64
	PclusterBlocks uint16 // LZ4: the largest pcluster
	Format         uint16 // LZMA and Zstandard: must be 0
}

func ParseConfig(a Algorithm, payload []byte) Config {
	const widest = 62
	switch a {
	case AlgorithmLZ4:
		c := Config{Window: int64(le.Uint16(payload)), PclusterBlocks: max(le.Uint16(payload[2:]), 1)}
		if c.Window == 0 {
			c.Window = LZ4MaxDistance
		}
		return c
	case AlgorithmLZMA:
		return Config{Window: int64(le.Uint32(payload)), Format: le.Uint16(payload[4:])}
	case AlgorithmDeflate:
		return Config{Window: 1 << min(payload[0], widest)}
	default:
		return Config{Window: 1 << min(int(payload[1])+ZstdMinWindowBits, widest), Format: uint16(payload[0])}
	}
}

// Append appends the whole record, whose length is a multiple of 4.
func (c Config) Append(dst []byte, a Algorithm) []byte {
	dst, payload := Extend(le.AppendUint16(dst, uint16(ConfigSizes[a])), ConfigSizes[a])
	windowBits := byte(bits.Len64(uint64(c.Window - 1)))
	switch a {
	case AlgorithmLZ4:
		le.PutUint16(payload, uint16(c.Window))
		le.PutUint16(payload[2:], c.PclusterBlocks)
	case AlgorithmLZMA:
		le.PutUint32(payload, uint32(c.Window))
		le.PutUint16(payload[4:], c.Format)
	case AlgorithmDeflate:
		payload[0] = windowBits
	default:
		payload[0], payload[1] = byte(c.Format), windowBits-ZstdMinWindowBits
	}
	return dst
}
