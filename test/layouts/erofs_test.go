package layouts

import (
	"fmt"
	"path"
	"strings"
)

// erofsDump follows an EROFS image from its superblock, as Linux does.
type erofsDump struct {
	image, packed, metabox *space
	block                  int
	metaStart, xattrStart  int
	xattrSpace             *space
	prefixes               []string
	seen                   map[int]bool // by nid
}

func dumpEROFS(image []byte) []string {
	d := &erofsDump{image: &space{data: image}, seen: map[int]bool{}}
	d.xattrSpace = d.image
	p := d.image.begin(1024, "superblock")
	p.hex(4, "magic")
	p.hex(4, "checksum")
	p.note("CRC-32C from here to the end of the block")
	compat := p.hex(4, "compat")
	p.noteBits(compat, "checksum", "mtime", "name filter", "xattrs in the metabox", "plain prefix table")
	d.block = 1 << p.decimal(1, "block bits")
	p.note("blocks of %d bytes", d.block)
	extraSlots := p.decimal(1, "extra slots")
	root := p.decimal(2, "root nid")
	p.decimal(8, "inodes")
	p.decimal(8, "base time")
	p.note("the time of every compact inode")
	p.decimal(4, "base nanoseconds")
	p.decimal(4, "blocks")
	d.metaStart = d.block * p.decimal(4, "metadata block")
	p.note("an inode is at %#x + 32 * its nid", d.metaStart)
	d.xattrStart = d.block * p.decimal(4, "xattr block")
	p.note("a shared xattr is at %#x + 4 * its id", d.xattrStart)
	p.field(16, "UUID", fmt.Sprintf("%x", p.take(16)))
	p.field(16, "label", abridged(strings.TrimRight(string(p.take(16)), "\x00")))
	incompat := p.hex(4, "incompat")
	p.noteBits(incompat, "zero padding", "codec settings", "chunks", "device table", "inline streams",
		"fragments or sharing", "long prefixes", "48-bit mode", "metabox")
	algorithms := p.hex(2, "algorithms")
	if incompat&2 != 0 {
		p.noteBits(algorithms, algorithmNames...)
	} else if algorithms != 0 {
		p.note("without codec settings: the reach of an LZ4 match")
	}
	devices := p.decimal(2, "extra devices")
	deviceTable := 128 * p.decimal(2, "device slot")
	p.zeros(1)
	prefixCount := p.decimal(1, "long prefixes")
	prefixStart := 4 * p.decimal(4, "prefix start")
	packed := p.decimal(8, "packed nid")
	p.zeros(4)
	p.decimal(4, "build time")
	p.note("seconds after the base time")
	if wide := p.hex(8, "wide root nid"); wide != 0 {
		root = wide
	}
	p.zeros(8)
	metabox := 0
	if extraSlots > 0 {
		metabox = p.decimal(8, "metabox nid")
		p.zeros(8)
	}

	if incompat&2 != 0 {
		d.codecSettings(p.end, algorithms)
	}
	if devices > 0 {
		p := d.image.begin(deviceTable, "device 1")
		p.zeros(64)
		p.decimal(4, "blocks")
		p.decimal(4, "first block")
		p.note("where it starts if it is appended to the image")
		p.zeros(56)
	}
	spaces, prefixSpace := []*space{d.image}, d.image
	if packed != 0 {
		d.packed = &space{name: "the content of the packed inode", data: d.inode(packed, "<packed>")}
		spaces, prefixSpace = append(spaces, d.packed), d.packed
	}
	if metabox != 0 {
		d.metabox = &space{name: "the content of the metabox", data: d.inode(metabox, "<metabox>")}
		spaces, prefixSpace = append(spaces, d.metabox), d.metabox
	}
	if compat&0x08 != 0 {
		d.xattrSpace = d.metabox
	}
	if compat&0x10 != 0 {
		prefixSpace = d.image
	}
	d.longPrefixes(prefixSpace, prefixStart, prefixCount)
	d.inode(root, "/")
	return render(spaces)
}

var algorithmNames = []string{"lz4", "lzma", "deflate", "zstd"}

func (d *erofsDump) codecSettings(at, algorithms int) {
	for a, name := range algorithmNames {
		if algorithms>>a&1 == 0 {
			continue
		}
		p := d.image.begin(at, "settings of %s", name)
		at += 2 + p.decimal(2, "length")
		switch name {
		case "lz4":
			p.decimal(2, "match reach")
			p.decimal(2, "pcluster blocks")
			p.note("at most")
		case "lzma":
			p.decimal(4, "dictionary")
		case "deflate":
			p.decimal(1, "window bits")
		case "zstd":
			p.zeros(1)
			p.decimal(1, "window bits")
			p.note("less 10")
		}
		p.zeros(at - p.end)
	}
}

// An erofsInode is what the dump needs of an inode to find its content.
type erofsInode struct {
	space           *space
	name            string
	layout, size, u int
	end             int // of the fields and the xattrs
}

// inode dumps an inode and all that it leads to, and returns its content.
func (d *erofsDump) inode(nid int, name string) []byte {
	if d.seen[nid] {
		return nil
	}
	d.seen[nid] = true
	n, at, title := erofsInode{space: d.image, name: name}, d.metaStart+32*nid, fmt.Sprint("nid ", nid)
	if nid < 0 { // the top bit
		n.space, at, title = d.metabox, 32*nid, fmt.Sprintf("nid %#x", uint(nid))
	}
	p := n.space.begin(at, "inode of %s, %s", name, title)
	format := p.hex(2, "format")
	extended := format & 1
	n.layout = format >> 1 & 7
	p.note("%s; %s", []string{"compact", "extended"}[extended],
		[]string{"flat", "compressed", "flat, with an inline tail", "compressed, with a compact index", "chunks"}[n.layout])
	xattrSize := 0
	if count := p.decimal(2, "xattr count"); count > 0 {
		xattrSize = 12 + 4*(count-1)
		p.note("12 + 4 * (%d - 1) bytes of xattrs follow", count)
	}
	mode := p.octal(2, "mode")
	if extended == 1 {
		p.zeros(2)
		n.size = p.decimal(8, "size")
	} else {
		p.decimal(2, "links")
		n.size = p.decimal(4, "size")
		p.decimal(4, "time offset")
	}
	n.u = d.unionField(p, &n, mode)
	p.decimal(4, "serial")
	p.decimal(2<<extended, "uid")
	p.decimal(2<<extended, "gid")
	if extended == 1 {
		p.decimal(8, "seconds")
		p.decimal(4, "nanoseconds")
		p.decimal(4, "links")
	}
	p.zeros(32<<extended - (p.end - p.start))
	if n.end = p.end + xattrSize; xattrSize > 0 {
		d.xattrArea(n.space.begin(p.end, "xattrs of %s", name), n.end)
	}
	if n.size == 0 {
		return nil
	}
	return d.content(&n, mode&0o170000 == 0o040000)
}

// unionField is the one field whose meaning depends on the type and the layout.
func (d *erofsDump) unionField(p *part, n *erofsInode, mode int) (u int) {
	switch {
	case mode&0o130000 == 0o020000:
		u = p.hex(4, "device")
		p.note("major %d, minor %d", u>>8&0xFFF, u&0xFF|u>>20<<8)
	case n.layout == 4:
		u = p.hex(4, "chunk format")
		p.note("chunks of %d bytes, entries of %d", d.block<<(u&31), 4<<(u>>5&1))
	case n.layout&1 == 1:
		u = p.decimal(4, "blocks")
		p.note("for st_blocks")
	default:
		if u = p.decimal(4, "first block"); u == 0 {
			p.note("none")
		}
	}
	return u
}

func (d *erofsDump) xattrArea(p *part, end int) {
	filter := p.hex(4, "name filter")
	var clear []int
	for bit := range 32 {
		if filter>>bit&1 == 0 {
			clear = append(clear, bit)
		}
	}
	p.note("only names that hash to %v may be here", clear)
	shared := p.decimal(1, "shared xattrs")
	p.zeros(7)
	for range shared {
		id := p.decimal(4, "shared id")
		p.note("%s", d.xattr(d.xattrSpace.begin(d.xattrStart+4*id, "shared xattr %d", id)))
	}
	for p.end < end {
		d.xattr(p)
	}
}

var shortPrefixes = []string{"", "user.", "system.posix_acl_access", "system.posix_acl_default", "trusted.", "", "security."}

func (d *erofsDump) xattr(p *part) (name string) {
	nameLength := p.decimal(1, "name length")
	if index := p.hex(1, "prefix"); index < 0x80 {
		name = shortPrefixes[index]
		p.note("%q", name)
	} else {
		name = d.prefixes[index-0x80]
		p.note("long prefix %d", index-0x80)
	}
	valueLength := p.decimal(2, "value length")
	name += p.text(nameLength, "name")
	p.text(valueLength, "value")
	p.zeros(-p.end & 3)
	return abridged(name)
}

func (d *erofsDump) longPrefixes(in *space, at, count int) {
	for i := range count {
		p := in.begin(at, "long xattr prefix %d", i)
		length := p.decimal(2, "length")
		short := shortPrefixes[p.hex(1, "prefix")]
		p.note("%q", short)
		d.prefixes, at = append(d.prefixes, short+p.text(length-1, "infix")), alignUp(p.end, 4)
	}
}

var typeNames = []string{"unknown", "file", "directory", "character device", "block device", "FIFO", "socket", "symlink"}

// directoryBlock dumps the entries that lie in length bytes, and the inodes that they name.
func (d *erofsDump) directoryBlock(in *space, at, length int, dir string) {
	p, block := in.begin(at, "entries of %s", dir), in.data[at:][:length]
	nameAt := func(i int) int { return int(littleEndian(block[12*i+8:][:2])) }
	count := nameAt(0) / 12
	used := len(strings.TrimRight(string(block), "\x00"))
	for i := range count {
		end := used
		if i+1 < count {
			end = nameAt(i + 1)
		}
		name, entry := string(block[nameAt(i):end]), p.take(12)
		nid := int(littleEndian(entry[:8]))
		p.field(12, fmt.Sprint("entry ", i), fmt.Sprint("nid ", nid))
		if nid < 0 {
			p.lines[i][2] = fmt.Sprintf("nid %#x", uint(nid))
		}
		p.note("name at +%d (%q), %s", nameAt(i), name, typeNames[entry[10]])
		d.inode(nid, path.Join(dir, name))
	}
	p.text(used-12*count, "names")
}
