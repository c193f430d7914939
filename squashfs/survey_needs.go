package squashfs

import (
	"context"
	"strings"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/layout"
)

// compressorConfigs are the kernel's options for each compressor that it has.
var compressorConfigs = [len(compressors)]string{
	compressorGzip: "CONFIG_SQUASHFS_ZLIB",
	compressorLZO:  "CONFIG_SQUASHFS_LZO",
	compressorXZ:   "CONFIG_SQUASHFS_XZ",
	compressorLZ4:  "CONFIG_SQUASHFS_LZ4",
	compressorZstd: "CONFIG_SQUASHFS_ZSTD",
}

// smallestPage is the least page size of any Linux.
const smallestPage = 4096

// Needs returns what Survey's Map.Needs does, at less cost: the superblock tells all but which
// branch filters xz blocks use. One option covers all xattrs, so their names do not matter.
func (r *Reader) Needs(ctx context.Context, _ []string) (layout.Needs, error) {
	s := &surveyor{r: r}
	if r.super.Compressor == compressorXZ {
		if err := s.run(ctx, s.addFiles, s.addFragments); err != nil {
			return layout.Needs{}, err
		}
	}
	return s.requirements().Needs(), nil
}

// requirements returns a Map with only Features and Pages.
func (s *surveyor) requirements() *layout.Map {
	r := s.r
	// The kernel fills whole pages from one block.
	m := &layout.Map{Pages: layout.Pages{MinPageSize: smallestPage, MaxPageSize: int(r.super.BlockSize)}}
	add := func(used bool, name string, since kernel.Version, required bool, option string) {
		if used {
			m.Features = append(m.Features, layout.Feature{Name: name, Since: since, Required: required, Config: option})
		}
	}
	add(true, "SquashFS 4.0", firstKernel, true, "CONFIG_SQUASHFS")
	// The kernel needs the compressor that the superblock names, even if no block uses it.
	named := compressors[r.super.Compressor]
	add(true, named.stream.String(), named.since, true, compressorConfigs[r.super.Compressor])
	for filter := codec.FilterX86; filter <= codec.FilterRISCV; filter <<= 1 {
		name := filter.String()
		add(s.filters&filter != 0, "xz filter "+name, filterKernel(filter), true, "CONFIG_XZ_DEC_"+strings.ToUpper(name))
	}
	add(r.streamed, "superblock at the end", kernel.Version{}, true, "")
	add(r.xattrIDs.count > 0, "xattrs", xattrKernel, true, "CONFIG_SQUASHFS_XATTR")
	add(r.fragments.count > 0, "fragments", firstKernel, true, "")
	add(s.holed > 0, "holes", firstKernel, true, "")
	add(s.indexed > 0, "directory indexes", firstKernel, false, "")
	add(r.super.ExportTable != none64, "export table", firstKernel, false, "")
	return m
}
