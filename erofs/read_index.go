package erofs

import "github.com/mkimg/mkimg/erofs/internal/disk"

// An index has an entry for each lcluster, a fixed slice of the file, while extents start anywhere:
//
//	lcluster |   0    |    1    |    2    |   3    |    4    |
//	entry    | HEAD+0 | NONHEAD | NONHEAD | HEAD+k | NONHEAD |
//	extents  |<------------- first ---------->|<-- second -->|
//
// A head says where in its lcluster an extent starts, and where its pcluster is. A NONHEAD says how
// many steps back the head is; the first after a head may give the pcluster's length in blocks instead.

// shapeCompact divides a compact index that starts at start into its parts, and returns its length.
func (m *fileMap) shapeCompact(start int64) (int64, error) {
	m.compact = disk.NewCompactIndex(start, m.count, m.Advise)
	const typeBits = 2
	if m.lclusterBits > disk.Pack4BBits-typeBits || m.compact.Middle > 0 && m.lclusterBits > disk.Pack2BBits-typeBits {
		return 0, m.inode.corrupt("a compact index cannot describe lclusters of 2^%d bytes", m.lclusterBits)
	}
	if m.uses(disk.AdviseBigHead1) != m.uses(disk.AdviseBigHead2) {
		return 0, m.inode.corrupt("a compact index has only one of the two big pcluster bits")
	}
	return m.compact.Size(), nil
}

// entry returns lcluster k, which is below m.count. In a compact index only the last entry of a
// pack has a forward.
func (m *fileMap) entry(k int64) (disk.Lcluster, error) {
	if m.kind == mapFull {
		b, err := m.records.record(m.records.start+k*disk.FullEntrySize, disk.FullEntrySize)
		if err != nil {
			return disk.Lcluster{}, err
		}
		return disk.ParseFullEntry(b), nil
	}
	if k < m.packFirst || k >= m.packFirst+m.packCount {
		if err := m.loadPack(k); err != nil {
			return disk.Lcluster{}, err
		}
	}
	return m.pack[k-m.packFirst], nil
}

func (m *fileMap) loadPack(k int64) error {
	p := m.compact.PackOf(k)
	b, err := m.records.record(m.records.start+p.Offset, p.Size)
	if err != nil {
		return err
	}
	m.packFirst, m.packCount = p.First, p.Slots
	m.compact.Unpack(m.pack[:], p, b, max(m.lclusterBits, disk.MinValueBits))
	return nil
}

// headStart returns where in the file the extent of the head in lcluster k starts.
func (m *fileMap) headStart(k int64, head disk.Lcluster) (int64, error) {
	if int64(head.Offset)>>m.lclusterBits != 0 {
		return 0, m.inode.corrupt("lcluster %d starts an extent at its byte %d", k, head.Offset)
	}
	return k<<m.lclusterBits + int64(head.Offset), nil
}

// headBefore finds the head of the extent that holds offset.
func (m *fileMap) headBefore(offset int64) (k int64, head disk.Lcluster, start int64, err error) {
	for k = offset >> m.lclusterBits; k >= 0; {
		head, err = m.entry(k)
		if err != nil {
			return 0, head, 0, err
		}
		if head.IsHead() {
			start, err = m.headStart(k, head)
			if err != nil || start <= offset {
				return k, head, start, err
			}
			k--
		} else if head.Steps() == 0 {
			return 0, head, 0, m.inode.corrupt("lcluster %d points back by 0", k)
		} else {
			k -= head.Steps()
		}
	}
	return 0, head, 0, m.inode.corrupt("no extent of the index starts at or before byte %d", offset)
}

// headAfter finds the next head after lcluster k, and where its extent starts, which is where the
// one before ends. It looks at every entry, since reading must not trust a NONHEAD's distance forward.
func (m *fileMap) headAfter(k int64) (next int64, head disk.Lcluster, start int64, err error) {
	for next = k + 1; next < m.count; next++ {
		head, err = m.entry(next)
		if err != nil {
			return 0, head, 0, err
		}
		if head.IsHead() {
			start, err = m.headStart(next, head)
			return next, head, min(start, m.inode.Size), err
		}
	}
	return next, head, m.inode.Size, nil
}

// eachIndexed yields the extents from the one that holds offset.
func (m *fileMap) eachIndexed(offset int64, yield func(piece) bool) error {
	k, head, start, err := m.headBefore(offset)
	if err != nil {
		return err
	}
	for start < m.inode.Size {
		var second disk.Lcluster
		if k+1 < m.count {
			second, err = m.entry(k + 1)
			if err != nil {
				return err
			}
		}
		next, nextHead, end, err := m.headAfter(k)
		if err != nil {
			return err
		}
		p := piece{start: start, end: end}
		if err := m.placeIndexed(&p, head, second); err != nil || !yield(p) {
			return err
		}
		k, head, start = next, nextHead, end
	}
	return nil
}

// placeIndexed says where the bytes of p are. second is the entry after its head, if there is one.
func (m *fileMap) placeIndexed(p *piece, head, second disk.Lcluster) error {
	r, last := m.reader, p.end == m.inode.Size
	if last && m.uses(disk.AdviseFragment) && !m.uses(disk.AdviseInline) {
		at := int64(m.Low)
		if m.kind == mapFull {
			at |= int64(head.Block) << 32
		}
		return m.placeFragment(p, at)
	}

	big := m.uses(disk.AdviseBigHead2)
	switch head.Kind {
	case disk.LclusterHead1:
		p.form, p.algorithm, big = formCompressed, disk.Algorithm(m.Algorithms&0x0F), m.uses(disk.AdviseBigHead1)
	case disk.LclusterHead2:
		p.form, p.algorithm = formCompressed, disk.Algorithm(m.Algorithms>>4)
	default:
		p.form = formRaw
	}
	p.partial = head.Partial
	if last && m.uses(disk.AdviseInline) {
		if err := r.placeInline(m.inode, p, m.records.end, int64(m.Low>>16)); err != nil {
			return err
		}
		return m.checkPcluster(p)
	}

	if p.form == formRaw && m.uses(disk.AdviseInterlaced) {
		p.form = formInterlaced
	}
	p.at, p.stored = r.blockAt(disk.BlockAddr(head.Block)), r.blockSize
	switch {
	case big && second.IsBlockCount():
		p.stored *= int64(second.Back &^ disk.BlockCountFlag)
	case big && !second.IsHead():
		return m.inode.corrupt("the big pcluster of the extent at byte %d has no block count", p.start)
	}
	return m.checkPcluster(p)
}
