package erofs

import (
	"errors"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// pclusterUse is what all extents that share a pcluster must agree on.
type pclusterUse struct {
	stored    uint32
	rotation  uint16 // of interlaced data
	form      pieceForm
	algorithm disk.Algorithm
}

// checkData goes through a file's map up to its first fault, and reports whether there was none.
func (c *check) checkData(n *node) bool {
	if !n.hasContent() {
		return true
	}
	index, err := c.indexOf(n)
	if err == nil {
		err = c.indexes.spend(n, index)
	}
	if err == nil {
		err = c.checkPieces(n)
	}
	if n.holder == nil {
		c.dataEnd = max(c.dataEnd, index.end)
	}
	if !errors.Is(err, errOtherDevice) { // the caller meets that too, and it is no damage
		c.fault(err)
	}
	return err == nil
}

func (c *check) checkPieces(n *node) error {
	var m fileMap
	switch {
	case n.fields.Layout == disk.LayoutChunks && !c.has(disk.IncompatChunks|disk.IncompatDeviceTable):
		// mkcomposefs does this. A kernel that knows devices knows chunks.
		c.warn("files have chunks without the feature bit, so Linux before 5.15 mounts the image but cannot open them")
	case n.isCompressed():
		var err error
		m, err = c.readMap(n)
		if err != nil {
			return err
		}
		if err := c.checkMapHeader(&m); err != nil {
			return err
		}
	}
	var fault error
	err := c.eachPiece(n, lookup.Cursor{}, 0, func(p piece) bool {
		fault = c.checkPlace(n, &p)
		if fault == nil && n.isCompressed() {
			fault = c.checkExtent(&m, &p)
		}
		return fault == nil
	})
	if fault != nil {
		return fault
	}
	return err
}

func (c *check) checkMapHeader(m *fileMap) error {
	n := m.inode
	if m.kind == mapEncoded {
		c.need(n, disk.Incompat48Bit, "a file has encoded extents")
		return checkEncodedOrder(m)
	}
	if m.uses(disk.AdviseBigHead1|disk.AdviseBigHead2) && !c.has(disk.IncompatConfigs) {
		c.need(n, disk.IncompatConfigs, "a file has big pclusters")
	}
	if m.uses(disk.AdviseInline) {
		c.need(n, disk.IncompatTailPacking, "a file has an inline pcluster")
	}
	if m.uses(disk.AdviseInterlaced) {
		c.need(n, disk.IncompatFragments, "a file is interlaced")
	}
	if m.uses(disk.AdviseInline) && m.uses(disk.AdviseFragment) {
		return n.corrupt("the last extent is both inline and a fragment")
	}
	return nil
}

// checkEncodedOrder includes the records past the file's end, which a search meets and a walk does not.
func checkEncodedOrder(m *fileMap) error {
	var before encodedExtent
	for k := range m.count {
		e, err := m.encoded(k)
		if err != nil {
			return err
		}
		if e.start < before.start {
			return m.outOfOrder(k-1, before, e)
		}
		before = e
	}
	return nil
}

func (c *check) checkPlace(n *node, p *piece) error {
	if p.form == formHole || p.holder != nil {
		return nil
	}
	c.dataEnd = max(c.dataEnd, p.at+p.stored)
	if p.at < c.headerEnd {
		return n.corrupt("the data from byte %d on is at %#x, at or before the superblock", p.start, p.at)
	}
	return nil
}

func (c *check) checkExtent(m *fileMap, p *piece) error {
	n := m.inode
	if m.kind == mapFull || m.kind == mapCompact {
		if err := c.checkLclusters(m, p); err != nil {
			return err
		}
	}
	if p.partial {
		c.need(n, disk.IncompatFragments, "an extent is a partial reference")
	}
	switch {
	case p.form == formHole:
		return nil
	case p.form == formFragment:
		if p.start > 0 && p.length() > disk.MaxExtentSize {
			c.warn("a tail fragment is longer than 12 MiB, which some kernels refuse")
		}
		return nil
	case p.form == formInterlaced && p.stored > c.blockSize && m.kind != mapEncoded:
		return n.corrupt("the interlaced pcluster of the extent at byte %d has more than one block", p.start)
	}
	// mkfs.erofs writes both of these with -Efragments,ztailpacking, for some ends of the packed inode.
	if p.form == formCompressed && !p.partial && p.stored > p.length() && c.isPadded(p.algorithm) {
		c.warn("a compressed extent is shorter than its pcluster, which some kernels refuse")
	}
	if p.form == formCompressed && !c.isPadded(p.algorithm) {
		c.warn("lz4 streams lack zero padding, as before Linux 5.4, which the newest kernels no longer read")
	}
	if p.inline && p.form == formRaw && m.uses(disk.AdviseInterlaced) {
		c.warn("a raw inline pcluster is in an interlaced file: fsck.erofs, erofsfuse and older kernels read wrong data from it")
	}
	if p.inline {
		return nil
	}
	return c.checkSharing(n, p)
}

func (c *check) checkSharing(n *node, p *piece) error {
	use := pclusterUse{stored: uint32(p.stored), form: p.form, algorithm: p.algorithm}
	if p.form == formInterlaced {
		use.rotation = uint16(p.start & (c.blockSize - 1))
		if use.rotation == 0 {
			use.form = formRaw
		}
	}
	earlier, shared := c.pclusters[p.at]
	if !shared {
		c.pclusters[p.at] = use
		return nil
	}
	c.need(n, disk.IncompatFragments, "a pcluster is shared")
	if earlier != use {
		return n.corrupt("the extent at byte %d shares the pcluster at %#x, but with another length, algorithm or rotation", p.start, p.at)
	}
	return nil
}

// checkLclusters holds the entries of one extent against what its bounds make them.
func (c *check) checkLclusters(m *fileMap, p *piece) error {
	n, first, next := m.inode, p.start>>m.lclusterBits, p.end>>m.lclusterBits
	head, err := m.entry(first)
	if err != nil {
		return err
	}
	big := m.uses(disk.AdviseBigHead2)
	if head.Kind == disk.LclusterHead1 {
		big = m.uses(disk.AdviseBigHead1)
	}
	if head.Kind == disk.LclusterHead2 {
		c.need(n, disk.IncompatDeviceTable, "a file has a second algorithm")
	}
	for k := first + 1; k <= next && k < m.count; k++ {
		entry, err := m.entry(k)
		if err != nil {
			return err
		}
		back, forward := min(k-first, disk.MaxDelta), next-k
		hasForward := m.kind == mapFull || k == m.packFirst+m.packCount-1 && !entry.IsBlockCount()
		switch {
		case k == next && (!entry.IsHead() || k<<m.lclusterBits+int64(entry.Offset) != p.end):
			return n.corrupt("lcluster %d does not mark the end of the file", k)
		case k == next:
		case entry.IsBlockCount() && (!big || k != first+1):
			return n.corrupt("lcluster %d has a block count where a distance belongs", k)
		case entry.Steps() != back:
			return n.corrupt("lcluster %d points back by %d, not %d", k, entry.Steps(), back)
		case hasForward && int64(entry.Forward) != forward && (forward <= disk.MaxDelta || entry.Forward == 0 || int64(entry.Forward) > forward):
			return n.corrupt("lcluster %d points forward by %d, not %d", k, entry.Forward, forward)
		}
	}
	return nil
}
