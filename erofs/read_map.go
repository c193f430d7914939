package erofs

import (
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// mapKind tells what follows a compressed file's map header.
type mapKind uint8

const (
	mapWholeFragment mapKind = iota // nothing
	mapFull
	mapCompact
	mapEncoded
)

// fileMap reads the map of one compressed file. It is for one goroutine.
type fileMap struct {
	reader *Reader
	inode  *node
	disk.MapHeader
	kind        mapKind
	headerStart int64
	fragmentAt  int64 // with mapWholeFragment

	records      table
	count        int64 // of lclusters or encoded extents
	lclusterBits uint8
	recordSize   int64 // of encoded extents
	compact      disk.CompactIndex

	pack      [disk.Pack2BEntries]disk.Lcluster // the compact pack that was decoded last
	packFirst int64
	packCount int64
}

func (r *Reader) readMap(n *node) (fileMap, error) {
	m := fileMap{reader: r, inode: n, headerStart: disk.AlignUp(n.xattrEnd(), disk.MapHeaderSize)}
	b, err := r.areaOf(n.holder).Bytes(m.headerStart, disk.MapHeaderSize)
	if err != nil {
		return m, err
	}
	start := m.headerStart + disk.MapHeaderSize
	if word := le.Uint64(b); word&disk.WholeFragment != 0 {
		m.fragmentAt, m.records.stretch = int64(word&^disk.WholeFragment), stretch{n.holder, start, start}
		return m, nil
	}
	m.MapHeader = disk.ParseMapHeader(b)
	m.lclusterBits = r.super.BlockBits + m.ClusterBits&0x0F
	m.count = unitCount(n.Size, m.lclusterBits)
	var length int64
	switch {
	case n.fields.Layout == disk.LayoutCompact:
		m.kind = mapCompact
		length, err = m.shapeCompact(start)
		if err != nil {
			return m, err
		}
	case m.uses(disk.AdviseExtents):
		m.kind = mapEncoded
		start, length = m.shapeEncoded(start)
	default:
		m.kind = mapFull
		start, length = start+disk.FullIndexGap, m.count*disk.FullEntrySize
	}
	m.records, err = r.tableOf(n, start, length)
	return m, err
}

func (m *fileMap) uses(a disk.Advise) bool { return m.Advise&a != 0 }

func (m *fileMap) eachPiece(from lookup.Cursor, offset int64, yield func(piece) bool) error {
	switch m.kind {
	case mapWholeFragment:
		p := piece{end: m.inode.Size}
		err := m.placeFragment(&p, m.fragmentAt)
		if err == nil {
			yield(p)
		}
		return err
	case mapEncoded:
		return m.eachEncoded(from, offset, yield)
	default:
		return m.eachIndexed(offset, yield)
	}
}

func (m *fileMap) placeFragment(p *piece, at int64) error {
	packed := m.reader.packed
	p.form, p.holder, p.at, p.stored = formFragment, packed, at, p.length()
	switch {
	case packed == nil:
		return m.inode.corrupt("the file has a fragment, and the image no packed inode")
	case packed.offset == m.inode.offset && m.inode.holder == nil:
		return m.inode.corrupt("the packed inode has a fragment")
	case at < 0 || p.stored > packed.Size-at:
		return m.inode.corrupt("a fragment of %d bytes at %d lies outside the packed inode's %d", p.stored, at, packed.Size)
	}
	return nil
}

// checkPcluster refuses what the kernel refuses of a piece that is stored in a pcluster.
func (m *fileMap) checkPcluster(p *piece) error {
	n := m.inode
	switch {
	case p.stored == 0 || p.stored > disk.MaxPclusterSize:
		return n.corrupt("the extent at byte %d has a pcluster of %d bytes", p.start, p.stored)
	case p.length() > disk.MaxExtentSize:
		return n.corrupt("the extent at byte %d has %d bytes, and the format allows %d", p.start, p.length(), disk.MaxExtentSize)
	case p.form != formCompressed && p.length() > p.stored:
		return n.corrupt("the raw extent at byte %d has %d bytes in a pcluster of %d", p.start, p.length(), p.stored)
	case p.form == formCompressed && (p.algorithm >= disk.AlgorithmCount || m.reader.decoders[p.algorithm] == nil):
		return n.corrupt("the extent at byte %d uses algorithm %d, which the superblock does not declare", p.start, p.algorithm)
	}
	return checkAddress(n, p)
}

// indexOf returns where the chunk table, or the map header and its index, of a file is.
func (r *Reader) indexOf(n *node) (stretch, error) {
	switch {
	case n.hasContent() && n.isCompressed():
		m, err := r.readMap(n)
		return stretch{n.holder, m.headerStart, m.records.end}, err
	case n.hasContent() && n.fields.Layout == disk.LayoutChunks:
		t, _, _, err := r.chunkTable(n)
		return t.stretch, err
	}
	return stretch{}, nil
}

// An indexBudget bounds a pass over all files. Their indexes cannot overlap in a sound image, so
// they are together no larger than it and its metabox.
type indexBudget int64

func (r *Reader) newIndexBudget() indexBudget {
	if r.metabox != nil {
		return indexBudget(r.storage.Size() + r.metabox.Size)
	}
	return indexBudget(r.storage.Size())
}

func (b *indexBudget) spend(n *node, index stretch) error {
	length := indexBudget(index.end - index.start)
	if length > *b {
		return n.corrupt("the indexes of the files overlap: together they are larger than the image")
	}
	*b -= length
	return nil
}
