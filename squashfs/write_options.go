package squashfs

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"runtime"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
)

// Options are the choices of a Writer. The zero value gives an uncompressed image.
type Options struct {
	// Codec is None, Zlib, LZO, XZ, LZ4 or Zstd. The Writer sets its Window and Filters.
	Codec codec.Config
	// MinRatio is as codec.NewPredictor takes it.
	MinRatio codec.Ratio
	// BlockSize is a power of two from 4 KiB to 1 MiB; 0 means 128 KiB.
	BlockSize int
	// Kernel is the oldest Linux that must mount the image; zero means 6.1, or the first that has
	// Filters.
	Kernel kernel.Version
	// Jobs is how many metadata blocks are compressed at once; 0 means GOMAXPROCS, and 1 starts
	// no goroutine. It never changes the image.
	Jobs int

	NoFragments bool
	// NoTailFragments puts only files smaller than a block into fragments.
	NoTailFragments bool
	NoDedupe        bool
	NoExportTable   bool
	// Align, if set, is a power of two from 512 bytes to 1 MiB. Data that does not change then keeps
	// its offset modulo Align from one build to the next, which suits updaters that compare blocks.
	Align int
	// NoPadding ends the image at its last byte, not at a multiple of 4 KiB.
	NoPadding bool
	// These store one part uncompressed. RawInodes covers directories and the lookup tables too.
	RawInodes, RawIDs, RawData, RawFragments, RawXattrs bool
	// NoHoles stores blocks of zeros like any other.
	NoHoles bool
	// NoXattrs records in the superblock that xattrs were left out. It drops none.
	NoXattrs bool
	// An xattr value that an earlier set has is referred to where that is shorter. InlineXattrs
	// never does so, and SharedXattrs always.
	InlineXattrs, SharedXattrs bool

	// Dictionary is xz's dictionary size; 0 means the block size.
	Dictionary int
	// Filters, if set, are the branch filters from which xz picks for each block. By default it
	// uses none, since each is an option that a kernel may lack.
	Filters *codec.Filters
}

// minAlign is a sector.
const minAlign = 512

// settings are Options that have been checked, with the defaults filled in.
type settings struct {
	Options
	compressor compressor
	oldest     kernel.Version
}

func (o Options) resolve() (settings, error) {
	s := settings{Options: o}
	s.BlockSize = cmp.Or(o.BlockSize, defaultBlockSize)
	if s.BlockSize < minBlockSize || s.BlockSize > maxBlockSize || s.BlockSize&(s.BlockSize-1) != 0 {
		return s, fmt.Errorf("a SquashFS block size is a power of two from 4k to 1m, not %d", o.BlockSize)
	}
	if o.Align != 0 && (o.Align < minAlign || o.Align > maxBlockSize || o.Align&(o.Align-1) != 0) {
		return s, fmt.Errorf("an alignment is a power of two from 512 to 1m, not %d", o.Align)
	}
	if o.InlineXattrs && o.SharedXattrs {
		return s, errors.New("xattr values cannot be both inline and shared")
	}
	if s.Jobs <= 0 {
		s.Jobs = runtime.GOMAXPROCS(0)
	}
	if err := s.chooseCompressor(); err != nil {
		return s, err
	}
	s.Codec.Window, s.Codec.Filters = s.BlockSize, 0
	if s.compressor == compressorXZ {
		return s, s.resolveXZ()
	}
	if o.Dictionary != 0 || o.Filters != nil && *o.Filters != 0 {
		return s, fmt.Errorf("a dictionary size and branch filters are for xz, not %v", o.Codec.Stream)
	}
	return s, nil
}

func (s *settings) chooseCompressor() error {
	if s.Codec.Stream == codec.None {
		// An image must name a compressor, and gzip is the one that kernels most often have.
		s.compressor = compressorGzip
		s.RawInodes, s.RawIDs, s.RawData, s.RawFragments, s.RawXattrs = true, true, true, true, true
		return s.require(firstKernel, "SquashFS")
	}
	for id, c := range compressors {
		if c.stream == s.Codec.Stream && c.since != (kernel.Version{}) {
			s.compressor = compressor(id)
			return s.require(c.since, c.stream.String()+" in SquashFS")
		}
	}
	return fmt.Errorf("no Linux reads %v in SquashFS: use lz4, lz4hc, gzip, zstd, xz, lzo or none", s.Codec.Stream)
}

// allow refuses a feature that is newer than the kernel asked for.
func (s *settings) allow(since kernel.Version, feature string) error {
	if s.Kernel != (kernel.Version{}) && !s.Kernel.AtLeast(since) {
		return fmt.Errorf("%s needs Linux %v, but the image is for %v", feature, since, s.Kernel)
	}
	return nil
}

// require is allow for a feature that the image is sure to use.
func (s *settings) require(since kernel.Version, feature string) error {
	s.oldest = s.oldest.Later(since)
	return s.allow(since, feature)
}

func (s *settings) resolveXZ() error {
	largest := max(s.BlockSize, metadataSize)
	s.Dictionary = cmp.Or(s.Dictionary, largest)
	if s.Dictionary < metadataSize || s.Dictionary > largest || !validDictionary(uint32(s.Dictionary)) {
		return fmt.Errorf("an xz dictionary size is 2^n or 3 × 2^n from 8k to the block size, not %d", s.Dictionary)
	}
	s.Codec.Window = min(s.BlockSize, 1<<(bits.Len(uint(s.Dictionary))-1))

	if s.Filters != nil {
		s.Codec.Filters = *s.Filters
	}
	if s.Codec.Filters&newFilters != 0 {
		return s.allow(newFiltersKernel, "xz's ARM64 or RISC-V filter")
	}
	return nil
}

// CommonFilters returns the xz branch filters for x86 and ARM code that Linux k can be built with.
// The zero k means 6.1.
func CommonFilters(k kernel.Version) codec.Filters {
	filters := codec.FilterX86 | codec.FilterARM | codec.FilterARMThumb
	if cmp.Or(k, defaultKernel).AtLeast(newFiltersKernel) {
		filters |= codec.FilterARM64
	}
	return filters
}

// optionsRecord returns the metadata block that follows the superblock, or nil if the codec's
// settings are those that readers assume.
func (s *settings) optionsRecord() []byte {
	var record []byte
	switch level := s.Codec.Level; s.Codec.Stream {
	case codec.Zlib:
		if level < gzipDefaultLevel {
			record = append16(append32(nil, uint32(max(level, 1))), gzipWindowBits, 0)
		}
	case codec.LZO:
		if level == 0 {
			record = append32(nil, lzoFast, 0)
		} else if level != lzoDefaultLevel {
			record = append32(nil, lzoBest, uint32(level))
		}
	case codec.XZ:
		if s.Codec.Filters != 0 || s.Dictionary < s.BlockSize {
			record = append32(nil, uint32(s.Dictionary), uint32(s.Codec.Filters))
		}
	case codec.LZ4:
		record = append32(nil, lz4Version, uint32(min(level, 1))*lz4HighFlag)
	case codec.Zstd:
		if level != zstdDefaultLevel {
			record = append32(nil, uint32(max(level, 1)))
		}
	}
	if record == nil {
		return nil
	}
	return append(append16(nil, uint16(len(record))|metadataRaw), record...)
}

func (s *settings) flags() (all flags) {
	for flag, set := range map[flags]bool{
		flagRawInodes:     s.RawInodes,
		flagRawIDs:        s.RawIDs,
		flagNoXattrs:      s.NoXattrs,
		flagRawData:       s.RawData,
		flagRawFragments:  s.RawFragments,
		flagRawXattrs:     s.RawXattrs,
		flagNoFragments:   s.NoFragments,
		flagTailFragments: !s.NoFragments && !s.NoTailFragments,
		flagDedupe:        !s.NoDedupe,
		flagExportTable:   !s.NoExportTable,
		flagOptions:       s.optionsRecord() != nil,
	} {
		if set {
			all |= flag
		}
	}
	return all
}
