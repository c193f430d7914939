//go:build matrix && linux

package kernels

import (
	"fmt"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
)

// targets are the values of --kernel from which an EROFS image uses something new.
var targets = []kernel.Version{
	{Major: 5, Minor: 4}, {Major: 5, Minor: 13}, {Major: 5, Minor: 15}, {Major: 5, Minor: 16}, {Major: 5, Minor: 17},
	{Major: 6, Minor: 1}, {Major: 6, Minor: 4}, {Major: 6, Minor: 6}, {Major: 6, Minor: 10}, {Major: 6, Minor: 15}, {Major: 6, Minor: 17},
}

// The levels are low, to keep the builds short.
var (
	erofsCodecs    = []string{"none", "lz4", "lz4hc:3", "deflate:3", "zstd:3", "lzma:1"}
	squashFSCodecs = []string{"none", "lz4", "lzo:1", "gzip:3", "zstd:3", "xz:1"}
)

// A variant is a named set of options.
type variant struct {
	name    string
	options mkimg.Options
}

// The first variant of each format is its default.
var (
	erofsVariants = []variant{
		{"default", mkimg.Options{}},
		{"no-fragments", mkimg.Options{NoFragments: true, XattrLayout: mkimg.XattrsInline}},
		{"4k", mkimg.Options{BlockSize: 4 << 10, XattrLayout: mkimg.XattrsShared}},
		{"1m", mkimg.Options{BlockSize: 1 << 20}},
		{"plainest", mkimg.Options{NoFragments: true, NoDedupe: true, EROFS: mkimg.EROFSOptions{FullIndexes: true, NoInlineData: true}}},
		{"chunks", mkimg.Options{EROFS: mkimg.EROFSOptions{ChunkSize: 8 << 10}}},
		{"small-blocks", mkimg.Options{EROFS: mkimg.EROFSOptions{FSBlockSize: 512}}},
	}
	squashFSVariants = []variant{
		{"default", mkimg.Options{}},
		{"4k", mkimg.Options{BlockSize: 4 << 10, NoFragments: true, XattrLayout: mkimg.XattrsInline}},
		{"1m", mkimg.Options{BlockSize: 1 << 20, XattrLayout: mkimg.XattrsShared}},
		{"x86-filter", mkimg.Options{SquashFS: mkimg.SquashFSOptions{Filters: new(codec.FilterX86)}}},
		{"arm-filter", mkimg.Options{SquashFS: mkimg.SquashFSOptions{Filters: new(codec.FilterARM)}}},
		{"arm64-filter", mkimg.Options{SquashFS: mkimg.SquashFSOptions{Filters: new(codec.FilterARM64)}}},
	}
)

// hintByName spreads the files over two codecs and three cluster sizes, one of which is none.
func hintByName(path string) (mkimg.Hint, bool) {
	return mkimg.Hint{ClusterSize: len(path) % 3 * (16 << 10), Codec: len(path) % 2}, true
}

// layouts returns every combination that a build accepts. The quick set
// has each format's default with every codec, and EROFS's for every target with lz4 and with none.
func layouts(quick bool) (all []variant) {
	add := func(format mkimg.Format, target kernel.Version, codec string, v variant) {
		v.options.Format, v.options.Kernel, v.options.Compression = format, target, codec
		v.name = fmt.Sprintf("%s,%v,%s,%s", format, target, codec, v.name)
		if v.options.Check() == nil {
			all = append(all, v)
		}
	}
	for i, codec := range erofsCodecs {
		for _, target := range append([]kernel.Version{{}}, targets...) {
			for j, v := range erofsVariants {
				if !quick || j == 0 && (i < 2 || target == kernel.Version{}) {
					add(mkimg.EROFS, target, codec, v)
				}
			}
		}
	}
	for _, codecs := range []string{"lz4,lz4hc:3", "lz4,lzma:1", "zstd:3,deflate:3"} {
		for _, target := range []kernel.Version{{}, targets[len(targets)-1]} {
			if !quick {
				add(mkimg.EROFS, target, codecs, variant{"hints", mkimg.Options{HintFunc: hintByName}})
			}
		}
	}
	for _, codec := range squashFSCodecs {
		for j, v := range squashFSVariants {
			if !quick || j == 0 || v.name == "arm-filter" {
				add(mkimg.SquashFS, kernel.Version{}, codec, v)
			}
		}
	}
	return all
}
