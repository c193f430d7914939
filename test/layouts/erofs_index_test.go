package layouts

import (
	"fmt"
	"slices"
	"strings"
)

// indexDump goes through an index, which has one entry for each block-sized lcluster of a file.
type indexDump struct {
	*erofsDump
	algorithm, size int
	big             bool
	extents         []erofsExtent
}

const (
	plain   = 0
	nonhead = 2

	blockCount = 0x800
)

var lclusterTypes = []string{"PLAIN", "HEAD1", "NONHEAD", "HEAD2"}

func (x *indexDump) count() int { return alignUp(x.size, x.block) / x.block }

// head notes that an extent starts in lcluster k, and describes it.
func (x *indexDump) head(k, kind, offset, block int) string {
	e := erofsExtent{start: k*x.block + offset, algorithm: x.algorithm, space: x.image, at: block * x.block, stored: x.block}
	if e.start == x.size {
		return "the file ends here"
	}
	if kind == plain {
		e.algorithm = -1
	}
	x.extents = append(x.extents, e)
	return fmt.Sprintf("an extent starts at byte %d; block %d", e.start, block)
}

func (x *indexDump) back(value int) string {
	if value&blockCount == 0 {
		return fmt.Sprintf("its head is %d back", value)
	}
	x.extents[len(x.extents)-1].stored = value &^ blockCount * x.block
	return fmt.Sprintf("0x800 + the blocks of the pcluster, %d", value&^blockCount)
}

func (x *indexDump) full(p *part) {
	for k := range x.count() {
		entry := p.take(8)
		u16 := func(at int) int { return int(littleEndian(entry[at:][:2])) }
		kind := u16(0) & 3
		if kind == nonhead {
			p.field(8, fmt.Sprint("lcluster ", k), fmt.Sprintf("NONHEAD %d %d", u16(4), u16(6)))
			p.note("%s; the next is %d ahead", x.back(u16(4)), u16(6))
			continue
		}
		block := int(littleEndian(entry[4:]))
		p.field(8, fmt.Sprint("lcluster ", k), fmt.Sprintf("%s %d %d", lclusterTypes[kind], u16(2), block))
		p.note("%s", x.head(k, kind, u16(2), block))
	}
}

func (x *indexDump) compact(p *part, with2B bool) {
	lead, middle := min(x.count(), -p.start&31/4), 0
	if with2B {
		middle = (x.count() - lead) / 16 * 16
	}
	for k := 0; k < x.count(); {
		if k >= lead && k < lead+middle {
			k += x.pack(p, k, "2B pack", 16, 14)
		} else {
			k += x.pack(p, k, "4B pack", 2, 16)
		}
	}
}

// pack dumps slots entries of so many bits each, and the base address that follows them.
func (x *indexDump) pack(p *part, first int, name string, slots, bits int) int {
	size := slots*bits/8 + 4
	pack := p.take(size)
	base := int(littleEndian(pack[size-4:]))
	p.field(size, name, fmt.Sprint("base ", base))
	block, before := base, 1 // the blocks of the pcluster before
	if x.big {
		before = 0
	}
	for i := range min(slots, x.count()-first) {
		slot := int(littleEndian(pack[i*bits/8:][:4]) >> (i * bits % 8))
		kind, value := slot>>12&3, slot&0xFFF
		var note string
		switch {
		case kind != nonhead:
			block, before = block+before, 1
			note = x.head(first+i, kind, value, block)
		case value&blockCount != 0:
			before, note = value&^blockCount, x.back(value)
		case i == slots-1:
			note = fmt.Sprintf("last in its pack: the next head is %d ahead", value)
		default:
			note = x.back(value)
		}
		p.detail(fmt.Sprint("lcluster ", first+i), fmt.Sprint(lclusterTypes[kind], " ", value), note)
	}
	return slots
}

// replaceLastAddress is for a last extent whose head's address means nothing.
func replaceLastAddress(p *part, where string) {
	for i, line := range slices.Backward(p.lines) {
		if start, _, ok := strings.Cut(line[3], "; block"); ok {
			p.lines[i][3] = start + "; " + where
			return
		}
	}
}
