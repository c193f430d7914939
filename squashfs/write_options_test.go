package squashfs_test

import (
	"bytes"
	"encoding/hex"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/squashfs"
	"github.com/mkimg/mkimg/test/imagetest"
)

type squashOptions = mkimg.SquashFSOptions

func extentsOf(t *testing.T, img *lookup.Image, path string) (extents []lookup.Extent) {
	t.Helper()
	n, err := img.Lookup(path)
	must(t, err)
	data, err := n.Data()
	must(t, err)
	for extent, err := range data.Extents(0) {
		must(t, err)
		extents = append(extents, extent)
	}
	return extents
}

func TestUnsquashfsExtractsTheTree(t *testing.T) {
	imagetest.RequireRoot(t)
	tr := imagetest.Generate(1, imagetest.Shape{BlockSize: 8192, Crowd: 300}).WithoutSockets()
	for _, compression := range []string{"none", "lz4hc:3", "gzip:1", "zstd:1", "xz:0", "lzo:1"} {
		t.Run(compression, func(t *testing.T) {
			path, dir := build(t, mkimg.Options{Compression: compression, BlockSize: 8192}, sourceOf(t, tr)), filepath.Join(imagetest.Tmpfs(t, "size=64m"), "out")
			requireSound(t, path)
			imagetest.Run(t, "unsquashfs", "-quiet", "-d", dir, path)
			imagetest.Check(t, dir, tr.Snapshot(), imagetest.Options{SquashFS: true})
		})
	}
}

func TestEachOptionDoesWhatItsFlagSays(t *testing.T) {
	const block = 8192
	label := map[string]string{"user.long": strings.Repeat("value ", 50)}
	files := []imagetest.File{file("/big", text(1, block+1000), label), file("/copy", text(1, block+1000), nil), file("/small", text(2, 900), nil)}
	// What an image shows of its options: the kinds of /big's two extents and of /small's.
	type traits struct {
		flags                                        uint16
		block, tail, small                           lookup.ExtentKind
		tailShared, rawInodes, rawXattrs, duplicates bool
	}
	const encoded, raw = lookup.Encoded, lookup.Raw
	for name, row := range map[string]struct {
		options mkimg.Options
		want    traits
	}{
		"default":       {mkimg.Options{}, traits{0x04e0, encoded, encoded, encoded, true, false, false, false}},
		"none":          {mkimg.Options{Compression: "none"}, traits{0x09eb, raw, raw, raw, true, true, true, false}},
		"no fragments":  {mkimg.Options{NoFragments: true}, traits{0x04d0, encoded, encoded, encoded, false, false, false, false}},
		"no dedupe":     {mkimg.Options{NoDedupe: true}, traits{0x04a0, encoded, encoded, encoded, true, false, false, true}},
		"no tails":      {mkimg.Options{SquashFS: squashOptions{NoTailFragments: true}}, traits{0x04c0, encoded, encoded, encoded, false, false, false, false}},
		"no export":     {mkimg.Options{SquashFS: squashOptions{NoExportTable: true}}, traits{0x0460, encoded, encoded, encoded, true, false, false, false}},
		"raw inodes":    {mkimg.Options{SquashFS: squashOptions{RawInodes: true}}, traits{0x04e1, encoded, encoded, encoded, true, true, false, false}},
		"raw data":      {mkimg.Options{SquashFS: squashOptions{RawData: true}}, traits{0x04e2, raw, encoded, encoded, true, false, false, false}},
		"raw fragments": {mkimg.Options{SquashFS: squashOptions{RawFragments: true}}, traits{0x04e8, encoded, raw, raw, true, false, false, false}},
		"raw xattrs":    {mkimg.Options{SquashFS: squashOptions{RawXattrs: true}}, traits{0x05e0, encoded, encoded, encoded, true, false, true, false}},
		"all parts raw": {mkimg.Options{SquashFS: squashOptions{RawInodes: true, RawIDs: true, RawData: true, RawFragments: true, RawXattrs: true}}, traits{0x0deb, raw, raw, raw, true, true, true, false}},
	} {
		t.Run(name, func(t *testing.T) {
			row.options.BlockSize = block
			path := judgeTree(t, row.options, files...)
			image, img := readFile(t, path), open(t, path)
			big, twin, small := extentsOf(t, img, "big"), extentsOf(t, img, "copy"), extentsOf(t, img, "small")[0]
			isRaw := func(position uint64) bool { return le.Uint16(image[position:])&0x8000 != 0 }
			got := traits{
				flags: le.Uint16(image[flagsAt:]), block: big[0].Kind, tail: big[1].Kind, small: small.Kind,
				tailShared: big[1].Block == small.Block, duplicates: big[0] != twin[0],
				rawInodes: isRaw(le.Uint64(image[inodeTableAt:])), rawXattrs: isRaw(le.Uint64(image[le.Uint64(image[xattrTableAt:]):])),
			}
			if got != row.want {
				t.Errorf("got  %+v\nwant %+v", got, row.want)
			}
			if absent := le.Uint64(image[exportTableAt:]) == 1<<64-1; absent != row.options.SquashFS.NoExportTable {
				t.Errorf("the export table's absence is %v", absent)
			}
		})
	}
}

func TestPadding(t *testing.T) {
	src := func() source.Source { return source.Entries(source.Entry{Path: "/a", Data: []byte("a")}) }
	padded, bare := readFile(t, build(t, mkimg.Options{}, src())), readFile(t, build(t, mkimg.Options{SquashFS: squashOptions{NoPadding: true}}, src()))
	if uint64(len(bare)) != le.Uint64(bare[bytesUsedAt:]) || !bytes.Equal(padded, append(bare, make([]byte, 4096-len(bare))...)) {
		t.Fatalf("%d bytes with padding, %d without", len(padded), len(bare))
	}
}

func TestOptionRecordsAreThoseOfMksquashfs(t *testing.T) {
	recordOf := func(image []byte) string {
		if le.Uint16(image[flagsAt:])&0x0400 == 0 {
			return "none"
		}
		return hex.EncodeToString(image[96:][:2+le.Uint16(image[96:])&0x7fff])
	}
	common := func(major, minor uint16) squashOptions {
		return squashOptions{Filters: new(squashfs.CommonFilters(kernel.Version{Major: major, Minor: minor}))}
	}
	for flags, options := range map[string]mkimg.Options{
		"gzip":                                  {Compression: "gzip"},
		"gzip -Xcompression-level 2":            {Compression: "gzip:2"},
		"lz4":                                   {Compression: "lz4"},
		"lz4 -Xhc":                              {Compression: "lz4hc"},
		"zstd":                                  {Compression: "zstd"},
		"zstd -Xcompression-level 3":            {Compression: "zstd:3"},
		"lzo":                                   {Compression: "lzo"},
		"lzo -Xcompression-level 2":             {Compression: "lzo:2"},
		"lzo -Xalgorithm lzo1x_1":               {Compression: "lzo:0"},
		"xz":                                    {Compression: "xz"},
		"xz -Xdict-size 24K":                    {Compression: "xz", SquashFS: squashOptions{Dictionary: 24 << 10}},
		"xz -Xbcj x86,arm,armthumb":             {Compression: "xz", SquashFS: common(0, 0)},
		"xz -Xbcj x86,arm,armthumb,arm64 -b 1M": {Compression: "xz", BlockSize: 1 << 20, SquashFS: common(6, 12)},
	} {
		t.Run(flags, func(t *testing.T) {
			theirs := filepath.Join(t.TempDir(), "theirs")
			imagetest.Run(t, "mksquashfs", append([]string{t.TempDir(), theirs, "-mem", "256M", "-comp"}, strings.Fields(flags)...)...)
			ours := judgeTree(t, options, file("/text", text(1, 40_000), nil))
			if got, want := recordOf(readFile(t, ours)), recordOf(readFile(t, theirs)); got != want {
				t.Errorf("the record is %s, want %s", got, want)
			}
			if described := factOf(requireSound(t, ours).Facts, "compressor options"); (described == "") != (recordOf(readFile(t, ours)) == "none") {
				t.Errorf("the record is described as %q", described)
			}
		})
	}
}

// The kernel's buffers are often larger than it promises, so reading back proves nothing here.
func TestStreamsDeclareNoMoreThanTheKernelAllocates(t *testing.T) {
	for _, row := range []struct {
		compression             string
		block, dictionary, most int
	}{
		{"zstd:1", 4096, 0, 8192}, {"zstd:19", 4096, 0, 8192}, {"zstd:3", 1 << 16, 0, 1 << 16}, {"zstd:3", 1 << 20, 0, 1 << 20},
		{"xz:9", 4096, 0, 8192}, {"xz:0", 1 << 16, 0, 1 << 16}, {"xz:0", 1 << 16, 24 << 10, 24 << 10},
	} {
		options := mkimg.Options{Compression: row.compression, BlockSize: row.block, SquashFS: squashOptions{Dictionary: row.dictionary}}
		path := build(t, options, source.Entries(source.Entry{Path: "/a", Data: text(1, row.block)}))
		block := extentsOf(t, open(t, path), "a")[0].Block
		stream := readFile(t, path)[block.Offset:][:block.Stored]
		header, err := codec.ReadHeader(codec.Zstd, stream)
		sound := stream[4]&4 == 0 // no checksum
		if strings.HasPrefix(row.compression, "xz") {
			header, err = codec.ReadHeader(codec.XZ, stream)
			sound = stream[7] == 1 // CRC-32
		}
		if err != nil || !sound || header.Window > uint64(row.most) {
			t.Errorf("%+v: declares %d, right check %v, %v", row, header.Window, sound, err)
		}
	}
}

func TestWrongOptionsAreRefused(t *testing.T) {
	arm64, linux := codec.FilterARM64, func(major, minor, patch uint16) kernel.Version {
		return kernel.Version{Major: major, Minor: minor, Patch: patch}
	}
	with := func(stream codec.Stream) codec.Config { return codec.Config{Stream: stream, Level: 1} }
	for want, options := range map[string]squashfs.Options{
		"not 2048":                {BlockSize: 2048},
		"not 12288":               {BlockSize: 12288},
		"not 2097152":             {BlockSize: 2 << 20},
		"both inline and shared":  {InlineXattrs: true, SharedXattrs: true},
		"no Linux reads lzma":     {Codec: with(codec.LZMAAlone)},
		"no Linux reads deflate":  {Codec: with(codec.Deflate)},
		"needs Linux 4.14":        {Codec: with(codec.Zstd), Kernel: linux(4, 13, 0)},
		"needs Linux 3.19":        {Codec: with(codec.LZ4), Kernel: linux(3, 18, 0)},
		"needs Linux 2.6.38":      {Codec: with(codec.XZ), Kernel: linux(2, 6, 37)},
		"needs Linux 2.6.36":      {Codec: with(codec.LZO), Kernel: linux(2, 6, 35)},
		"needs Linux 2.6.29":      {Kernel: linux(2, 6, 28)},
		"needs Linux 6.12":        {Codec: with(codec.XZ), Kernel: linux(6, 1, 0), Filters: &arm64},
		"not 4096":                {Codec: with(codec.XZ), Dictionary: 4096},
		"not 20480":               {Codec: with(codec.XZ), Dictionary: 20480},
		"not 262144":              {Codec: with(codec.XZ), Dictionary: 256 << 10},
		"are for xz, not zstd":    {Codec: with(codec.Zstd), Dictionary: 8192},
		"filters are for xz, not": {Filters: &arm64},
	} {
		if _, err := squashfs.NewWriter(options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOldestKernelFollowsWhatIsUsed(t *testing.T) {
	// ARM64 code that calls 32 functions from all over.
	code := text(1, 1<<16)
	for at := 0; at < len(code); at += 16 {
		le.PutUint32(code[at:], 0x94000000|uint32(at%512*4096-at)>>2&0x03ffffff)
	}
	arm64, labelled := squashOptions{Filters: new(codec.FilterARM64)}, map[string]string{"user.a": "b"}
	for _, row := range []struct {
		options mkimg.Options
		entry   source.Entry
		want    string
	}{
		{mkimg.Options{Compression: "none"}, source.Entry{}, "2.6.29"},
		{mkimg.Options{Compression: "gzip"}, source.Entry{Xattrs: labelled}, "2.6.35"},
		{mkimg.Options{Compression: "zstd"}, source.Entry{Xattrs: labelled}, "4.14"},
		{mkimg.Options{Compression: "xz"}, source.Entry{Data: code}, "2.6.38"},
		{mkimg.Options{Compression: "xz", SquashFS: arm64}, source.Entry{Data: text(1, 1<<16)}, "2.6.38"},
		{mkimg.Options{Compression: "xz", SquashFS: arm64}, source.Entry{Data: code}, "6.12"},
	} {
		row.entry.Path = "/a"
		path, result, err := tryBuild(t, row.options, source.Entries(row.entry))
		must(t, err)
		if surveyed, _ := requireSound(t, path).OldestKernel(); result.Kernel.String() != row.want || surveyed != result.Kernel {
			t.Errorf("%s: the build says %v and the survey %v, want %s", row.options.Compression, result.Kernel, surveyed, row.want)
		}
	}
	old := mkimg.Options{Compression: "gzip", Kernel: kernel.Version{Major: 2, Minor: 6, Patch: 32}}
	if _, _, err := tryBuild(t, old, source.Entries(source.Entry{Path: "/a", Xattrs: labelled})); err == nil || !strings.Contains(err.Error(), "2.6.35") {
		t.Errorf("xattrs for Linux 2.6.32: %v", err)
	}
}

func TestMetadataIsTheSameOnAnyNumberOfCores(t *testing.T) {
	tr := imagetest.Generate(2, imagetest.Shape{BlockSize: 4096, Crowd: 6000})
	archive := tr.TarBytes(t)
	var want []byte
	for _, jobs := range []int{1, 2, 32} {
		path := build(t, mkimg.Options{Compression: "zstd:1", Jobs: jobs}, source.Tar("tree", bytes.NewReader(archive), source.Options{}))
		if got := readFile(t, path); want == nil {
			if want = got; requireSound(t, path).Totals()[layout.Inodes] < 4*8192 {
				t.Fatal("too few metadata blocks to tell")
			}
		} else if !bytes.Equal(got, want) {
			t.Errorf("%d jobs give other bytes", jobs)
		}
	}
}
