package erofs

import (
	"bytes"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/ulikunitz/xz/lzma"
)

// withIndex draws a full index of 9 entries: heads at 0, 4 and 5, and the end marker at 8.
func withIndex(edit func(*sketchMap)) func(*sketch) {
	return func(s *sketch) {
		m := s.indexed("f", disk.MapHeader{Advise: big}, twoBlocks(), rawExtent(noise(4000)), lz4Extent(prose(9000)))
		edit(m)
		m.full()
	}
}

// withCompact draws a compact index whose first extent has 5 entries.
func withCompact(edit func(*sketchMap), patch func(trailer []byte) []byte) func(*sketch) {
	return func(s *sketch) {
		m := s.indexed("f", disk.MapHeader{}, lz4Extent(prose(22000)), lz4Extent(prose(9000)))
		if edit != nil {
			edit(m)
		}
		if f := m.compact(); patch != nil {
			f.trailer = patch(f.trailer)
		}
	}
}

// without draws a valid sketch, and leaves out a feature bit.
func without(f disk.IncompatFeatures, name string) func(*sketch) {
	return func(s *sketch) {
		validSketches[name](s)
		if s.super.Incompat &^= f; f == disk.IncompatConfigs {
			s.configs = nil
		}
	}
}

// spoiled draws a valid sketch, and changes its last file.
func spoiled(name string, edit func(*sketchFile)) func(*sketch) {
	return func(s *sketch) {
		validSketches[name](s)
		edit(s.files[len(s.files)-1])
	}
}

func TestFindsFaultsInIndexes(t *testing.T) {
	const firstEntry = disk.MapHeaderSize + disk.FullIndexGap
	expectFaults(t, []fault{
		{"undeclared algorithm", "does not declare", withIndex(func(m *sketchMap) { m.Algorithms = 3 })},
		{"no head at 0", "no extent of the index", withIndex(func(m *sketchMap) { m.entries[0].Offset = 1 })},
		{"offset outside its lcluster", "at its byte 4096", withIndex(func(m *sketchMap) { m.entries[4].Offset = 4096 })},
		{"wrong back", "back by 1, not 3", withIndex(func(m *sketchMap) { m.entries[3].Back = 1 })},
		{"back of 0", "back by 0", withIndex(func(m *sketchMap) { m.entries[2].Back = 0 })},
		{"back of 2048 or more", "where a distance belongs", withIndex(func(m *sketchMap) { m.entries[3].Back = 2050 })},
		{"wrong forward", "forward by 7, not 2", withIndex(func(m *sketchMap) { m.entries[2].Forward = 7 })},
		{"no block count", "no block count", withIndex(func(m *sketchMap) { m.entries[6].Back = 1 })},
		{"block count of 0", "pcluster of 0 bytes", withIndex(func(m *sketchMap) { m.entries[1].Back = disk.BlockCountFlag })},
		{"pcluster above 1 MiB", "pcluster of 1052672", withIndex(func(m *sketchMap) { m.entries[1].Back = disk.BlockCountFlag | 257 })},
		{"block count that is not big", "where a distance belongs", withIndex(func(m *sketchMap) { m.Advise = 0 })},
		{"no end marker", "mark the end", withIndex(func(m *sketchMap) { m.entries[8] = disk.Lcluster{Kind: disk.LclusterNonhead, Back: 3} })},
		{"zeros for the end marker", "superblock", withIndex(func(m *sketchMap) { m.entries = m.entries[:8] })},
		{"two extents in an lcluster", "corrupt", withIndex(func(m *sketchMap) { m.entries = slices.Delete(m.entries, 4, 5) })},
		{"raw extent above its pcluster", "raw extent", withIndex(func(m *sketchMap) { m.entries[0].Kind = disk.LclusterPlain })},
		{"2B bit in a full index", "encoded extents without", withIndex(func(m *sketchMap) { m.Advise |= disk.AdviseCompact2B })},
		{"inline and fragment", "both inline and", withIndex(func(m *sketchMap) { m.Advise |= disk.AdviseInline | disk.AdviseFragment })},
		{"inline across a block", "cross a block", withIndex(func(m *sketchMap) { m.Advise, m.Low = big|disk.AdviseInline, 4090<<16 })},
		{"fragment without a packed inode", "no packed inode", withIndex(func(m *sketchMap) { m.Advise |= disk.AdviseFragment })},
		{"no gap before a full index", "corrupt", func(s *sketch) {
			withIndex(func(*sketchMap) {})(s)
			s.files[1].trailer = slices.Delete(s.files[1].trailer, disk.MapHeaderSize, firstEntry)
		}},
		{"extent above 12 MiB", "the format allows", func(s *sketch) {
			s.indexed("f", disk.MapHeader{ClusterBits: 15}, sketchExtent{disk.LclusterHead1, make([]byte, 13<<20), noise(1)}).full()
		}},
		{"big pcluster without a NONHEAD", "corrupt", func(s *sketch) { s.indexed("f", disk.MapHeader{Advise: big}, lz4Extent(noise(5000))).full() }},
		{"interlaced big pcluster", "more than one block", func(s *sketch) {
			s.indexed("f", disk.MapHeader{Advise: big | disk.AdviseInterlaced}, rawExtent(noise(2*sketchBlock))).full()
		}},
		{"shared at another rotation", "rotation", func(s *sketch) {
			validSketches["an interlaced block"](s)
			m := s.indexed("g", disk.MapHeader{Advise: disk.AdviseInterlaced}, sketchExtent{content: noise(sketchBlock)})
			m.entries[0].Block = sketchData + 1
			m.full()
		}},
		{"shortened without the partial bit", "corrupt", spoiled("a partial reference", func(f *sketchFile) { f.trailer[firstEntry+1] = 0 })},
		{"extra entry before inline data", "corrupt", spoiled("an inline pcluster", func(f *sketchFile) {
			f.trailer = slices.Insert(f.trailer, disk.MapHeaderSize+2*disk.Pack4BSize, noise(disk.Pack4BSize)...)
		})},
		{"stale address in a fragment's head", "outside the packed inode", func(s *sketch) {
			s.pack(noise(20000))
			withIndex(func(m *sketchMap) { m.Advise |= disk.AdviseFragment })(s)
		}},
		{"fragment in the packed inode", "packed inode has a fragment", func(s *sketch) {
			s.pack(noise(10))
			s.files[1].Layout, s.files[1].trailer = disk.LayoutFull, le.AppendUint64(nil, disk.WholeFragment)
		}},
		{"encoded extents out of order", "and the next at", spoiled("encoded extents of 16 bytes", func(f *sketchFile) {
			clear(f.trailer[5*recordWithStart+12:][:4])
		})},

		{"back in a last slot", "forward by 1, not 4", withCompact(func(m *sketchMap) { m.entries[1].Forward = 1 }, nil)},
		{"base not less 1", "corrupt", withCompact(func(m *sketchMap) { m.entries[0].Block++ }, nil)},
		{"one big bit", "only one of the two", withCompact(func(m *sketchMap) { m.Advise = disk.AdviseBigHead1 }, nil)},
		{"lcluster too large", "cannot describe", withCompact(func(m *sketchMap) { m.ClusterBits = 3 }, nil)},
		{"gap before a compact index", "corrupt", withCompact(nil, func(b []byte) []byte {
			return slices.Insert(b, disk.MapHeaderSize, make([]byte, disk.FullIndexGap)...)
		})},
		{"4B packs where 2B ones belong", "corrupt", func(s *sketch) {
			s.indexed("f", disk.MapHeader{Advise: disk.AdviseCompact2B}, lz4Extent(bytes.Repeat(prose(100), 1000))).compact()
		}},

		{"big without its bit", "big pclusters without", without(disk.IncompatConfigs, "a big pcluster, a raw one and an end marker")},
		{"HEAD2 without its bit", "second algorithm without", without(disk.IncompatDeviceTable, "a second algorithm")},
		{"inline without its bit", "inline pcluster without", without(disk.IncompatTailPacking, "an inline pcluster")},
		{"interlaced without its bit", "interlaced without", without(disk.IncompatFragments, "an interlaced block")},
		{"partial without its bit", "partial reference without", without(disk.IncompatFragments, "a partial reference")},
		{"shared without its bit", "shared without", func(s *sketch) {
			s.super.Incompat &^= disk.IncompatFragments
			f, g := s.indexed("f", disk.MapHeader{}, lz4Extent(prose(9000))).full(), s.add("g", tree.Regular, nil)
			g.Inode, g.trailer = f.Inode, f.trailer
		}},
	})
}

// withStream draws a file of one big pcluster.
func withStream(a disk.Algorithm, c disk.Config, content, stored []byte) func(*sketch) {
	return func(s *sketch) {
		withConfig(a, c)(s)
		s.indexed("f", disk.MapHeader{Advise: big, Algorithms: uint8(a)}, sketchExtent{disk.LclusterHead1, content, stored}).full()
	}
}

func microLZMAWithEndMarker(content []byte) []byte {
	const headerSize = 13
	var out bytes.Buffer
	w := must(lzma.WriterConfig{DictCap: 1 << 16, EOSMarker: true}.NewWriter(&out))
	must(w.Write(content))
	must(0, w.Close())
	return append([]byte{^out.Bytes()[0]}, out.Bytes()[headerSize+1:]...)
}

func TestFindsFaultsInStreams(t *testing.T) {
	text, far := prose(20000), slices.Concat(noise(6000), noise(6000))
	lz4, roomy := compress(disk.AlgorithmLZ4, text), disk.Config{Window: 1 << 15, PclusterBlocks: 4}
	// One literal, a match of 8999 bytes and then no more, which the kernel's decoder does not allow.
	lateMatch := slices.Concat([]byte{0x1F, 'a', 1, 0}, bytes.Repeat([]byte{0xFF}, 35), []byte{54, 0x10, 'a'})
	stored := slices.Concat([]byte{0, 1, 0, 0xFE, 0xFF, text[0]}, compress(disk.AlgorithmDeflate, text[1:]))
	expectFaults(t, []fault{
		{"a whole block of padding", "zero padding", withStream(disk.AlgorithmLZ4, roomy, text, append(make([]byte, sketchBlock), padded(lz4)...))},
		{"padding after the stream", "corrupt", withStream(disk.AlgorithmLZ4, roomy, text, lz4)},
		{"stream shorter than its extent", "decodes to 20000", withStream(disk.AlgorithmLZ4, roomy, prose(20001), padded(lz4))},
		{"lz4 distance", "reaches back 6000", withStream(disk.AlgorithmLZ4, disk.Config{Window: 4096, PclusterBlocks: 4}, far, lz4Extent(far).stored)},
		{"lz4 pcluster", "record allows 4096", withStream(disk.AlgorithmLZ4, disk.Config{PclusterBlocks: 1}, far, lz4Extent(far).stored)},
		{"lz4 end rules", "too near the end", withStream(disk.AlgorithmLZ4, roomy, bytes.Repeat([]byte("a"), 9000), padded(lateMatch))},
		{"lzma distance", "dictionary of 4096", withStream(disk.AlgorithmLZMA, disk.Config{Window: 4096}, far, padded(compress(disk.AlgorithmLZMA, far)))},
		{"lzma end marker", "does not end", withStream(disk.AlgorithmLZMA, disk.Config{Window: 1 << 16}, text, padded(microLZMAWithEndMarker(text)))},
		{"zstd window", "needs a window", withStream(disk.AlgorithmZstd, disk.Config{Window: 4096}, text, padded(compress(disk.AlgorithmZstd, text)))},
		{"deflate that starts with 0", "corrupt", withStream(disk.AlgorithmDeflate, roomy, text, padded(stored))},
	})
}
