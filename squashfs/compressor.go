package squashfs

import (
	"math/bits"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
)

// compressor is the superblock's id of the one codec of an image.
type compressor uint16

const (
	compressorGzip compressor = iota + 1
	compressorLZMA
	compressorLZO
	compressorXZ
	compressorLZ4
	compressorZstd
)

var (
	firstKernel      = kernel.Version{Major: 2, Minor: 6, Patch: 29}
	xattrKernel      = kernel.Version{Major: 2, Minor: 6, Patch: 35}
	defaultKernel    = kernel.Version{Major: 6, Minor: 1}
	newFiltersKernel = kernel.Version{Major: 6, Minor: 12}
)

// newFilters are the xz branch converters that came with newFiltersKernel.
const newFilters = codec.FilterARM64 | codec.FilterRISCV

func filterKernel(filter codec.Filters) kernel.Version {
	if filter&newFilters != 0 {
		return newFiltersKernel
	}
	return compressors[compressorXZ].since
}

var compressors = [...]struct {
	stream      codec.Stream
	since       kernel.Version // zero if no kernel has it
	optionsSize int
}{
	compressorGzip: {codec.Zlib, firstKernel, 8},
	compressorLZMA: {codec.LZMAAlone, kernel.Version{}, 0},
	compressorLZO:  {codec.LZO, kernel.Version{Major: 2, Minor: 6, Patch: 36}, 8},
	compressorXZ:   {codec.XZ, kernel.Version{Major: 2, Minor: 6, Patch: 38}, 8},
	compressorLZ4:  {codec.LZ4, kernel.Version{Major: 3, Minor: 19}, 8},
	compressorZstd: {codec.Zstd, kernel.Version{Major: 4, Minor: 14}, 4},
}

// The values in compressor options records.
const (
	gzipDefaultLevel = 9
	gzipWindowBits   = 15
	lzoFast          = 0 // lzo1x_1
	lzoBest          = 4 // lzo1x_999
	lzoDefaultLevel  = 8
	lz4Version       = 1
	lz4HighFlag      = 1
	zstdDefaultLevel = 15
)

// validDictionary reports whether the kernel takes size for xz: 2^n or 3 × 2^n.
func validDictionary(size uint32) bool {
	odd := size >> bits.TrailingZeros32(size)
	return odd == 1 || odd == 3
}
