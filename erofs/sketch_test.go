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
)

// A sketch is a small image made by hand, apart from the writer, so that any field can be wrong.
// Block 0 has the superblock and the tables, each of the next few an inode, and the rest data.
type sketch struct {
	super   superblock
	configs map[algorithm]config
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
	nid  nid
	diskInode
	xattrs  []byte
	trailer []byte
	content []byte // what it should read as
}

type sketchEntry struct {
	name string
	dirent
}

func newSketch() *sketch {
	s := &sketch{
		super: superblock{
			compat: compatChecksum | compatMtime | compatXattrFilter, blockBits: 12, epoch: 1e9,
			incompat: incompatZeroPadding | incompatConfigs | incompatChunks | incompatTailPacking | incompatFragments,
		},
		configs: map[algorithm]config{algorithmLZ4: {window: lz4MaxDistance, pclusterBlocks: 4}},
	}
	root := s.add("", tree.Directory, nil)
	root.nlink, s.super.rootNid = 2, uint16(root.nid)
	return s
}

func (s *sketch) add(name string, fileType tree.Mode, content []byte) *sketchFile {
	f := &sketchFile{name: name, nid: nid(len(s.files)+1) * sketchBlock / slotSize, content: content}
	f.mode, f.nlink, f.size = fileType|0o755, 1, uint64(len(content))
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
	f.u = s.store(content)
	return f
}

func (s *sketch) pack(content []byte) { s.super.packedNid = s.plain("", content).nid }

func (f *sketchFile) setXattrs(filter bloom.Word, shared []uint32, inline ...[]byte) {
	f.xattrs = xattrHeader{filter, uint8(len(shared))}.append(nil)
	for _, id := range shared {
		f.xattrs = le.AppendUint32(f.xattrs, id)
	}
	f.xattrs = append(f.xattrs, slices.Concat(inline...)...)
	f.xattrCount = xattrCountOf(len(f.xattrs))
}

func sketchListing(entries []sketchEntry) (b []byte) {
	names := ""
	for _, e := range entries {
		e.nameOffset, names = uint16(len(entries)*direntSize+len(names)), names+e.name
		b = e.append(b)
	}
	return append(b, names...)
}

func (s *sketch) bytes() []byte {
	root := s.files[0]
	entries := []sketchEntry{{".", dirent{nid: root.nid, fileType: 2}}, {"..", dirent{nid: root.nid, fileType: 2}}}
	for _, f := range s.files {
		if f.name != "" {
			entries = append(entries, sketchEntry{f.name, dirent{nid: f.nid, fileType: fileTypeOf(f.mode)}})
		}
	}
	s.super.inodes += uint64(len(entries) - 1)
	slices.SortFunc(entries, func(a, b sketchEntry) int { return strings.Compare(a.name, b.name) })
	blocks := [][]sketchEntry{entries}
	if s.editRoot != nil {
		blocks = s.editRoot(entries)
	}
	root.u = s.store(nil)
	for i, block := range blocks {
		s.store(sketchListing(block))
		root.size = uint64(i*sketchBlock + len(sketchListing(block)))
	}

	image := append(make([]byte, sketchData*sketchBlock), s.data...)
	s.super.blocks += uint32(len(image) / sketchBlock)
	var records []byte
	for a := range algorithmCount {
		if c, ok := s.configs[a]; ok {
			s.super.algorithms, records = s.super.algorithms|1<<a, c.append(records, a)
		}
	}
	copy(image[superblockOffset:], append(s.super.append(nil), records...))
	copy(image[sketchTables:], s.tables)
	for _, f := range s.files {
		copy(image[f.nid*slotSize:], slices.Concat(f.append(nil), f.xattrs, f.trailer))
	}
	if s.patch != nil {
		image = s.patch(image)
	}
	if s.super.checksum == 0 {
		le.PutUint32(image[superblockOffset+4:], superblockChecksum(image[superblockOffset:1<<max(s.super.blockBits, 12)]))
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

func compress(a algorithm, content []byte) []byte {
	stream := make([]byte, 2*len(content)+100)
	encoder := must(codec.NewEncoder(codec.Config{Stream: algorithmStreams[a], Level: 1, Window: 1 << 16}))
	return stream[:encoder.Encode(stream, content)]
}

func padded(stream []byte) []byte {
	return append(make([]byte, -len(stream)&(sketchBlock-1)), stream...)
}

// A sketchExtent is content, and the pcluster that holds it.
type sketchExtent struct {
	kind            lclusterType
	content, stored []byte
}

func rawExtent(content []byte) sketchExtent { return sketchExtent{lclusterPlain, content, content} }

func packedExtent(a algorithm, content []byte) sketchExtent {
	return sketchExtent{lclusterHead1, content, padded(compress(a, content))}
}

// A sketchMap is a compressed file's map, before it is encoded.
type sketchMap struct {
	file *sketchFile
	mapHeader
	entries []lcluster
}

// indexed stores the extents and works out their entries, with block counts if advise asks for them.
func (s *sketch) indexed(name string, header mapHeader, extents ...sketchExtent) *sketchMap {
	m, size := &sketchMap{file: s.add(name, tree.Regular, nil), mapHeader: header}, sketchBlock<<header.clusterBits
	f := m.file
	for _, e := range extents {
		start := len(f.content)
		f.content = append(f.content, e.content...)
		m.entries = append(m.entries, lcluster{kind: e.kind, offset: uint16(start % size), block: s.store(e.stored)})
		for head, next, k := start/size, len(f.content)/size, start/size+1; k < next; k++ {
			entry := lcluster{kind: lclusterNonhead, back: uint16(k - head), forward: uint16(next - k)}
			if k == head+1 && header.advise&adviseBigHead1 != 0 {
				entry.back = blockCountFlag | uint16((len(e.stored)+sketchBlock-1)/sketchBlock)
			}
			m.entries = append(m.entries, entry)
		}
	}
	if f.size = uint64(len(f.content)); len(m.entries)*size < len(f.content) {
		m.entries = append(m.entries, lcluster{offset: uint16(len(f.content) % size)})
	}
	return m
}

func (m *sketchMap) full() *sketchFile {
	f := m.file
	f.layout, f.trailer = layoutFull, append(m.append(nil), make([]byte, fullIndexGap)...)
	for _, entry := range m.entries {
		f.trailer = entry.appendFull(f.trailer)
	}
	return f
}

// compact writes 4B packs, for a file whose pclusters are not big.
func (m *sketchMap) compact() *sketchFile {
	f, next := m.file, m.entries[0].block
	f.layout, f.trailer = layoutCompact, m.append(nil)
	for pack := range slices.Chunk(m.entries, pack4BEntries) {
		base, slots := next-1, uint32(0)
		for i, entry := range pack {
			value := entry.back
			if entry.isHead() {
				value = entry.offset
				next++
			} else if i == 1 {
				value = entry.forward
			}
			slots |= (uint32(entry.kind)<<(minValueBits+m.clusterBits) | uint32(value)) << (i * pack4BBits)
		}
		f.trailer = le.AppendUint32(le.AppendUint32(f.trailer, slots), base)
	}
	return f
}

// encoded stores streams back to back. An extent with nothing stored is a hole.
func (s *sketch) encoded(name string, recordShift, extra advise, extents ...sketchExtent) *sketchFile {
	s.super.incompat |= incompat48Bit
	f, size := s.add(name, tree.Regular, nil), recordWithLength<<recordShift
	header := mapHeader{advise: adviseExtents | recordShift<<adviseRecordShift | extra, clusterBits: 1}
	if size >= recordWithStart {
		header.low, header.clusterBits = uint32(len(extents)), 0
	}
	first, stored := uint64(s.store(nil))*sketchBlock, []byte(nil)
	f.layout, f.trailer = layoutFull, append(header.append(nil), make([]byte, max(size-mapHeaderSize, 0))...)
	if size == recordWithLength {
		f.trailer = le.AppendUint64(f.trailer, first)
	}
	for _, e := range extents {
		record := le.AppendUint32(nil, uint32(len(e.stored))|uint32(e.kind)<<extentAlgorithmShift)
		record = le.AppendUint64(le.AppendUint64(record, first+uint64(len(stored))), uint64(len(f.content)))
		f.trailer = append(f.trailer, append(record, make([]byte, 12)...)[:size]...)
		f.content, stored = append(f.content, e.content...), append(stored, e.stored...)
	}
	s.store(stored)
	f.size = uint64(len(f.content))
	return f
}
