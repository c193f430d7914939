package squashfs_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/squashfs"
	"github.com/mkimg/mkimg/test/imagetest"
)

const sharedValue = "a value long enough to be shared"

func sampleSource() source.Source {
	entries := []source.Entry{
		{Path: "/a", Data: text(1, 2*4096+100), Xattrs: map[string]string{"user.first": sharedValue}},
		{Path: "/b", Data: text(2, 4096)},
		{Path: "/c", Data: text(3, 50), UID: 7, Xattrs: map[string]string{"user.second": sharedValue}},
		{Path: "/empty", Mode: fs.ModeDir},
		{Path: "/linked", Data: text(4, 10)},
		{Path: "/linked too", HardLink: "/linked"},
		{Path: "/long", Mode: fs.ModeSymlink, Target: strings.Repeat("t", 4095)},
		{Path: "/long too", Mode: fs.ModeSymlink, Target: strings.Repeat("u", 4095)},
	}
	for i := range 150 {
		entries = append(entries, source.Entry{Path: fmt.Sprintf("/d/entry-%03d", i)})
	}
	return source.Entries(entries...)
}

// sample returns an uncompressed image, whose records can be changed in place.
func sample(t testing.TB) []byte {
	return readFile(t, build(t, mkimg.Options{Compression: "none", BlockSize: 4096}, sampleSource()))
}

// patient is an image being damaged, beside a sound copy that tells where things are.
type patient struct {
	t     *testing.T
	image []byte
	sound *lookup.Image
}

func (p *patient) at(position int) int { return int(le.Uint64(p.image[position:])) }

func (p *patient) set(position, size int, value uint64) {
	copy(p.image[position:][:size], le.AppendUint64(nil, value))
}

func (p *patient) add(position, size int, change int64) {
	var field [8]byte
	copy(field[:size], p.image[position:])
	p.set(position, size, le.Uint64(field[:])+uint64(change))
}

func (p *patient) inode(path string) int {
	n, err := p.sound.Lookup(path)
	must(p.t, err)
	return p.at(inodeTableAt) + int(n.ID>>16) + 2 + int(n.ID&0xffff)
}

func (p *patient) number(path string) uint64 { return uint64(le.Uint32(p.image[p.inode(path)+12:])) }

// entry returns the position of a directory entry, by a name that occurs once in the table.
func (p *patient) entry(name string) int {
	table := p.at(directoryTableAt)
	return table + bytes.Index(p.image[table:], []byte(name)) - 8
}

// table returns the position of the first entry of a lookup table.
func (p *patient) table(field int) int { return p.at(p.at(field)) + 2 }

func (p *patient) pair(suffix string) int { return bytes.LastIndex(p.image, []byte(suffix)) - 4 }

// findings returns all that opening and checking an image say.
func findings(t *testing.T, image []byte) (problems, warnings string) {
	img, err := openBytes(image)
	if err != nil {
		return err.Error(), ""
	}
	report := check(t, img)
	for _, problem := range report.Problems {
		problems += problem.String() + "\n"
	}
	for _, warning := range report.Warnings {
		warnings += warning.String() + "\n"
	}
	return problems, warnings
}

type fault struct {
	name, want string
	damage     func(*patient)
}

func testFaults(t *testing.T, image []byte, faults []fault) {
	if problems, warnings := findings(t, image); problems+warnings != "" {
		t.Fatalf("before any damage: %s%s", problems, warnings)
	}
	sound, err := openBytes(image)
	must(t, err)
	for _, f := range faults {
		t.Run(f.name, func(t *testing.T) {
			p := &patient{t, slices.Clone(image), sound}
			f.damage(p)
			if problems, _ := findings(t, p.image); !strings.Contains(problems, f.want) {
				t.Errorf("found %.600q, want %q", problems, f.want)
			}
		})
	}
}

func TestFaultsOfTheSuperblockAndTables(t *testing.T) {
	testFaults(t, sample(t), []fault{
		{"big-endian", "big-endian", func(p *patient) { copy(p.image, "sqsh") }},
		{"streamed, without a superblock", "no SquashFS superblock", func(p *patient) { copy(p.image, "HSQS") }},
		{"version 3", "SquashFS 3.0", func(p *patient) { p.set(28, 2, 3) }},
		{"unknown compressor", "compressor 7", func(p *patient) { p.set(20, 2, 7) }},
		{"block size and log", "is not 2^13", func(p *patient) { p.set(22, 2, 13) }},
		{"block size above 1 MiB", "block size 2097152", func(p *patient) { p.set(12, 4, 2<<20); p.set(22, 2, 21) }},
		{"cut", "cut short", func(p *patient) { p.image = p.image[:p.at(bytesUsedAt)-1] }},
		{"tables swapped", "out of order", func(p *patient) { p.set(directoryTableAt, 8, uint64(p.at(inodeTableAt))) }},
		{"root's offset", "offset 8192", func(p *patient) { p.set(32, 2, 8192) }},
		{"no ids", "id table is empty", func(p *patient) { p.set(idCountAt, 2, 0) }},
		{"more ids than stored", "8 bytes for 3 ids", func(p *patient) { p.add(idCountAt, 2, 1) }},
		{"fewer ids than stored", "id table has 8 bytes, not 4", func(p *patient) { p.add(idCountAt, 2, -1) }},
		{"too many ids", "ids are too many", func(p *patient) { p.set(inodeCountAt, 4, 0) }},
		{"too many fragments", "fragment blocks are too many", func(p *patient) { p.set(fragmentCountAt, 4, 200) }},
		{"huge fragment count", "fragment table, of", func(p *patient) { p.set(fragmentCountAt, 4, 1<<32-1) }},
		{"inode count", "counts 160 inodes", func(p *patient) { p.add(inodeCountAt, 4, 1) }},
		{"bytes after the last table", "xattr id table ends at", func(p *patient) { p.add(bytesUsedAt, 8, 1) }},
		{"gap after the id table", "the id table ends at", func(p *patient) { p.set(xattrTableAt, 8, 1<<64-1) }},
		{"gap after the fragment table", "fragment table ends at", func(p *patient) { p.set(exportTableAt, 8, 1<<64-1) }},
		{"pointer after its list", "is not just before", func(p *patient) { p.add(p.at(exportTableAt), 8, 5000) }},
		{"no xattr sets", "has no sets", func(p *patient) { p.set(p.at(xattrTableAt)+8, 4, 0) }},
		{"xattr pairs after their ids", "xattr pairs at", func(p *patient) { p.add(p.at(xattrTableAt), 8, 5000) }},
		{"export entry", "export table has inode 1", func(p *patient) { p.add(p.table(exportTableAt), 8, 32) }},
		{"fragment of no length", "length word 0x0", func(p *patient) { p.set(p.table(fragmentTableAt)+8, 4, 0) }},
		{"fragment in the metadata", "fragment block 0 lies outside", func(p *patient) { p.set(p.table(fragmentTableAt), 8, uint64(p.at(inodeTableAt))) }},
		{"short block in mid-table", "short metadata block", func(p *patient) { p.set(p.at(inodeTableAt), 2, 0x8000|100) }},
		{"block past its table", "runs into the next table", func(p *patient) { p.add(p.at(directoryTableAt), 2, 1) }},
		{"empty metadata block", "cannot have 0 bytes", func(p *patient) { p.set(p.at(inodeTableAt), 2, 0x8000) }},
		{"raw bit of metadata", "zlib", func(p *patient) { p.add(p.at(directoryTableAt), 2, -0x8000) }},
	})
}

func TestFaultsOfInodes(t *testing.T) {
	testFaults(t, sample(t), []fault{
		{"type", "unknown inode type 15", func(p *patient) { p.set(p.inode("b"), 2, 15) }},
		{"type bits in the mode", "file type bits", func(p *patient) { p.add(p.inode("b")+2, 2, 0o100000) }},
		{"a uid for a slot", "slot 1000", func(p *patient) { p.set(p.inode("b")+4, 2, 1000) }},
		{"number 0", "number 0 is not from 1", func(p *patient) { p.set(p.inode("b")+12, 4, 0) }},
		{"one number twice", "two inodes have the number", func(p *patient) { p.set(p.inode("b")+12, 4, p.number("a")) }},
		{"negative size", "negative size", func(p *patient) { p.set(p.inode("a")+24, 8, 1<<63) }},
		{"huge size", "past the end of its table", func(p *patient) { p.set(p.inode("a")+24, 8, 1<<62) }},
		{"holes beyond the size", "in holes", func(p *patient) { p.set(p.inode("a")+32, 8, 1<<20) }},
		{"block list one word short", "runs into inode", func(p *patient) { p.add(p.inode("b")+28, 4, 1) }},
		{"size a block too small", "unused bytes follow inode", func(p *patient) { p.add(p.inode("b")+28, 4, -4096) }},
		{"fragment 0 for none", "has no tail", func(p *patient) { p.set(p.inode("b")+20, 4, 0) }},
		{"no such fragment", "none numbered 9", func(p *patient) { p.set(p.inode("a")+44, 4, 9) }},
		{"tail past its block", "outside its fragment block", func(p *patient) { p.set(p.inode("a")+48, 4, 4000) }},
		{"raw bit of data", "zlib", func(p *patient) { p.add(p.inode("b")+32, 4, -1<<24) }},
		{"raw bit misplaced", "too large for blocks", func(p *patient) { p.add(p.inode("b")+32, 4, 1<<24) }},
		{"short raw block", "raw block of 4095", func(p *patient) { p.add(p.inode("a")+56, 4, -1) }},
		{"start cut", "outside the data area", func(p *patient) { p.set(p.inode("b")+16, 4, 5) }},
		{"fragment among blocks", "lies among", func(p *patient) { p.set(p.table(fragmentTableAt), 8, uint64(p.at(p.inode("a")+16)+4096)) }},
		{"link count", "link", func(p *patient) { p.set(p.inode("linked")+40, 4, 1) }},
		{"long target", "past Linux's limit", func(p *patient) { p.add(p.inode("long")+20, 4, 1) }},
		{"no such xattr set", "none numbered 2", func(p *patient) { p.set(p.inode("a")+52, 4, 2) }},
		{"xattr set without a table", "image has no xattrs", func(p *patient) { p.set(xattrTableAt, 8, 1<<64-1) }},
		{"xattr prefix", "unknown xattr prefix 0x3", func(p *patient) { p.set(p.pair("first"), 2, 3) }},
		{"xattr value's length", "65537 bytes", func(p *patient) { p.set(p.pair("first")+9, 4, 65537) }},
		{"xattr reference's length", "reference of 4 bytes", func(p *patient) { p.set(p.pair("second")+10, 4, 4) }},
		{"xattr reference to the key", "does not refer to the length", func(p *patient) { p.set(p.pair("second")+14, 8, 0) }},
		{"xattr reference to the bytes", "does not refer to the length", func(p *patient) { p.add(p.pair("second")+14, 8, 4) }},
		{"xattr reference to itself", "does not refer to the length", func(p *patient) { p.set(p.pair("second")+14, 8, uint64(p.pair("second")+10-p.pair("first"))) }},
	})
}

func TestFaultsOfDirectories(t *testing.T) {
	header := func(p *patient) int { return p.entry("entry-000") - 12 }
	testFaults(t, sample(t), []fault{
		{"size without the dots", "ends inside an entry", func(p *patient) { p.add(p.inode("d")+20, 4, -3) }},
		{"empty, without the dots", "must count 3", func(p *patient) { p.set(p.inode("empty")+24, 2, 0) }},
		{"size cut at a run's end", "directories reach", func(p *patient) { p.set(p.inode("d")+20, 4, uint64(le.Uint32(p.image[p.inode("d")+40:]))+3) }},
		{"size past the table", "outside the directory table", func(p *patient) { p.set(p.inode("d")+20, 4, 1<<20) }},
		{"one listing twice", "listings of directories overlap", func(p *patient) {
			p.set(p.inode("empty")+24, 2, uint64(le.Uint32(p.image[p.inode("d")+20:])))
		}},
		{"parent", "as its parent", func(p *patient) { p.add(p.inode("d")+28, 4, 1) }},
		{"link count", "has 3 links", func(p *patient) { p.add(p.inode("d")+16, 4, 1) }},
		{"run of 257", "257 entries", func(p *patient) { p.set(header(p), 4, 256) }},
		{"run names another block", "/d/entry-000", func(p *patient) { p.set(header(p)+4, 4, 0) }},
		{"offset 8192", "offset 8192", func(p *patient) { p.set(p.entry("entry-001"), 2, 8192) }},
		{"difference", "gives inode number", func(p *patient) { p.add(p.entry("entry-001")+2, 2, 1) }},
		{"extended type", "type 9", func(p *patient) { p.set(p.entry("entry-001")+4, 2, 9) }},
		{"other type", "/d/entry-001", func(p *patient) { p.set(p.entry("entry-001")+4, 2, 6) }},
		{"name of 257 bytes", "name of 257", func(p *patient) { p.set(p.entry("entry-001")+6, 2, 256) }},
		{"order", "out of order", func(p *patient) { copy(p.image[p.entry("entry-001")+8:], "E") }},
		{"slash", "not allowed", func(p *patient) { copy(p.image[p.entry("entry-001")+9:], "/") }},
		{"index beside a header", "index entry", func(p *patient) { p.add(p.inode("d")+40, 4, 12) }},
		{"index in another block", "index entry", func(p *patient) { p.add(p.inode("d")+44, 4, 1) }},
		{"index with another name", "index entry", func(p *patient) { p.add(p.inode("d")+52+8, 1, 1) }},
		{"index with a huge name", "index has a name of", func(p *patient) { p.set(p.inode("d")+48, 4, 1<<32-1) }},
	})
}

func TestXattrSetsThatOverlapWithoutEnd(t *testing.T) {
	const sets = 400
	image := readFile(t, build(t, mkimg.Options{Compression: "none"}, many(sets, func(i int) source.Entry {
		return source.Entry{Path: fmt.Sprint(i), Xattrs: map[string]string{"user.a": fmt.Sprint(i)}}
	})))
	testFaults(t, image, []fault{{"each set has all pairs", "overlap more than 16 times", func(p *patient) {
		for set, first := 0, p.at(p.at(xattrTableAt)+16)+2; set < sets; set++ {
			p.set(first+16*set, 8, 0)
			p.set(first+16*set+8, 4, sets)
		}
	}}})
}

func TestFaultsOfCompressedImages(t *testing.T) {
	with := func(compression string) []byte {
		options := mkimg.Options{Compression: compression, BlockSize: 4096, NoFragments: true, SquashFS: squashOptions{RawInodes: true}}
		if compression == "xz" {
			options.SquashFS.Filters = new(codec.FilterX86) // so that there is an options record
		}
		return readFile(t, build(t, options, sampleSource()))
	}
	testFaults(t, with("lz4"), []fault{
		{"no options", "needs compressor options", func(p *patient) { p.add(flagsAt, 2, -0x0400) }},
		{"compressed options", "not stored raw", func(p *patient) { p.set(96, 2, 8) }},
		{"short options", "cannot have 4 bytes", func(p *patient) { p.add(96, 2, -4) }},
		{"version", "version 2", func(p *patient) { p.set(98, 4, 2) }},
		{"short last block", "decodes to 100 bytes", func(p *patient) { p.add(p.inode("a")+24, 8, 1) }},
		{"padded last block", "lz4", func(p *patient) { p.add(p.inode("a")+24, 8, -1) }},
	})
	testFaults(t, with("xz"), []fault{
		{"dictionary", "dictionary of 20480", func(p *patient) { p.set(98, 4, 20480) }},
		{"dictionary below the blocks'", "and Linux has 2048", func(p *patient) { p.set(98, 4, 2048) }},
	})
}

// foreignEncoder stands for a compression library left at its defaults.
type foreignEncoder func(unit []byte) []byte

func (encode foreignEncoder) EncodeUnit(dst, unit []byte, _ bool, pieces []pipeline.Piece) []pipeline.Piece {
	return append(pieces, pipeline.Piece{Size: len(unit), Compressed: copy(dst, encode(unit))})
}

func TestStreamsThatOnlyTheKernelRefuses(t *testing.T) {
	data := text(1, 8192)
	byXZ := func(flags ...string) func(*testing.T) []byte {
		return func(t *testing.T) []byte {
			plain := filepath.Join(t.TempDir(), "plain")
			must(t, os.WriteFile(plain, data, 0o600))
			return imagetest.Run(t, "xz", append(flags, "--stdout", plain)...)
		}
	}
	byZstd := func(options ...zstd.EOption) func(*testing.T) []byte {
		return func(t *testing.T) []byte {
			encoder, err := zstd.NewWriter(nil, options...)
			must(t, err)
			return encoder.EncodeAll(data, nil)
		}
	}
	wideZstd := func(t *testing.T) []byte {
		frame := byZstd(zstd.WithEncoderCRC(false), zstd.WithSingleSegment(false))(t)
		frame[5] = (14 - 10) << 3
		return frame
	}
	for name, row := range map[string]struct {
		stream           codec.Stream
		encode           func(*testing.T) []byte
		endsAt           int64 // past a 4 KiB boundary
		problem, warning string
	}{
		"xz as it should be":        {codec.XZ, byXZ("--check=crc32", "--lzma2=dict=8k"), 100, "", ""},
		"xz with CRC-64":            {codec.XZ, byXZ("--lzma2=dict=8k"), 100, "CRC-64", ""},
		"xz with a dictionary":      {codec.XZ, byXZ("--check=crc32", "--lzma2=dict=12k"), 100, "dictionary of 12288", ""},
		"xz for IA-64":              {codec.XZ, byXZ("--check=crc32", "--ia64", "--lzma2=dict=8k"), 100, "", "IA-64"},
		"zstd with a window":        {codec.Zstd, wideZstd, 100, "window of 16384", ""},
		"checksum before the edge":  {codec.Zstd, byZstd(), 0, "", "checksums"},
		"checksum across the edge":  {codec.Zstd, byZstd(), 1, "checksum crosses", ""},
		"checksum after the edge":   {codec.Zstd, byZstd(), 4, "checksum crosses", ""},
		"checksum behind some data": {codec.Zstd, byZstd(), 5, "", "checksums"},
	} {
		t.Run(name, func(t *testing.T) {
			stream := row.encode(t)
			options := squashfs.Options{Codec: codec.Config{Stream: row.stream, Level: 1}, BlockSize: len(data)}
			path := writeWith(t, options, func(p *pipeline.Policy) {
				p.Start = 3*4096 + row.endsAt - int64(len(stream))
				p.NewEncoder = func() (pipeline.UnitEncoder, error) {
					return foreignEncoder(func([]byte) []byte { return stream }), nil
				}
			}, map[string][]byte{"a": data})
			problems, warnings := findings(t, readFile(t, path))
			if !strings.Contains(problems, row.problem) || !strings.Contains(warnings, row.warning) ||
				(problems == "") != (row.problem == "") || (warnings == "") != (row.warning == "") {
				t.Fatalf("problems %q, warnings %q", problems, warnings)
			}
			if problems == "" && row.stream == codec.Zstd && !bytes.Equal(readFile(t, filepath.Join(imagetest.Mount(t, path), "a")), data) {
				t.Error("the kernel reads other data")
			}
		})
	}
}

func TestValidImagesThatLinuxCannotMount(t *testing.T) {
	for want, damage := range map[string]func(image []byte) []byte{
		"not padded": func(image []byte) []byte { return image[:le.Uint64(image[bytesUsedAt:])] },
		"lzma":       func(image []byte) []byte { image[20] = 2; return image },
		"at the end": func(image []byte) []byte { return slices.Concat([]byte("HSQS"), image[4:], image[:96]) },
	} {
		if problems, warnings := findings(t, damage(sample(t))); problems != "" || !strings.Contains(warnings, want) {
			t.Errorf("problems %q, warnings %q, want %q", problems, warnings, want)
		}
	}
}
