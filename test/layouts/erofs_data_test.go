package layouts

import (
	"bytes"
	"fmt"

	"github.com/mkimg/mkimg/common/codec"
)

// content dumps the map and the data of an inode, and returns what it reads as.
func (d *erofsDump) content(n *erofsInode, isDir bool) []byte {
	switch n.layout {
	case 1, 3:
		return d.compressed(n, isDir)
	case 4:
		d.chunks(n)
		return nil
	}
	inBlocks := n.size
	if n.layout == 2 {
		inBlocks = (n.size - 1) / d.block * d.block
	}
	blocks := d.raw(d.image, n.u*d.block, inBlocks, "data of", n, isDir)
	return append(bytes.Clone(blocks), d.raw(n.space, n.end, n.size-inBlocks, "inline data of", n, isDir)...)
}

func (d *erofsDump) raw(in *space, at, length int, what string, n *erofsInode, isDir bool) []byte {
	data := in.data[at:][:length]
	if isDir {
		for done := 0; done < length; done += d.block {
			d.directoryBlock(in, at+done, min(d.block, length-done), n.name)
		}
	} else if length > 0 {
		in.blob(at, length, "%s %s%s", what, n.name, preview(data))
	}
	return data
}

// preview shows data if it is short text.
func preview(data []byte) string {
	if len(data) > 32 || bytes.ContainsFunc(data, func(r rune) bool { return r > '~' || r < '\n' }) {
		return ""
	}
	return ": " + abridged(string(data))
}

func (d *erofsDump) chunks(n *erofsInode) {
	size, entrySize := d.block<<(n.u&31), 4<<(n.u>>5&1)
	p := n.space.begin(alignUp(n.end, entrySize), "chunk table of %s", n.name)
	for start := 0; start < n.size; start += size {
		device := 0
		if entrySize == 8 {
			p.zeros(2)
			device = p.decimal(2, "device")
		}
		block := p.number(4, "block", "%d")
		p.note("bytes from %d", start)
		if uint32(block) == 1<<32-1 {
			p.note("all ones: a hole from byte %d", start)
		} else if device == 0 {
			d.image.blob(block*d.block, min(size, n.size-start), "chunk of %s from byte %d", n.name, start)
		}
	}
}

// An erofsExtent is a range of a compressed file.
type erofsExtent struct {
	start     int // in the file
	algorithm int // -1 for raw bytes
	space     *space
	at        int
	stored    int // 0 for a hole
	fragment  bool
}

const (
	adviseBig      = 0x02
	adviseInline   = 0x08
	adviseFragment = 0x20
)

func (d *erofsDump) compressed(n *erofsInode, isDir bool) (content []byte) {
	p := n.space.begin(alignUp(n.end, 8), "map header of %s", n.name)
	if n.space.data[p.start+7]&0x80 != 0 {
		at := int(uint32(p.hex(8, "fragment")))
		p.note("the top bit: all of it is in the packed inode, at %#x", at)
		return d.raw(d.packed, at, n.size, "all of", n, isDir)
	}
	extents := d.extents(p, n)
	for i, e := range extents {
		end := n.size
		if i+1 < len(extents) {
			end = extents[i+1].start
		}
		content = append(content, d.extent(n, e, end-e.start)...)
	}
	return content
}

func (d *erofsDump) extents(p *part, n *erofsInode) []erofsExtent {
	advise := int(n.space.data[p.start+4])
	encoded := n.layout == 1 && advise&1 != 0
	var low int // the first field
	switch {
	case encoded:
		low = p.decimal(4, "extents")
	case advise&adviseFragment != 0:
		low = p.hex(4, "fragment")
		p.note("where the last extent is in the packed inode")
	default:
		p.zeros(2)
		low = p.decimal(2, "inline size")
	}
	p.hex(2, "advise")
	if encoded {
		p.noteBits(advise, "encoded extents", "records of 32 bytes", "records of 16 bytes", "", "", "fragment")
		p.zeros(2)
		return d.encodedExtents(n, p.end, low, advise)
	}
	p.noteBits(advise, "2B packs", "big pclusters", "", "inline stream", "interlaced", "fragment")
	algorithm := p.decimal(1, "algorithm")
	p.note("%s", algorithmNames[algorithm])
	p.zeros(1)

	index := indexDump{erofsDump: d, algorithm: algorithm, big: advise&adviseBig != 0, size: n.size}
	if n.layout == 1 {
		p = n.space.begin(p.end+8, "full index of %s", n.name)
		index.full(p)
	} else {
		p = n.space.begin(p.end, "compact index of %s", n.name)
		index.compact(p, advise&1 != 0)
	}
	last := &index.extents[len(index.extents)-1]
	if advise&adviseInline != 0 {
		last.space, last.at, last.stored = n.space, p.end, low
		replaceLastAddress(p, "it is inline")
	} else if advise&adviseFragment != 0 {
		last.fragment, last.at = true, low
		replaceLastAddress(p, "it is a fragment")
	}
	return index.extents
}

func (d *erofsDump) encodedExtents(n *erofsInode, at, count, advise int) (extents []erofsExtent) {
	p := n.space.begin(alignUp(at, 16), "encoded extents of %s", n.name)
	for i := range count {
		length := p.hex(4, "length")
		e := erofsExtent{space: d.image, stored: length & (1<<21 - 1), algorithm: length>>28 - 1}
		switch e.fragment = i == count-1 && advise&adviseFragment != 0; {
		case e.fragment:
			p.note("a fragment: its offset in the packed inode")
		case e.stored == 0:
			p.note("a hole")
		case e.algorithm < 0:
			p.note("%d raw bytes", e.stored)
		default:
			p.note("%d bytes of %s", e.stored, algorithmNames[e.algorithm])
		}
		if e.at = p.hex(8, "in the image"); e.fragment {
			e.at = length
		}
		e.start = p.decimal(4, "in the file")
		extents = append(extents, e)
	}
	return extents
}

func (d *erofsDump) extent(n *erofsInode, e erofsExtent, length int) []byte {
	title, decoded := fmt.Sprintf("%s, bytes %d to %d", n.name, e.start, e.start+length), make([]byte, length)
	switch {
	case e.fragment:
		return d.packed.blob(e.at, length, "%s", title)
	case e.stored == 0:
		return decoded
	case e.algorithm < 0:
		return e.space.blob(e.at, length, "raw pcluster: %s", title)
	}
	// Zeros come before a stream, so that it ends with its pcluster.
	stream := bytes.TrimLeft(e.space.data[e.at:][:e.stored], "\x00")
	e.space.blob(e.at+e.stored-len(stream), len(stream), "%s stream: %s", algorithmNames[e.algorithm], title)
	streams := []codec.Stream{codec.LZ4, codec.MicroLZMA, codec.Deflate, codec.Zstd}
	must(0, must(codec.NewDecoder(streams[e.algorithm])).DecodePrefix(decoded, stream))
	return decoded
}
