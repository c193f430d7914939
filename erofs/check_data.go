package erofs

import "github.com/mkimg/mkimg/common/lookup"

// pclusterUse is what all extents that share a pcluster must agree on.
type pclusterUse struct {
	stored    uint32
	rotation  uint16 // of interlaced data
	form      pieceForm
	algorithm algorithm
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
	c.fault(err)
	return err == nil
}

func (c *check) checkPieces(n *node) error {
	var m fileMap
	switch {
	case n.disk.layout == layoutChunks && len(c.devices) == 0: // a kernel that knows devices knows chunks
		c.need(n, incompatChunks, "a file has chunks")
	case n.isCompressed():
		var err error
		if m, err = c.readMap(n); err != nil {
			return err
		}
		if err := c.checkMapHeader(&m); err != nil {
			return err
		}
	}
	var fault error
	err := c.eachPiece(n, lookup.Cursor{}, 0, func(p piece) bool {
		if fault = c.checkPlace(n, &p); fault == nil && n.isCompressed() {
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
		c.need(n, incompat48Bit, "a file has encoded extents")
		return checkEncodedOrder(m)
	}
	if m.uses(adviseBigHead1|adviseBigHead2) && !c.has(incompatConfigs) {
		c.need(n, incompatConfigs, "a file has big pclusters")
	}
	if m.uses(adviseInline) {
		c.need(n, incompatTailPacking, "a file has an inline pcluster")
	}
	if m.uses(adviseInterlaced) {
		c.need(n, incompatFragments, "a file is interlaced")
	}
	if m.uses(adviseInline) && m.uses(adviseFragment) {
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
		c.need(n, incompatFragments, "an extent is a partial reference")
	}
	switch {
	case p.form == formHole:
		return nil
	case p.form == formFragment:
		if p.start > 0 && p.length() > maxExtentSize {
			c.warn("a tail fragment is longer than 12 MiB, which some kernels refuse")
		}
		return nil
	case p.form == formCompressed && !p.partial && p.stored > p.length() && c.isPadded(p.algorithm):
		// Old images without padding have such pclusters, and the kernel reads them.
		return n.corrupt("the extent at byte %d has %d bytes, and its pcluster more: %d", p.start, p.length(), p.stored)
	case p.form == formInterlaced && p.stored > c.blockSize && m.kind != mapEncoded:
		return n.corrupt("the interlaced pcluster of the extent at byte %d has more than one block", p.start)
	case p.inline && p.form == formRaw && m.uses(adviseInterlaced):
		return n.corrupt("a raw inline pcluster is interlaced, which the kernel reads wrong")
	case p.inline:
		return nil
	}
	return c.checkSharing(n, p)
}

func (c *check) checkSharing(n *node, p *piece) error {
	use := pclusterUse{stored: uint32(p.stored), form: p.form, algorithm: p.algorithm}
	if p.form == formInterlaced {
		if use.rotation = uint16(p.start & (c.blockSize - 1)); use.rotation == 0 {
			use.form = formRaw
		}
	}
	earlier, shared := c.pclusters[p.at]
	if !shared {
		c.pclusters[p.at] = use
		return nil
	}
	c.need(n, incompatFragments, "a pcluster is shared")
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
	big := m.uses(adviseBigHead2)
	if head.kind == lclusterHead1 {
		big = m.uses(adviseBigHead1)
	}
	if head.kind == lclusterHead2 {
		c.need(n, incompatDeviceTable, "a file has a second algorithm")
	}
	for k := first + 1; k <= next && k < m.count; k++ {
		entry, err := m.entry(k)
		if err != nil {
			return err
		}
		back, forward := min(k-first, maxDelta), next-k
		hasForward := m.kind == mapFull || k == m.packFirst+m.packCount-1 && !entry.isBlockCount()
		switch {
		case k == next && (!entry.isHead() || k<<m.lclusterBits+int64(entry.offset) != p.end):
			return n.corrupt("lcluster %d does not mark the end of the file", k)
		case k == next:
		case entry.isBlockCount() && (!big || k != first+1):
			return n.corrupt("lcluster %d has a block count where a distance belongs", k)
		case entry.steps() != back:
			return n.corrupt("lcluster %d points back by %d, not %d", k, entry.steps(), back)
		case hasForward && int64(entry.forward) != forward && (forward <= maxDelta || entry.forward == 0 || int64(entry.forward) > forward):
			return n.corrupt("lcluster %d points forward by %d, not %d", k, entry.forward, forward)
		}
	}
	return nil
}
