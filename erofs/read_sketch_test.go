package erofs

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

const big = disk.AdviseBigHead1 | disk.AdviseBigHead2

func lz4Extent(content []byte) sketchExtent { return packedExtent(disk.AlgorithmLZ4, content) }

// twoBlocks is an extent of 20,000 bytes that needs a pcluster of two blocks.
func twoBlocks() sketchExtent { return lz4Extent(append(noise(5000), prose(15000)...)) }

func encodedSketch(recordShift disk.Advise) func(*sketch) {
	return func(s *sketch) {
		const size = 2 * sketchBlock
		var extents []sketchExtent
		for i := range 110 { // more than one run, and a record array that fits a block
			content := prose(size + i)[i:]
			extents = append(extents, sketchExtent{disk.LclusterHead1, content, compress(disk.AlgorithmLZ4, content)})
		}
		extents[1], extents[2] = rawExtent(noise(size)), sketchExtent{content: make([]byte, size)}
		if recordShift < 2 {
			extents = append(extents, extents...)
		}
		s.encoded("f", recordShift, 0, append(extents, rawExtent(noise(100)))...)
	}
}

// validSketches has what the format allows, above all where mkfs.erofs never writes it.
var validSketches = map[string]func(*sketch){
	"names that sort before the dots, in two blocks": func(s *sketch) {
		s.plain("!a", prose(10))
		s.plain(".-", prose(sketchBlock))
		s.editRoot = func(e []sketchEntry) [][]sketchEntry { return [][]sketchEntry{e[:2], e[2:]} }
	},
	"entries without a type": func(s *sketch) {
		s.plain("f", prose(10))
		s.editRoot = func(e []sketchEntry) [][]sketchEntry {
			e[2].FileType = 0
			return [][]sketchEntry{e}
		}
	},
	"a big pcluster, a raw one and an end marker": func(s *sketch) {
		s.indexed("f", disk.MapHeader{Advise: big}, twoBlocks(), rawExtent(noise(4000)), lz4Extent(prose(9000))).full()
	},
	"a compact index": func(s *sketch) {
		s.indexed("f", disk.MapHeader{}, lz4Extent(prose(18000)), rawExtent(noise(4000)), lz4Extent(prose(9000))).compact()
	},
	"lclusters of two blocks": func(s *sketch) {
		s.indexed("f", disk.MapHeader{ClusterBits: 1}, lz4Extent(prose(28000)), lz4Extent(prose(19000))).compact()
	},
	"a second algorithm": func(s *sketch) {
		s.super.Incompat |= disk.IncompatDeviceTable
		s.configs = map[disk.Algorithm]disk.Config{disk.AlgorithmDeflate: {Window: 1 << 15}}
		second := packedExtent(disk.AlgorithmDeflate, prose(9000))
		second.kind = disk.LclusterHead2
		s.indexed("f", disk.MapHeader{Algorithms: uint8(disk.AlgorithmDeflate) << 4}, rawExtent(noise(sketchBlock)), second).full()
	},
	"lz4 without zero padding": func(s *sketch) {
		s.super.Incompat, s.configs = 0, nil
		s.indexed("f", disk.MapHeader{}, sketchExtent{disk.LclusterHead1, prose(9000), append(compress(disk.AlgorithmLZ4, prose(9000)), "junk"...)}).full()
	},
	"an interlaced block": func(s *sketch) {
		raw, turn := noise(sketchBlock), sketchBlock-5000%sketchBlock
		interlaced := sketchExtent{disk.LclusterPlain, raw, slices.Concat(raw[turn:], raw[:turn])}
		s.indexed("f", disk.MapHeader{Advise: disk.AdviseInterlaced}, lz4Extent(prose(5000)), interlaced).full()
	},
	"interlaced encoded extents of two blocks": func(s *sketch) {
		raw, turn := noise(2*sketchBlock), sketchBlock-5000%sketchBlock
		s.encoded("f", 2, disk.AdviseInterlaced, sketchExtent{disk.LclusterPlain, raw, slices.Concat(raw[sketchBlock:], raw[:sketchBlock])})
		s.encoded("g", 2, disk.AdviseInterlaced, lz4Extent(prose(5000)), sketchExtent{disk.LclusterPlain, raw, slices.Concat(raw[turn:], raw[:turn])})
	},
	"a partial reference": func(s *sketch) {
		whole := s.indexed("f", disk.MapHeader{}, lz4Extent(prose(20000)))
		whole.full()
		part := s.indexed("g", disk.MapHeader{}, sketchExtent{disk.LclusterHead1, prose(9000), nil})
		part.entries[0].Block, part.entries[0].Partial = whole.entries[0].Block, true
		part.full()
	},
	"an inline pcluster": func(s *sketch) {
		stream := compress(disk.AlgorithmLZ4, prose(3000))
		header := disk.MapHeader{Advise: disk.AdviseInline, Low: uint32(len(stream)) << 16}
		f := s.indexed("f", header, lz4Extent(prose(9000)), sketchExtent{disk.LclusterHead1, prose(3000), nil}).compact()
		f.trailer = append(f.trailer, stream...)
	},
	"tail fragments": func(s *sketch) {
		s.pack(noise(7000))
		tail, header := sketchExtent{disk.LclusterHead1, noise(7000)[123:], nil}, disk.MapHeader{Advise: disk.AdviseFragment, Low: 123}
		s.indexed("compact", header, lz4Extent(prose(9000)), tail).compact()
		m := s.indexed("full", header, lz4Extent(prose(9000)), tail)
		m.entries[2].Block = 0
		m.full()
		f := s.encoded("encoded", 0, disk.AdviseFragment, rawExtent(noise(2*sketchBlock)), tail)
		le.PutUint32(f.trailer[len(f.trailer)-4:], 123)
	},
	"encoded extents of 4 bytes":  encodedSketch(0),
	"encoded extents of 8 bytes":  encodedSketch(1),
	"encoded extents of 16 bytes": encodedSketch(2),
	"encoded extents of 32 bytes": encodedSketch(3),
	"holes in 48-bit mode": func(s *sketch) {
		s.super.Incompat |= disk.Incompat48Bit
		f := s.add("flat", tree.Regular, make([]byte, 9000))
		f.Bit4, f.U, f.UHigh, f.Mtime.Sec = true, disk.HoleAddr, 0xFFFF, 77
		f = s.add("chunks", tree.Regular, append(make([]byte, sketchBlock), "end"...))
		f.Layout, f.U = disk.LayoutChunks, disk.ChunkIndexes|disk.Chunk48Bit
		f.trailer = le.AppendUint32([]byte("\xff\xff\x00\x00\xff\xff\xff\xff\x00\x00\x00\x00"), s.store([]byte("end")))
	},
	"shared and inline xattrs with a long prefix": func(s *sketch) {
		s.super.Incompat |= disk.IncompatLongPrefixes
		s.super.PrefixCount, s.super.PrefixStart = 1, sketchTables/disk.XattrAlign
		s.tables = disk.AppendXattr([]byte("\x06\x00\x01long."), disk.LongPrefix, "shared", "1")
		s.plain("f", nil).setXattrs(0, []uint32{sketchTables/disk.XattrAlign + 2}, disk.AppendXattr(nil, disk.LongPrefix, "inline", "2"))
	},
}

func TestReadsWhatTheFormatAllows(t *testing.T) {
	for name, draw := range validSketches {
		t.Run(name, func(t *testing.T) {
			s := newSketch()
			draw(s)
			image := s.bytes()
			for _, caches := range []lookup.Caches{lookup.NoCaches, lookup.AllCaches} {
				img := must(openBytes(image, caches))
				for _, f := range s.files {
					if got, err := img.ReadFile(f.name); f.name != "" && (err != nil || !bytes.Equal(got, f.content)) {
						t.Errorf("%s reads wrong: %v", f.name, err)
					}
				}
			}
			// The newest kernels have dropped this layout, which dates from before Linux 5.4.
			if name != "lz4 without zero padding" {
				judge(t, image)
			}
		})
	}
}

// The indexes are those that mkfs.erofs 1.9 writes. An extent is start@block×count.
func TestCompactIndexes(t *testing.T) {
	for _, c := range []struct {
		advise      disk.Advise
		xattrBytes  int // which set where the first pack lies
		size        uint64
		index, want string
	}{
		{0, 8, 20000, "0010321e2a0000000120c01d2c000000200e00002d000000", "0@43×1 7730@44×1 15808@45×1 "},
		{
			big, 16, 64444,
			"00100228a800000002200120aa000000b5110228aa0000000220951cac00000002280220ac0000000320ad1bae00000002280220ae0000000320bc0bb0000000",
			"0@168×2 16821@170×2 31893@172×2 48045@174×2 ",
		},
		{
			big, 24, 131072,
			"0090032a000e8004600168001e80086002a8002e800c6003e80046803700000010600428014e8014600568015e80186006a8016e801c6007e801068045000000",
			"0@55×14 ",
		},
	} {
		s := newSketch()
		f := s.add("f", tree.Regular, nil)
		f.setXattrs(0, nil, make([]byte, c.xattrBytes+32-disk.XattrHeaderSize))
		f.Layout, f.Size = disk.LayoutCompact, c.size
		f.trailer = append(disk.MapHeader{Advise: c.advise | disk.AdviseCompact2B}.Append(nil), must(hex.DecodeString(c.index))...)
		r, got := must(openBytes(s.bytes(), 0)).Backend().(*Reader), ""
		err := r.eachPiece(must(r.readNode(f.nid)), lookup.Cursor{}, 0, func(p piece) bool {
			got += fmt.Sprintf("%d@%d×%d ", p.start, p.at/sketchBlock, p.stored/sketchBlock)
			return true
		})
		if got != c.want || err != nil {
			t.Errorf("got %q, %v; want %q", got, err, c.want)
		}
	}
}

func TestScanningXattrsAllocatesNothing(t *testing.T) {
	s := newSketch()
	validSketches["shared and inline xattrs with a long prefix"](s)
	img := must(openBytes(s.bytes(), 0))
	n, key := must(img.Lookup("f")), lookup.NewXattrKey("user.long.shared")
	allocations := testing.AllocsPerRun(10, func() {
		if scan := must(img.Backend().ScanXattrs(n.Inode, key)); string(scan.Value) != "1" || scan.Entries != 2 {
			t.Errorf("got %+v", scan)
		}
	})
	if allocations > 1 { // the one is scan, for Errorf
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkReader(b *testing.B) {
	s := newSketch()
	validSketches["a compact index"](s)
	r, id := must(openBytes(s.bytes(), 0)).Backend(), lookup.ID(s.files[1].nid)
	root, file, extents := must(r.Inode(r.Format().Root)), must(r.Inode(id)), make([]lookup.Extent, 0, 8)
	b.Run("inode", func(b *testing.B) {
		for b.Loop() {
			must(r.Inode(id))
		}
	})
	b.Run("lookup", func(b *testing.B) {
		for b.Loop() {
			_, _, err := r.Lookup(root, "f")
			must(0, err)
		}
	})
	b.Run("extents", func(b *testing.B) {
		for b.Loop() {
			_, _, err := r.Extents(extents, file, lookup.Cursor{}, 0)
			must(0, err)
		}
	})
}
