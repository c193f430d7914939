package erofs

// shapeCompact divides a compact index that starts at start into its parts, and returns its length.
func (m *fileMap) shapeCompact(start int64) (int64, error) {
	m.lead, m.middle = compactParts(start, m.count, m.uses(adviseCompact2B))
	const typeBits = 2
	if m.lclusterBits > pack4BBits-typeBits || m.middle > 0 && m.lclusterBits > pack2BBits-typeBits {
		return 0, m.inode.corrupt("a compact index cannot describe lclusters of 2^%d bytes", m.lclusterBits)
	}
	if m.uses(adviseBigHead1) != m.uses(adviseBigHead2) {
		return 0, m.inode.corrupt("a compact index has only one of the two big pcluster bits")
	}
	packs4B := (m.count - m.middle + 1) / pack4BEntries
	return packs4B*pack4BSize + m.middle/pack2BEntries*pack2BSize, nil
}

// entry returns lcluster k, which is below m.count. In a compact index only the last entry of a
// pack has a forward.
func (m *fileMap) entry(k int64) (lcluster, error) {
	if m.kind == mapFull {
		b, err := m.records.record(m.records.start+k*fullEntrySize, fullEntrySize)
		if err != nil {
			return lcluster{}, err
		}
		return parseFullEntry(b), nil
	}
	if k < m.packFirst || k >= m.packFirst+m.packCount {
		if err := m.loadPack(k); err != nil {
			return lcluster{}, err
		}
	}
	return m.pack[k-m.packFirst], nil
}

func (m *fileMap) loadPack(k int64) error {
	// An entry takes up 4 bytes in a 4B pack and 2 in a 2B pack, and lead and middle are even.
	first, count, size, width := k&^1, int64(pack4BEntries), int64(pack4BSize), pack4BBits
	if k >= m.lead && k < m.lead+m.middle {
		first, count, size, width = k-(k-m.lead)%pack2BEntries, pack2BEntries, pack2BSize, pack2BBits
	}
	b, err := m.records.record(m.records.start+4*first-2*min(max(first-m.lead, 0), m.middle), size)
	if err != nil {
		return err
	}
	m.packFirst, m.packCount = first, count
	unpack(m.pack[:count], b, width, max(m.lclusterBits, minValueBits), m.uses(adviseBigHead1))
	return nil
}

func (c lcluster) isHead() bool { return c.kind != lclusterNonhead }

func (c lcluster) isBlockCount() bool { return !c.isHead() && c.back&blockCountFlag != 0 }

// steps returns how far back a NONHEAD points.
func (c lcluster) steps() int64 {
	if c.isBlockCount() {
		return 1
	}
	return int64(c.back)
}

// unpack decodes a compact pack, and works out what it leaves out: addresses, and the last back.
func unpack(entries []lcluster, pack []byte, width int, valueBits uint8, big bool) {
	address := le.Uint32(pack[len(pack)-4:])
	pending := uint32(1) // the blocks of the pcluster before, unless a block count says otherwise
	if big {
		pending = 0
	}
	for i := range entries {
		word := le.Uint32(pack[i*width/8:]) >> (i * width % 8)
		value := uint16(word & (1<<valueBits - 1))
		c := lcluster{kind: lclusterType(word >> valueBits & lclusterTypeMask)}
		switch {
		case c.isHead():
			address += pending
			c.offset, c.block, pending = value, address, 1
		case value&blockCountFlag != 0:
			if c.back = value; big {
				pending = uint32(value &^ blockCountFlag)
			}
		case i < len(entries)-1:
			c.back = value
		default:
			c.back, c.forward = 1, value
			if before := entries[i-1]; !before.isHead() {
				c.back = uint16(min(before.steps()+1, maxDelta))
			}
		}
		entries[i] = c
	}
}

// headStart returns where in the file the extent of the head in lcluster k starts.
func (m *fileMap) headStart(k int64, head lcluster) (int64, error) {
	if int64(head.offset)>>m.lclusterBits != 0 {
		return 0, m.inode.corrupt("lcluster %d starts an extent at its byte %d", k, head.offset)
	}
	return k<<m.lclusterBits + int64(head.offset), nil
}

// headBefore finds the head of the extent that holds offset.
func (m *fileMap) headBefore(offset int64) (k int64, head lcluster, start int64, err error) {
	for k = offset >> m.lclusterBits; k >= 0; {
		if head, err = m.entry(k); err != nil {
			return 0, head, 0, err
		}
		if head.isHead() {
			if start, err = m.headStart(k, head); err != nil || start <= offset {
				return k, head, start, err
			}
			k--
		} else if head.steps() == 0 {
			return 0, head, 0, m.inode.corrupt("lcluster %d points back by 0", k)
		} else {
			k -= head.steps()
		}
	}
	return 0, head, 0, m.inode.corrupt("no extent of the index starts at or before byte %d", offset)
}

// eachIndexed finds where an extent ends by the next head, since reading must not trust forward.
func (m *fileMap) eachIndexed(offset int64, yield func(piece) bool) error {
	k, head, start, err := m.headBefore(offset)
	for size := m.inode.Size; err == nil && start < size; {
		p := piece{start: start, end: size}
		var second, next lcluster // the lcluster after the head, if it is a NONHEAD; the next head
		for first := k + 1; ; {
			if k++; k == m.count {
				break
			}
			if next, err = m.entry(k); err != nil {
				return err
			}
			if next.isHead() {
				if p.end, err = m.headStart(k, next); err != nil {
					return err
				}
				p.end = min(p.end, size)
				break
			}
			if k == first {
				second = next
			}
		}
		if err = m.placeIndexed(&p, head, second); err == nil && !yield(p) {
			break
		}
		head, start = next, p.end
	}
	return err
}

func (m *fileMap) placeIndexed(p *piece, head, second lcluster) error {
	r, last := m.reader, p.end == m.inode.Size
	if last && m.uses(adviseFragment) && !m.uses(adviseInline) {
		at := int64(m.low)
		if m.kind == mapFull {
			at |= int64(head.block) << 32
		}
		return m.placeFragment(p, at)
	}

	big := m.uses(adviseBigHead2)
	switch head.kind {
	case lclusterHead1:
		p.form, p.algorithm, big = formCompressed, algorithm(m.algorithms&0x0F), m.uses(adviseBigHead1)
	case lclusterHead2:
		p.form, p.algorithm = formCompressed, algorithm(m.algorithms>>4)
	default:
		p.form = formRaw
	}
	p.partial = head.partial
	if last && m.uses(adviseInline) {
		if err := r.placeInline(m.inode, p, m.records.end, int64(m.low>>16)); err != nil {
			return err
		}
		return m.checkPcluster(p)
	}

	if p.form == formRaw && m.uses(adviseInterlaced) {
		p.form = formInterlaced
	}
	p.at, p.stored = r.blockAt(blockAddr(head.block)), r.blockSize
	switch {
	case big && second.isBlockCount():
		p.stored *= int64(second.back &^ blockCountFlag)
	case big && !second.isHead():
		return m.inode.corrupt("the big pcluster of the extent at byte %d has no block count", p.start)
	}
	return m.checkPcluster(p)
}
