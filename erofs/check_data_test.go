package erofs

import (
	"bytes"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/ulikunitz/xz/lzma"
)

// withIndex draws a full index of 9 entries: heads at 0, 4 and 5, and the end marker at 8.
func withIndex(edit func(*sketchMap)) func(*sketch) {
	return func(s *sketch) {
		m := s.indexed("f", mapHeader{advise: big}, twoBlocks(), rawExtent(noise(4000)), lz4Extent(prose(9000)))
		edit(m)
		m.full()
	}
}

// withCompact draws a compact index whose first extent has 5 entries.
func withCompact(edit func(*sketchMap), patch func(trailer []byte) []byte) func(*sketch) {
	return func(s *sketch) {
		m := s.indexed("f", mapHeader{}, lz4Extent(prose(22000)), lz4Extent(prose(9000)))
		if edit != nil {
			edit(m)
		}
		if f := m.compact(); patch != nil {
			f.trailer = patch(f.trailer)
		}
	}
}

// without draws a valid sketch, and leaves out a feature bit.
func without(f incompatFeatures, name string) func(*sketch) {
	return func(s *sketch) {
		validSketches[name](s)
		if s.super.incompat &^= f; f == incompatConfigs {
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
	const firstEntry = mapHeaderSize + fullIndexGap
	expectFaults(t, []fault{
		{"undeclared algorithm", "does not declare", withIndex(func(m *sketchMap) { m.algorithms = 3 })},
		{"no head at 0", "no extent of the index", withIndex(func(m *sketchMap) { m.entries[0].offset = 1 })},
		{"offset outside its lcluster", "at its byte 4096", withIndex(func(m *sketchMap) { m.entries[4].offset = 4096 })},
		{"wrong back", "back by 1, not 3", withIndex(func(m *sketchMap) { m.entries[3].back = 1 })},
		{"back of 0", "back by 0", withIndex(func(m *sketchMap) { m.entries[2].back = 0 })},
		{"back of 2048 or more", "where a distance belongs", withIndex(func(m *sketchMap) { m.entries[3].back = 2050 })},
		{"wrong forward", "forward by 7, not 2", withIndex(func(m *sketchMap) { m.entries[2].forward = 7 })},
		{"no block count", "no block count", withIndex(func(m *sketchMap) { m.entries[6].back = 1 })},
		{"block count of 0", "pcluster of 0 bytes", withIndex(func(m *sketchMap) { m.entries[1].back = blockCountFlag })},
		{"pcluster above 1 MiB", "pcluster of 1052672", withIndex(func(m *sketchMap) { m.entries[1].back = blockCountFlag | 257 })},
		{"block count that is not big", "where a distance belongs", withIndex(func(m *sketchMap) { m.advise = 0 })},
		{"no end marker", "mark the end", withIndex(func(m *sketchMap) { m.entries[8] = lcluster{kind: lclusterNonhead, back: 3} })},
		{"zeros for the end marker", "superblock", withIndex(func(m *sketchMap) { m.entries = m.entries[:8] })},
		{"two extents in an lcluster", "corrupt", withIndex(func(m *sketchMap) { m.entries = slices.Delete(m.entries, 4, 5) })},
		{"raw extent above its pcluster", "raw extent", withIndex(func(m *sketchMap) { m.entries[0].kind = lclusterPlain })},
		{"2B bit in a full index", "encoded extents without", withIndex(func(m *sketchMap) { m.advise |= adviseCompact2B })},
		{"inline and fragment", "both inline and", withIndex(func(m *sketchMap) { m.advise |= adviseInline | adviseFragment })},
		{"inline across a block", "cross a block", withIndex(func(m *sketchMap) { m.advise, m.low = big|adviseInline, 4090<<16 })},
		{"fragment without a packed inode", "no packed inode", withIndex(func(m *sketchMap) { m.advise |= adviseFragment })},
		{"no gap before a full index", "corrupt", func(s *sketch) {
			withIndex(func(*sketchMap) {})(s)
			s.files[1].trailer = slices.Delete(s.files[1].trailer, mapHeaderSize, firstEntry)
		}},
		{"extent above 12 MiB", "the format allows", func(s *sketch) {
			s.indexed("f", mapHeader{clusterBits: 15}, sketchExtent{lclusterHead1, make([]byte, 13<<20), noise(1)}).full()
		}},
		{"pcluster above its extent", "its pcluster more", func(s *sketch) { s.indexed("f", mapHeader{}, lz4Extent(prose(3000))).full() }},
		{"big pcluster without a NONHEAD", "corrupt", func(s *sketch) { s.indexed("f", mapHeader{advise: big}, lz4Extent(noise(5000))).full() }},
		{"interlaced big pcluster", "more than one block", func(s *sketch) {
			s.indexed("f", mapHeader{advise: big | adviseInterlaced}, rawExtent(noise(2*sketchBlock))).full()
		}},
		{"interlaced inline data", "inline pcluster is interlaced", func(s *sketch) {
			s.indexed("f", mapHeader{advise: adviseInline | adviseInterlaced, low: 10 << 16}, rawExtent(noise(10))).full()
		}},
		{"shared at another rotation", "rotation", func(s *sketch) {
			validSketches["an interlaced block"](s)
			m := s.indexed("g", mapHeader{advise: adviseInterlaced}, sketchExtent{content: noise(sketchBlock)})
			m.entries[0].block = sketchData + 1
			m.full()
		}},
		{"shortened without the partial bit", "corrupt", spoiled("a partial reference", func(f *sketchFile) { f.trailer[firstEntry+1] = 0 })},
		{"extra entry before inline data", "corrupt", spoiled("an inline pcluster", func(f *sketchFile) {
			f.trailer = slices.Insert(f.trailer, mapHeaderSize+2*pack4BSize, noise(pack4BSize)...)
		})},
		{"stale address in a fragment's head", "outside the packed inode", func(s *sketch) {
			s.pack(noise(20000))
			withIndex(func(m *sketchMap) { m.advise |= adviseFragment })(s)
		}},
		{"fragment in the packed inode", "packed inode has a fragment", func(s *sketch) {
			s.pack(noise(10))
			s.files[1].layout, s.files[1].trailer = layoutFull, le.AppendUint64(nil, wholeFragment)
		}},
		{"encoded extents out of order", "and the next at", spoiled("encoded extents of 16 bytes", func(f *sketchFile) {
			clear(f.trailer[5*recordWithStart+12:][:4])
		})},

		{"back in a last slot", "forward by 1, not 4", withCompact(func(m *sketchMap) { m.entries[1].forward = 1 }, nil)},
		{"base not less 1", "corrupt", withCompact(func(m *sketchMap) { m.entries[0].block++ }, nil)},
		{"one big bit", "only one of the two", withCompact(func(m *sketchMap) { m.advise = adviseBigHead1 }, nil)},
		{"lcluster too large", "cannot describe", withCompact(func(m *sketchMap) { m.clusterBits = 3 }, nil)},
		{"gap before a compact index", "corrupt", withCompact(nil, func(b []byte) []byte {
			return slices.Insert(b, mapHeaderSize, make([]byte, fullIndexGap)...)
		})},
		{"4B packs where 2B ones belong", "corrupt", func(s *sketch) {
			s.indexed("f", mapHeader{advise: adviseCompact2B}, lz4Extent(bytes.Repeat(prose(100), 1000))).compact()
		}},

		{"big without its bit", "big pclusters without", without(incompatConfigs, "a big pcluster, a raw one and an end marker")},
		{"HEAD2 without its bit", "second algorithm without", without(incompatDeviceTable, "a second algorithm")},
		{"inline without its bit", "inline pcluster without", without(incompatTailPacking, "an inline pcluster")},
		{"interlaced without its bit", "interlaced without", without(incompatFragments, "an interlaced block")},
		{"partial without its bit", "partial reference without", without(incompatFragments, "a partial reference")},
		{"shared without its bit", "shared without", func(s *sketch) {
			s.super.incompat &^= incompatFragments
			f, g := s.indexed("f", mapHeader{}, lz4Extent(prose(9000))).full(), s.add("g", tree.Regular, nil)
			g.diskInode, g.trailer = f.diskInode, f.trailer
		}},
	})
}

// withStream draws a file of one big pcluster.
func withStream(a algorithm, c config, content, stored []byte) func(*sketch) {
	return func(s *sketch) {
		withConfig(a, c)(s)
		s.indexed("f", mapHeader{advise: big, algorithms: uint8(a)}, sketchExtent{lclusterHead1, content, stored}).full()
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
	lz4, roomy := compress(algorithmLZ4, text), config{window: 1 << 15, pclusterBlocks: 4}
	// One literal, a match of 8999 bytes and then no more, which the kernel's decoder does not allow.
	lateMatch := slices.Concat([]byte{0x1F, 'a', 1, 0}, bytes.Repeat([]byte{0xFF}, 35), []byte{54, 0x10, 'a'})
	stored := slices.Concat([]byte{0, 1, 0, 0xFE, 0xFF, text[0]}, compress(algorithmDeflate, text[1:]))
	expectFaults(t, []fault{
		{"a whole block of padding", "zero padding", withStream(algorithmLZ4, roomy, text, append(make([]byte, sketchBlock), padded(lz4)...))},
		{"padding after the stream", "corrupt", withStream(algorithmLZ4, roomy, text, lz4)},
		{"stream shorter than its extent", "decodes to 20000", withStream(algorithmLZ4, roomy, prose(20001), padded(lz4))},
		{"lz4 distance", "reaches back 6000", withStream(algorithmLZ4, config{window: 4096, pclusterBlocks: 4}, far, lz4Extent(far).stored)},
		{"lz4 pcluster", "record allows 4096", withStream(algorithmLZ4, config{pclusterBlocks: 1}, far, lz4Extent(far).stored)},
		{"lz4 end rules", "too near the end", withStream(algorithmLZ4, roomy, bytes.Repeat([]byte("a"), 9000), padded(lateMatch))},
		{"lzma distance", "dictionary of 4096", withStream(algorithmLZMA, config{window: 4096}, far, padded(compress(algorithmLZMA, far)))},
		{"lzma end marker", "does not end", withStream(algorithmLZMA, config{window: 1 << 16}, text, padded(microLZMAWithEndMarker(text)))},
		{"zstd window", "needs a window", withStream(algorithmZstd, config{window: 4096}, text, padded(compress(algorithmZstd, text)))},
		{"deflate that starts with 0", "corrupt", withStream(algorithmDeflate, roomy, text, padded(stored))},
	})
}
