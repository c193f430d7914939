package layouts

import (
	"fmt"
	"path"

	"github.com/mkimg/mkimg/common/codec"
)

// squashfsDump follows a SquashFS image whose tables have one metadata block each.
type squashfsDump struct {
	image               *space
	spaces              []*space
	block               int
	decoder             codec.Decoder
	inodes, directories table
	fragments           []table
	seen                map[int]bool // by offset in the inode table
}

// A table is where the content of a metadata block or a fragment block can be read.
type table struct {
	*space
	start int
}

const none32 = 1<<32 - 1

func dumpSquashFS(image []byte) []string {
	d := &squashfsDump{image: &space{data: image}, seen: map[int]bool{}}
	d.spaces = []*space{d.image}
	p := d.image.begin(0, "superblock")
	p.text(4, "magic")
	inodes := p.decimal(4, "inodes")
	p.decimal(4, "build time")
	d.block = p.decimal(4, "block size")
	fragments := p.decimal(4, "fragment blocks")
	stream := map[int]codec.Stream{1: codec.Zlib, 3: codec.LZO, 4: codec.XZ, 5: codec.LZ4, 6: codec.Zstd}[p.decimal(2, "codec")]
	p.note("%v", stream)
	d.decoder = must(codec.NewDecoder(stream))
	p.decimal(2, "block bits")
	flags := p.hex(2, "flags")
	p.noteBits(flags, "raw inodes", "raw data", "", "raw fragments", "no fragments", "all tails", "dedupe",
		"export table", "raw xattrs", "no xattrs", "codec options", "raw ids")
	ids := p.decimal(2, "ids")
	p.decimal(2, "major version")
	p.decimal(2, "minor version")
	root := p.hex(8, "root inode")
	p.note("metadata block << 16 | offset in it")
	p.hex(8, "bytes used")
	position := func(name string) int {
		at := p.hex(8, name)
		if at == -1 {
			p.note("none")
		}
		return at
	}
	idTable, xattrTable, inodeTable := position("id table"), position("xattr table"), position("inode table")
	directoryTable, fragmentTable, exportTable := position("directory table"), position("fragment table"), position("export table")

	if flags&0x400 != 0 {
		options := d.metadataBlock(p.end, "codec options")
		p := options.begin(options.start, "options of %v", stream)
		p.decimal(4, "version")
		p.hex(4, "flags")
	}
	d.inodes, d.directories = d.metadataBlock(inodeTable, "inode table"), d.metadataBlock(directoryTable, "directory table")
	if fragments > 0 {
		d.fragmentTable(d.lookupTable(fragmentTable, "fragment table"), fragments)
	}
	if exportTable != -1 {
		p := d.lookupTable(exportTable, "export table")
		for i := range inodes {
			p.hex(8, fmt.Sprint("inode ", i+1))
		}
	}
	p = d.lookupTable(idTable, "id table")
	for i := range ids {
		p.decimal(4, fmt.Sprint("id ", i))
	}
	if xattrTable != -1 {
		d.xattrs(xattrTable)
	}
	d.inode(root, "/")
	return render(d.spaces)
}

func (d *squashfsDump) metadataBlock(at int, name string) table {
	p := d.image.begin(at, "metadata block of the %s", name)
	header := p.hex(2, "header")
	if header&0x8000 != 0 {
		p.note("the top bit: %d raw bytes follow", header&0x7FFF)
		return table{d.image, p.end}
	}
	p.note("a stream of %d bytes follows", header)
	return d.decode(p.take(header), "the "+name)
}

func (d *squashfsDump) decode(stream []byte, name string) table {
	data := make([]byte, max(d.block, 8192))
	s := &space{name: name + ", decoded", data: data[:must(d.decoder.Decode(data, stream))]}
	d.spaces = append(d.spaces, s)
	return table{s, 0}
}

// lookupTable follows the list of a table's metadata blocks, and begins its entries.
func (d *squashfsDump) lookupTable(at int, name string) *part {
	t := d.metadataBlock(d.image.begin(at, "list of the %s's blocks", name).hex(8, "block 0"), name)
	return t.begin(t.start, "%s", name)
}

// lengthWord reads the length of a data block or a fragment block.
func lengthWord(p *part, name string) (length int, raw bool) {
	word := p.hex(4, name)
	length, raw = word&(1<<24-1), word>>24 != 0
	switch {
	case raw:
		p.note("bit 24: %d raw bytes", length)
	case length == 0:
		p.note("a hole")
	default:
		p.note("a stream of %d bytes", length)
	}
	return length, raw
}

func (d *squashfsDump) fragmentTable(p *part, count int) {
	for i := range count {
		name := fmt.Sprint("fragment block ", i)
		at := p.hex(8, "start")
		length, raw := lengthWord(p, "length")
		p.zeros(4)
		content := table{d.image, at}
		if !raw {
			content = d.decode(d.image.blob(at, length, "%s", name), name)
		}
		d.fragments = append(d.fragments, content)
	}
}

func (d *squashfsDump) xattrs(at int) {
	header := d.image.begin(at, "header of the xattr tables")
	pairs := d.metadataBlock(header.hex(8, "pairs start"), "xattr pairs")
	count := header.decimal(4, "sets")
	header.zeros(4)
	sets := d.lookupTable(header.end, "xattr set table")
	for i := range count {
		p := pairs.begin(pairs.start+sets.hex(8, "first pair"), "xattr set %d", i)
		sets.note("set %d", i)
		for range sets.decimal(4, "pairs") {
			kind := p.hex(2, "prefix")
			p.note("%q", []string{"user.", "trusted.", "security."}[kind&0xFF])
			p.text(p.decimal(2, "name length"), "name")
			if length := p.decimal(4, "value length"); kind&0x100 == 0 {
				p.text(length, "value")
			} else {
				p.hex(8, "value at")
				p.note("the prefix's 0x100: an earlier pair has the value")
			}
		}
		sets.decimal(4, "bytes")
	}
}

var squashfsTypes = []string{"", "directory", "file", "symlink", "block device", "character device", "FIFO", "socket"}

func (d *squashfsDump) inode(offset int, name string) {
	if d.seen[offset] {
		return
	}
	d.seen[offset] = true
	p := d.inodes.begin(d.inodes.start+offset, "inode of %s, at %#x of the table", name, offset)
	kind := p.decimal(2, "type")
	extended, basic := kind > 7, squashfsTypes[(kind-1)%7+1]
	p.note("%s%s", map[bool]string{true: "extended "}[extended], basic)
	p.octal(2, "permissions")
	p.decimal(2, "uid")
	p.note("a place in the id table")
	p.decimal(2, "gid")
	p.decimal(4, "time")
	p.decimal(4, "number")
	switch basic {
	case "directory":
		d.directory(p, name, extended)
		return
	case "file":
		d.file(p, name, extended)
		return
	}
	p.decimal(4, "links")
	switch basic {
	case "symlink":
		p.text(p.decimal(4, "target length"), "target")
	case "block device", "character device":
		p.hex(4, "device")
	}
	if extended {
		optional(p, "xattr set")
	}
}

// optional reads an index for which all ones mean none.
func optional(p *part, name string) (index int, ok bool) {
	if littleEndian(p.space.data[p.end:][:4]) == none32 {
		p.hex(4, name)
		p.note("none")
		return 0, false
	}
	return p.decimal(4, name), true
}

func (d *squashfsDump) file(p *part, name string, extended bool) {
	var at, size int
	if extended {
		at, size = p.hex(8, "first block"), p.decimal(8, "size")
		p.decimal(8, "bytes in holes")
		p.decimal(4, "links")
	} else {
		at = p.hex(4, "first block")
	}
	fragment, hasFragment := optional(p, "fragment block")
	offset := p.decimal(4, "offset in it")
	if extended {
		optional(p, "xattr set")
	} else {
		size = p.decimal(4, "size")
	}
	if hasFragment {
		t, tail := d.fragments[fragment], size%d.block
		t.blob(t.start+offset, tail, "fragment: the end of %s%s", name, preview(t.data[t.start+offset:][:tail]))
		size -= tail
	}
	for i := 0; i*d.block < size; i++ {
		if length, _ := lengthWord(p, fmt.Sprint("block ", i)); length > 0 {
			d.image.blob(at, length, "block %d of %s", i, name)
			at += length
		}
	}
}

func (d *squashfsDump) directory(p *part, name string, extended bool) {
	var size, offset int
	if extended {
		p.decimal(4, "links")
		size = p.decimal(4, "size")
		p.hex(4, "listing block")
		p.decimal(4, "parent")
		p.decimal(2, "index entries")
		offset = p.hex(2, "offset in it")
		optional(p, "xattr set")
	} else {
		p.hex(4, "listing block")
		p.decimal(4, "links")
		size = p.decimal(2, "size")
		p.note(`the listing's, and 3 for "." and ".."`)
		offset = p.hex(2, "offset in it")
		p.decimal(4, "parent")
	}
	if size == 3 {
		return
	}
	p = d.directories.begin(d.directories.start+offset, "listing of %s", name)
	for p.end-p.start < size-3 {
		count := p.decimal(4, "entries") + 1
		p.note("less one")
		p.hex(4, "inode block")
		p.note("the metadata block of all these inodes")
		base := p.decimal(4, "base number")
		for i := range count {
			entry := p.take(8)
			u16 := func(at int) uint16 { return uint16(littleEndian(entry[at:][:2])) }
			child := string(p.take(int(u16(6)) + 1))
			p.field(8+len(child), fmt.Sprint("entry ", i), abridged(child))
			p.note("inode at %#x, number %d%+d, %s", u16(0), base, int16(u16(2)), squashfsTypes[u16(4)])
			d.inode(int(u16(0)), path.Join(name, child))
		}
	}
}
