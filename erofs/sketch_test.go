package erofs

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// A sketch is a small image made by hand, apart from the writer, so that any field can be wrong.
// Block 0 has the superblock and the tables, each of the next few an inode, and the rest data.
type sketch struct {
	super   disk.Superblock
	configs map[disk.Algorithm]disk.Config
	tables  []byte        // at sketchTables
	files   []*sketchFile // the root, and then its entries
	data    []byte        // from block sketchData on

	// editRoot may change the root's entries, and cut them into blocks.
	editRoot func([]sketchEntry) [][]sketchEntry
	// patch may change the finished bytes, before the checksum.
	patch func([]byte) []byte
}

const (
	sketchBlock  = 4096
	sketchTables = 2048
	sketchData   = 7
)

type sketchFile struct {
	name string // "" if it is in no directory
	nid  disk.Nid
	disk.Inode
	xattrs  []byte
	trailer []byte
	content []byte // what it should read as
}

type sketchEntry struct {
	name string
	disk.Dirent
}

func newSketch() *sketch {
	s := &sketch{
		super: disk.Superblock{
			Compat: disk.CompatChecksum | disk.CompatMtime | disk.CompatXattrFilter, BlockBits: 12, Epoch: 1e9,
			Incompat: disk.IncompatZeroPadding | disk.IncompatConfigs | disk.IncompatChunks | disk.IncompatTailPacking | disk.IncompatFragments,
		},
		configs: map[disk.Algorithm]disk.Config{disk.AlgorithmLZ4: {Window: disk.LZ4MaxDistance, PclusterBlocks: 4}},
	}
	root := s.add("", tree.Directory, nil)
	root.Nlink, s.super.RootNid = 2, uint16(root.nid)
	return s
}

func (s *sketch) add(name string, fileType tree.Mode, content []byte) *sketchFile {
	f := &sketchFile{name: name, nid: disk.Nid(len(s.files)+1) * sketchBlock / disk.SlotSize, content: content}
	f.Mode, f.Nlink, f.Size = fileType|0o755, 1, uint64(len(content))
	s.files = append(s.files, f)
	return f
}

// store puts bytes at the start of new blocks, and returns the first.
func (s *sketch) store(b []byte) uint32 {
	first := sketchData + len(s.data)/sketchBlock
	s.data = append(append(s.data, b...), make([]byte, -len(b)&(sketchBlock-1))...)
	return uint32(first)
}

func (s *sketch) plain(name string, content []byte) *sketchFile {
	f := s.add(name, tree.Regular, content)
	f.U = s.store(content)
	return f
}

func (s *sketch) pack(content []byte) { s.super.PackedNid = s.plain("", content).nid }

func (f *sketchFile) setXattrs(filter bloom.Word, shared []uint32, inline ...[]byte) {
	f.xattrs = disk.XattrHeader{Filter: filter, SharedCount: uint8(len(shared))}.Append(nil)
	for _, id := range shared {
		f.xattrs = le.AppendUint32(f.xattrs, id)
	}
	f.xattrs = append(f.xattrs, slices.Concat(inline...)...)
	f.XattrCount = disk.XattrCountOf(len(f.xattrs))
}

func sketchListing(entries []sketchEntry) (b []byte) {
	names := ""
	for _, e := range entries {
		e.NameOffset, names = uint16(len(entries)*disk.DirentSize+len(names)), names+e.name
		b = e.Append(b)
	}
	return append(b, names...)
}

func (s *sketch) bytes() []byte {
	root := s.files[0]
	entries := []sketchEntry{{".", disk.Dirent{Nid: root.nid, FileType: 2}}, {"..", disk.Dirent{Nid: root.nid, FileType: 2}}}
	for _, f := range s.files {
		if f.name != "" {
			entries = append(entries, sketchEntry{f.name, disk.Dirent{Nid: f.nid, FileType: disk.FileTypeOf(f.Mode)}})
		}
	}
	s.super.Inodes += uint64(len(entries) - 1)
	slices.SortFunc(entries, func(a, b sketchEntry) int { return strings.Compare(a.name, b.name) })
	blocks := [][]sketchEntry{entries}
	if s.editRoot != nil {
		blocks = s.editRoot(entries)
	}
	root.U = s.store(nil)
	for i, block := range blocks {
		s.store(sketchListing(block))
		root.Size = uint64(i*sketchBlock + len(sketchListing(block)))
	}

	image := append(make([]byte, sketchData*sketchBlock), s.data...)
	s.super.Blocks += uint32(len(image) / sketchBlock)
	var records []byte
	for a := range disk.AlgorithmCount {
		if c, ok := s.configs[a]; ok {
			s.super.Algorithms, records = s.super.Algorithms|1<<a, c.Append(records, a)
		}
	}
	copy(image[disk.SuperblockOffset:], append(s.super.Append(nil), records...))
	copy(image[sketchTables:], s.tables)
	for _, f := range s.files {
		copy(image[f.nid*disk.SlotSize:], slices.Concat(f.Append(nil), f.xattrs, f.trailer))
	}
	if s.patch != nil {
		image = s.patch(image)
	}
	if s.super.Checksum == 0 {
		le.PutUint32(image[disk.SuperblockOffset+4:], disk.SuperblockChecksum(image[disk.SuperblockOffset:1<<max(s.super.BlockBits, 12)]))
	}
	return image
}

// noise does not compress.
func noise(n int) []byte {
	b := make([]byte, n)
	must(rand.NewChaCha8([32]byte{byte(n), byte(n >> 8)}).Read(b))
	return b
}

// prose compresses well, and is nowhere the same.
func prose(n int) (b []byte) {
	for i := 0; len(b) < n; i++ {
		b = fmt.Appendf(b, "%s %d\n", bytes.Repeat([]byte("the same words "), 8), i)
	}
	return b[:n]
}

func compress(a disk.Algorithm, content []byte) []byte {
	stream := make([]byte, 2*len(content)+100)
	encoder := must(codec.NewEncoder(codec.Config{Stream: disk.AlgorithmStreams[a], Level: 1, Window: 1 << 16}))
	return stream[:encoder.Encode(stream, content)]
}

func padded(stream []byte) []byte {
	return append(make([]byte, -len(stream)&(sketchBlock-1)), stream...)
}

// A sketchExtent is content, and the pcluster that holds it.
type sketchExtent struct {
	kind            disk.LclusterType
	content, stored []byte
}

func rawExtent(content []byte) sketchExtent {
	return sketchExtent{disk.LclusterPlain, content, content}
}

func packedExtent(a disk.Algorithm, content []byte) sketchExtent {
	return sketchExtent{disk.LclusterHead1, content, padded(compress(a, content))}
}

// A sketchMap is a compressed file's map, before it is encoded.
type sketchMap struct {
	file *sketchFile
	disk.MapHeader
	entries []disk.Lcluster
}

// indexed stores the extents and works out their entries, with block counts if advise asks for them.
func (s *sketch) indexed(name string, header disk.MapHeader, extents ...sketchExtent) *sketchMap {
	m, size := &sketchMap{file: s.add(name, tree.Regular, nil), MapHeader: header}, sketchBlock<<header.ClusterBits
	f := m.file
	for _, e := range extents {
		start := len(f.content)
		f.content = append(f.content, e.content...)
		m.entries = append(m.entries, disk.Lcluster{Kind: e.kind, Offset: uint16(start % size), Block: s.store(e.stored)})
		for head, next, k := start/size, len(f.content)/size, start/size+1; k < next; k++ {
			entry := disk.Lcluster{Kind: disk.LclusterNonhead, Back: uint16(k - head), Forward: uint16(next - k)}
			if k == head+1 && header.Advise&disk.AdviseBigHead1 != 0 {
				entry.Back = disk.BlockCountFlag | uint16((len(e.stored)+sketchBlock-1)/sketchBlock)
			}
			m.entries = append(m.entries, entry)
		}
	}
	if f.Size = uint64(len(f.content)); len(m.entries)*size < len(f.content) {
		m.entries = append(m.entries, disk.Lcluster{Offset: uint16(len(f.content) % size)})
	}
	return m
}

func (m *sketchMap) full() *sketchFile {
	f := m.file
	f.Layout, f.trailer = disk.LayoutFull, append(m.Append(nil), make([]byte, disk.FullIndexGap)...)
	for _, entry := range m.entries {
		f.trailer = entry.AppendFull(f.trailer)
	}
	return f
}

// compact writes 4B packs, for a file whose pclusters are not big.
func (m *sketchMap) compact() *sketchFile {
	f, next := m.file, m.entries[0].Block
	f.Layout, f.trailer = disk.LayoutCompact, m.Append(nil)
	for pack := range slices.Chunk(m.entries, disk.Pack4BEntries) {
		base, slots := next-1, uint32(0)
		for i, entry := range pack {
			value := entry.Back
			if entry.IsHead() {
				value = entry.Offset
				next++
			} else if i == 1 {
				value = entry.Forward
			}
			slots |= (uint32(entry.Kind)<<(disk.MinValueBits+m.ClusterBits) | uint32(value)) << (i * disk.Pack4BBits)
		}
		f.trailer = le.AppendUint32(le.AppendUint32(f.trailer, slots), base)
	}
	return f
}

// encoded stores streams back to back. An extent with nothing stored is a hole.
func (s *sketch) encoded(name string, recordShift, extra disk.Advise, extents ...sketchExtent) *sketchFile {
	s.super.Incompat |= disk.Incompat48Bit
	f, size := s.add(name, tree.Regular, nil), recordWithLength<<recordShift
	header := disk.MapHeader{Advise: disk.AdviseExtents | recordShift<<disk.AdviseRecordShift | extra, ClusterBits: 1}
	if size >= recordWithStart {
		header.Low, header.ClusterBits = uint32(len(extents)), 0
	}
	first, stored := uint64(s.store(nil))*sketchBlock, []byte(nil)
	f.Layout, f.trailer = disk.LayoutFull, append(header.Append(nil), make([]byte, max(size-disk.MapHeaderSize, 0))...)
	if size == recordWithLength {
		f.trailer = le.AppendUint64(f.trailer, first)
	}
	for _, e := range extents {
		record := le.AppendUint32(nil, uint32(len(e.stored))|uint32(e.kind)<<disk.ExtentAlgorithmShift)
		record = le.AppendUint64(le.AppendUint64(record, first+uint64(len(stored))), uint64(len(f.content)))
		f.trailer = append(f.trailer, append(record, make([]byte, 12)...)[:size]...)
		f.content, stored = append(f.content, e.content...), append(stored, e.stored...)
	}
	s.store(stored)
	f.Size = uint64(len(f.content))
	return f
}
