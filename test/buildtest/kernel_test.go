package buildtest

import (
	"fmt"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/imagetest"
)

func TestEveryCodecAndBlockSizeReadsBack(t *testing.T) {
	for i, size := range []int{4 << 10, 64 << 10, 1 << 20} {
		seed := uint64(i)
		tree := imagetest.Generate(seed, imagetest.Shape{BlockSize: size})
		archive, want := tree.Tar(t)
		for _, format := range formats {
			for _, codec := range codecs[format] {
				t.Run(fmt.Sprintf("%s/%s/%dk", format, codec, size>>10), func(t *testing.T) {
					t.Parallel()
					imagetest.RequireKernel(t)
					image, _ := build(t, mkimg.Options{Format: format, Compression: codec, BlockSize: size}, archive)
					tree.WithoutSockets().CheckRanges(t, judge(t, format, image, want), seed)
				})
			}
		}
	}
}

// largeFiles reach what small ones do not: several units, repeats of them, holes and tails.
func largeFiles() []imagetest.File {
	const unit = 4 << 20
	text, random, zeros := prose(7, unit), noise(7, unit), make([]byte, unit)
	files := []imagetest.File{
		regular("/large-text", slices.Concat(text, text[:unit/2+1])),
		regular("/large-mixed", slices.Concat(text[:100_001], random, text[:5000], random[:70_000], zeros[:unit/4], text[:12])),
		regular("/large-repeats", slices.Concat(text, zeros, text, text[:3000])),
		regular("/large-noise", slices.Concat(random, random[:1000])),
		regular("/large-noise-with-hole", slices.Concat(random, zeros, random[:unit/4+9])),
		regular("/large-hole-at-end", slices.Concat(text, zeros, zeros[:unit/4+1])),
		regular("/large-zeros", zeros[:1<<20]),
	}
	for i := range 40 { // enough for several fragment blocks
		files = append(files, regular(fmt.Sprint("/large-part-", i), slices.Concat(text[i:100_000+i], random[i*1000:][:30_000])))
	}
	return files
}

func TestEveryLayoutReadsBack(t *testing.T) {
	type options = mkimg.Options
	tree := imagetest.Generate(11, imagetest.Shape{Crowd: 3000})
	tree.Files = append(tree.Files, largeFiles()...)
	dir, want := tree.Dir(t)
	for name, o := range map[string]options{
		"default":                     {},
		"no fragments":                {NoFragments: true},
		"no fragments, one block":     {NoFragments: true, BlockSize: 4096},
		"no fragments or inline data": {NoFragments: true, EROFS: mkimg.EROFSOptions{NoInlineData: true}},
		"no dedupe, inline xattrs":    {NoDedupe: true, XattrLayout: mkimg.XattrsInline},
		"full indexes":                {EROFS: mkimg.EROFSOptions{FullIndexes: true}, XattrLayout: mkimg.XattrsShared},
		"full indexes, inline tails":  {EROFS: mkimg.EROFSOptions{FullIndexes: true}, NoFragments: true},
		"12k clusters, no filter":     {BlockSize: 12 << 10, NoXattrFilter: true, Order: mkimg.OrderSimilarity},
		"Linux 5.4":                   {Kernel: linux(5, 4)},
		"Linux 5.15":                  {Kernel: linux(5, 15)},
		"Linux 5.17":                  {Kernel: linux(5, 17)},
		"Linux 6.15":                  {Kernel: linux(6, 15)},
		"Linux 6.15, 1m":              {Kernel: linux(6, 15), BlockSize: 1 << 20},
		"Linux 6.15, zstd, 4k":        {Kernel: linux(6, 15), Compression: "zstd:1", BlockSize: 4096, NoFragments: true},
		"Linux 6.15, deflate":         {Kernel: linux(6, 15), Compression: "deflate:1"},
		"Linux 6.15, lzma":            {Kernel: linux(6, 15), Compression: "lzma:0"},
		"Linux 6.17":                  {Kernel: linux(6, 17)},
		"Linux 6.17, zstd, 4k":        {Kernel: linux(6, 17), Compression: "zstd:1", BlockSize: 4096, NoFragments: true},
		"uncompressed":                {Compression: "none"},
		"uncompressed, Linux 5.4":     {Compression: "none", Kernel: linux(5, 4)},
		"uncompressed, Linux 6.15":    {Compression: "none", Kernel: linux(6, 15)},
		"uncompressed, 512":           {Compression: "none", EROFS: mkimg.EROFSOptions{FSBlockSize: 512}},
		"4k chunks":                   {Compression: "none", EROFS: mkimg.EROFSOptions{ChunkSize: 4096}},
		"2m chunks":                   {Compression: "none", EROFS: mkimg.EROFSOptions{ChunkSize: 2 << 20}},
		"SquashFS":                    {Format: mkimg.SquashFS, Compression: "lz4"},
		"SquashFS, nothing shared":    {Format: mkimg.SquashFS, Compression: "lz4", NoFragments: true, NoDedupe: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			image, _ := build(t, o, dir)
			tree.CheckRanges(t, judge(t, o.Format, image, want), 11)
		})
	}
}

func TestTinyTreesAreValid(t *testing.T) {
	for name, tree := range map[string]*imagetest.Tree{
		"an empty root": treeOf(),
		"an empty file": treeOf(regular("/f", nil)),
		"one byte":      treeOf(regular("/f", []byte("x"))),
		"only zeros":    treeOf(regular("/f", make([]byte, 1<<20))),
	} {
		archive, want := tree.Tar(t)
		for _, o := range []mkimg.Options{
			{}, {Compression: "none"}, {Compression: "zstd", NoFragments: true}, {Kernel: linux(6, 15)}, {Kernel: linux(6, 17)}, {Format: mkimg.SquashFS},
			{Compression: "none", EROFS: mkimg.EROFSOptions{FSBlockSize: 1024}},
		} {
			t.Run(name, func(t *testing.T) {
				image, _ := build(t, o, archive)
				judge(t, o.Format, image, want)
			})
		}
	}
}
