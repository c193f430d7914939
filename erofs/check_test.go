package erofs

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/xattr"
)

// A fault is a change to a sound sketch, and words of the problem that it must give.
type fault struct {
	name, want string
	draw       func(*sketch)
}

func expectFaults(t *testing.T, faults []fault) {
	for _, f := range faults {
		t.Run(f.name, func(t *testing.T) {
			s := newSketch()
			f.draw(s)
			if problems, _ := findings(t, s.bytes()); !strings.Contains(strings.Join(problems, "\n"), f.want) {
				t.Errorf("got %q, want %q", problems, f.want)
			}
		})
	}
}

func patchByte(offset int, value byte) func(*sketch) {
	return func(s *sketch) {
		s.patch = func(image []byte) []byte {
			image[offset] = value
			return image
		}
	}
}

func withConfig(a disk.Algorithm, c disk.Config) func(*sketch) {
	return func(s *sketch) { s.configs = map[disk.Algorithm]disk.Config{a: c} }
}

func withMetabox(edit func(*sketchFile)) func(*sketch) {
	return func(s *sketch) {
		metabox := s.plain("", make([]byte, 64))
		s.super.Incompat, s.super.ExtSlots, s.super.MetaboxNid = s.super.Incompat|disk.IncompatMetabox, 1, metabox.nid
		edit(metabox)
	}
}

func TestFindsFaultsInTheSuperblock(t *testing.T) {
	expectFaults(t, []fault{
		{"magic", "magic", patchByte(disk.SuperblockOffset, 0)},
		{"checksum", "checksum", func(s *sketch) { s.super.Checksum = 1 }},
		{"block size", "blocks of 2^8", func(s *sketch) { s.super.BlockBits = 8 }},
		{"unknown feature", "unknown EROFS features 0x200", func(s *sketch) { s.super.Incompat |= 0x200 }},
		{"unknown codec", "unknown codecs", func(s *sketch) { s.super.Algorithms = 0x10 }},
		{"dirblkbits", "dirblkbits", func(s *sketch) { s.super.DirBlockBits = 1 }},
		{"short record", "record has 2 bytes", patchByte(disk.SuperblockOffset+disk.SuperblockSize, 2)},
		{"lz4 record", "pclusters of 257 blocks", withConfig(disk.AlgorithmLZ4, disk.Config{PclusterBlocks: 257})},
		{"small lzma dictionary", "window of 2048", withConfig(disk.AlgorithmLZMA, disk.Config{Window: 2048})},
		{"large lzma dictionary", "window of 16777216", withConfig(disk.AlgorithmLZMA, disk.Config{Window: 16 << 20})},
		{"lzma format", "unknown format", withConfig(disk.AlgorithmLZMA, disk.Config{Window: 4096, Format: 1})},
		{"deflate record", "window of 65536", withConfig(disk.AlgorithmDeflate, disk.Config{Window: 1 << 16})},
		{"zstd record", "window of 2097152", withConfig(disk.AlgorithmZstd, disk.Config{Window: 2 << 20})},
		{"too many blocks", "cut short", func(s *sketch) { s.super.Blocks++ }},
		{"too few blocks", "and files use", func(s *sketch) { s.super.Blocks-- }},
		{"root nid cut short", "root inode", func(s *sketch) { s.super.RootNid = 1 }},
		{"root is a file", "wrong file type", func(s *sketch) { s.super.RootNid = uint16(s.plain("f", nil).nid) }},
		{"packed inode without its bit", "packed inode without", func(s *sketch) {
			s.pack(noise(10))
			s.super.Incompat &^= disk.IncompatFragments
		}},
		{"packed inode is a directory", "the packed inode", func(s *sketch) { s.super.PackedNid = s.files[0].nid }},
		{"prefixes without their bit", "prefixes without", func(s *sketch) {
			s.super.PrefixCount, s.super.PrefixStart, s.tables = 1, sketchTables/disk.XattrAlign, []byte("\x02\x00\x01a")
		}},
		{"empty prefix", "prefix 0 has 0 bytes", func(s *sketch) { s.super.PrefixCount = 1 }},
		{"no metabox for shared xattrs", "there is none", func(s *sketch) { s.super.Compat |= disk.CompatSharedInMetabox }},
		{"no slot for the metabox", "too short", func(s *sketch) { s.super.Incompat |= disk.IncompatMetabox }},
		{"metabox in itself", "the metabox inode", func(s *sketch) {
			withMetabox(func(*sketchFile) {})(s)
			s.super.MetaboxNid = disk.InMetabox
		}},
		{"huge metabox", "more than 1024 bytes in the metabox", withMetabox(func(f *sketchFile) { f.Size = 1 << 30 })},
	})
}

func withFile(edit func(*sketchFile)) func(*sketch) {
	return func(s *sketch) { edit(s.plain("f", prose(5000))) }
}

func TestFindsFaultsInInodes(t *testing.T) {
	expectFaults(t, []fault{
		{"layout", "unknown inode format", withFile(func(f *sketchFile) { f.Layout = 5 })},
		{"format bits", "unknown inode format", patchByte(sketchBlock+1, 1)},
		{"bit 4", "bit 4", withFile(func(f *sketchFile) { f.Bit4 = true })},
		{"mode", "no known file type", withFile(func(f *sketchFile) { f.Mode = 0o644 })},
		{"size", "negative", withFile(func(f *sketchFile) { f.Extended, f.Size = true, 1<<63 })},
		{"nanoseconds", "nanoseconds", withFile(func(f *sketchFile) { f.Extended, f.Mtime.Nsec = true, 1e9 })},
		{"link count", "link count is 0", withFile(func(f *sketchFile) { f.Nlink = 0 })},
		{"special file with a size", "special file", withFile(func(f *sketchFile) { f.Mode = tree.FIFO })},
		{"tail across a block", "cross a block", withFile(func(f *sketchFile) { f.Layout, f.Size = disk.LayoutInline, 4090 })},
		{"tail of a whole block", "cross a block", withFile(func(f *sketchFile) { f.Layout, f.Size = disk.LayoutInline, 2*sketchBlock })},
		{"data past the end", "past the image's end", withFile(func(f *sketchFile) { f.U = 1000 })},
		{"address that overflows", "outside any image", withFile(func(f *sketchFile) { f.Extended, f.UHigh = true, 0xFFFE })},
		{"block 0 for a hole", "superblock", withFile(func(f *sketchFile) { f.Layout, f.U = disk.LayoutChunks, 0 })},
		{"chunk format", "unknown chunk format", withFile(func(f *sketchFile) { f.Layout, f.U = disk.LayoutChunks, 0x80 })},
		{"chunk table past the end", "needs an index", withFile(func(f *sketchFile) { f.Layout, f.U, f.Size = disk.LayoutChunks, 0, 1<<31 })},
		{"indexes that overlap", "indexes of the files overlap", func(s *sketch) {
			for _, name := range []string{"a", "b", "c"} {
				f := s.add(name, tree.Regular, nil)
				f.Layout, f.Size = disk.LayoutChunks, 3500*sketchBlock
			}
		}},
	})
}

func withEntries(edit func([]sketchEntry) [][]sketchEntry) func(*sketch) {
	return func(s *sketch) {
		for _, name := range []string{"-a", "b", "c"} {
			s.plain(name, nil)
		}
		s.editRoot = edit
	}
}

// withEntry changes one of "-a", ".", "..", "b" and "c".
func withEntry(i int, edit func(*sketchEntry)) func(*sketch) {
	return withEntries(func(e []sketchEntry) [][]sketchEntry {
		edit(&e[i])
		return [][]sketchEntry{e}
	})
}

// withOrder lists those entries by their numbers, in blocks.
func withOrder(blocks ...[]int) func(*sketch) {
	return withEntries(func(e []sketchEntry) [][]sketchEntry {
		listed := make([][]sketchEntry, len(blocks))
		for b, block := range blocks {
			for _, i := range block {
				listed[b] = append(listed[b], e[i])
			}
		}
		return listed
	})
}

func TestFindsFaultsInDirectories(t *testing.T) {
	expectFaults(t, []fault{
		{"dots first", `".." and "-a" are out of order`, withOrder([]int{1, 2, 0, 3, 4})},
		{"order in a block", "out of order", withOrder([]int{0, 1, 2, 4, 3})},
		{"order between blocks", "out of order", withOrder([]int{0, 1, 2, 4}, []int{3})},
		{"no dot", `no "."`, withOrder([]int{0, 2, 3, 4})},
		{"no dot dot", `no ".."`, withOrder([]int{0, 1, 3, 4})},
		{"dots without end", "repeated", withOrder([]int{0, 1, 2}, []int{2})},
		{"dot that is said to be omitted", "omits", func(s *sketch) { s.files[0].Bit4 = true }},
		{"wrong dot", `"." is nid 1`, withEntry(1, func(e *sketchEntry) { e.Nid = 1 })},
		{"wrong dot dot", `".." is nid 1`, withEntry(2, func(e *sketchEntry) { e.Nid = 1 })},
		{"type of a dot", "type of a directory", withEntry(1, func(e *sketchEntry) { e.FileType = 1 })},
		{"slash", "not allowed", withEntry(4, func(e *sketchEntry) { e.name = "c/d" })},
		{"long name", "runs from byte", withEntry(4, func(e *sketchEntry) { e.name = strings.Repeat("c", 256) })},
		{"empty name", "runs from byte", withEntry(3, func(e *sketchEntry) { e.name = "" })},
		{"type above 7", "unknown type 8", withEntry(4, func(e *sketchEntry) { e.FileType = 8 })},
		{"type unlike the mode", "the entry has the type", withEntry(4, func(e *sketchEntry) { e.FileType = 7 })},
		{"cycle", "cycle", withEntry(4, func(e *sketchEntry) { e.Nid = sketchBlock / disk.SlotSize })},
		{"nid outside", "outside the image", withEntry(4, func(e *sketchEntry) { e.Nid = disk.InMetabox })},
		{"inode in the superblock", "overlaps the superblock", func(s *sketch) {
			// The volume name is at a multiple of 32.
			s.super.VolumeName = [16]byte((&disk.Inode{Mode: tree.Regular, Nlink: 1}).Append(nil))
			withEntry(4, func(e *sketchEntry) { e.Nid = (disk.SuperblockOffset + 64) / disk.SlotSize })(s)
		}},
		{"link count", "subdirectories make it 2", func(s *sketch) { s.files[0].Nlink = 3 }},
		{"name offset", "names start at 25", patchByte(sketchData*sketchBlock+8, 25)},
		{"bytes after the last name of a block", "runs from byte", func(s *sketch) {
			withOrder([]int{0, 1, 2, 3}, []int{4})(s)
			s.patch = func(image []byte) []byte {
				block := image[sketchData*sketchBlock:][:sketchBlock]
				copy(block[4*disk.DirentSize+len("-a...b"):], bytes.Repeat([]byte("x"), sketchBlock))
				return image
			}
		}},
	})
}

func withXattrs(filter bloom.Word, shared []uint32, inline ...[]byte) func(*sketch) {
	return func(s *sketch) {
		s.tables = disk.AppendXattr(nil, uint8(xattr.User), "shared", "1")
		s.plain("f", nil).setXattrs(filter, shared, inline...)
	}
}

func TestFindsFaultsInXattrs(t *testing.T) {
	const security = uint8(xattr.Security)
	label, bit := disk.AppendXattr(nil, security, "selinux", "x"), bloom.KeyOf(security, "selinux")
	expectFaults(t, []fault{
		{"filter not inverted", "filter", withXattrs(bloom.Word(bit), nil, label)},
		{"filter of the proposal", "filter", withXattrs(bloom.Empty.With(bloom.ProposalKeyOf(security, "selinux", 2)), nil, label)},
		{"filter hashes the prefix", "filter", withXattrs(bloom.Empty.With(bloom.KeyOf(security, xattr.SELinux)), nil, label)},
		{"filter omits a shared name", "filter", withXattrs(bloom.Empty.With(bit), []uint32{sketchTables / disk.XattrAlign}, label)},
		{"header alone", "header alone", withXattrs(0, nil)},
		{"entry overflows", "overflows", withXattrs(0, nil, label[:8])},
		{"ids overflow", "ids overflow", func(s *sketch) {
			withXattrs(0, nil, label)(s)
			s.files[1].xattrs[4] = 9
		}},
		{"shared id outside", "a shared xattr", withXattrs(0, []uint32{1 << 30})},
		{"unknown index", "unknown name index 0x7", withXattrs(0, nil, disk.AppendXattr(nil, 7, "a", ""))},
		{"unknown long prefix", "unknown name index 0x80", withXattrs(0, nil, disk.AppendXattr(nil, disk.LongPrefix, "a", ""))},
		{"label without its index", "does not find it", withXattrs(0, nil, disk.AppendXattr(nil, 0, xattr.SELinux, "x"))},
		{"long name", "has 260 bytes", withXattrs(0, nil, disk.AppendXattr(nil, 1, strings.Repeat("a", 255), ""))},
		{"NUL in a name", "holds a NUL", withXattrs(0, nil, disk.AppendXattr(nil, 1, "a\x00", ""))},
	})
}

func TestWarnsOfWhatSomeKernelsRefuse(t *testing.T) {
	for want, draw := range map[string]func(*sketch){
		"more than one codec":       func(s *sketch) { s.configs[disk.AlgorithmDeflate] = disk.Config{Window: 1 << 15} },
		"ignore the xattr":          func(s *sketch) { s.super.FilterReserved = 1 },
		"before 6.15":               withFile(func(f *sketchFile) { f.Mtime.Sec = 1 }),
		"longer than 12 MiB":        drawLongTail,
		"pages of 8192 bytes ":      drawLargeBlocks,
		"counts 2 inodes":           func(s *sketch) { s.super.Inodes++ },
		"link count is higher":      withFile(func(f *sketchFile) { f.Nlink = 2 }),
		"shorter than its pcluster": func(s *sketch) { s.indexed("f", disk.MapHeader{}, lz4Extent(prose(3000))).full() },
		"in an interlaced file": func(s *sketch) {
			s.indexed("f", disk.MapHeader{Advise: disk.AdviseInline | disk.AdviseInterlaced, Low: 10 << 16}, rawExtent(noise(10))).full()
		},
		"chunks without": func(s *sketch) {
			s.super.Incompat &^= disk.IncompatChunks
			withFile(func(f *sketchFile) { f.Layout, f.trailer, f.U = disk.LayoutChunks, le.AppendUint32(nil, f.U), 1 })(s)
		},
	} {
		s := newSketch()
		draw(s)
		problems, warnings := findings(t, s.bytes())
		if len(problems) > 0 || !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, want) }) {
			t.Errorf("got %q and the warnings %q, want %q", problems, warnings, want)
		}
	}
}

func drawLongTail(s *sketch) {
	s.pack(nil)
	s.files[1].Size, s.files[1].U = 13<<20, disk.HoleAddr
	f := s.encoded("f", 2, disk.AdviseFragment, rawExtent(noise(10)), sketchExtent{content: make([]byte, 13<<20)})
	clear(f.trailer[len(f.trailer)-recordWithStart:][:12])
}

func drawLargeBlocks(s *sketch) {
	s.store(noise(1))
	s.super.BlockBits = 13
	s.patch = func(image []byte) []byte {
		image = append(image, make([]byte, sketchBlock)...)
		le.PutUint32(image[disk.SuperblockOffset+36:], uint32(len(image)>>13))
		le.PutUint32(image[sketchBlock+16:], s.files[0].U/2)
		return image
	}
}
