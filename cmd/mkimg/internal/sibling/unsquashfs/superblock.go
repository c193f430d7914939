package unsquashfs

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/squashfs"
)

func (j *job) reader() *squashfs.Reader { return j.image.Backend().(*squashfs.Reader) }

// describe prints the superblock in the C tool's words, which snapd and enroot parse.
func (j *job) describe() error {
	s, summaryErr := j.reader().Summary()
	o, optionsErr := j.reader().Options()
	if err := cmp.Or(summaryErr, optionsErr); err != nil {
		return fmt.Errorf("%s: %w", j.path, err)
	}
	if j.action == printTime {
		return sibling.Print(j.env, fmt.Sprintln(s.BuildTime))
	}
	var text strings.Builder
	say := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	stored := func(raw bool) string { return either(raw, "uncompressed", "compressed") }
	not := func(negated bool) string { return either(negated, "not ", "") }

	say("Found a valid SQUASHFS 4:0 superblock on %s.", j.path)
	say("Creation or last append time %s", j.moment(s.BuildTime).Format(time.ANSIC))
	say("Filesystem size %d bytes (%.2f Kbytes / %.2f Mbytes)", s.Size, float64(s.Size)/(1<<10), float64(s.Size)/(1<<20))
	name, settings := describeCompressor(o.Codec.Stream, s.CompressorOptions)
	say("Compression %s", name)
	for _, setting := range settings {
		say("\t%s", setting)
	}
	say("Block size %d", o.BlockSize)
	say("Filesystem is %sexportable via NFS", not(o.NoExportTable))
	say("Inodes are %s", stored(o.RawInodes))
	say("Data is %s", stored(o.RawData))
	say("Uids/Gids (Id table) are %s", stored(o.RawInodes || o.RawIDs))
	say("Fragments are %s", either(o.NoFragments, "not stored", stored(o.RawFragments)))
	if !o.NoFragments {
		say("Tailends are %spacked into fragments", not(o.NoTailFragments))
	}
	say("Xattrs are %s", either(o.NoXattrs, "not stored", stored(o.RawXattrs)))
	say("Duplicates are %sremoved", not(o.NoDedupe))
	say("Number of fragments %d", s.FragmentBlocks)
	say("Number of inodes %d", j.image.Format().Inodes)
	say("Number of ids %d", s.IDs)
	if !o.NoXattrs {
		say("Number of xattr ids %d", s.XattrSets)
	}
	return sibling.Print(j.env, text.String())
}

// describeCompressor reads the compressor's record, which is one or two little-endian words.
func describeCompressor(stream codec.Stream, record []byte) (name string, settings []string) {
	var padded [8]byte
	copy(padded[:], record)
	first, second := int32(binary.LittleEndian.Uint32(padded[:])), binary.LittleEndian.Uint32(padded[4:])
	switch stream {
	case codec.Zlib:
		window, strategies := uint16(second), second>>16
		name, settings = "gzip", []string{
			fmt.Sprint("compression-level ", first), fmt.Sprint("window-size ", window),
			"Strategies selected: " + cmp.Or(bitNames(strategies, "default", "filtered", "huffman_only", "run_length_encoded", "fixed"), "default"),
		}
	case codec.XZ:
		filters := bitNames(second, "x86", "powerpc", "ia64", "arm", "armthumb", "sparc", "arm64", "riscv")
		name, settings = "xz", []string{fmt.Sprint("Dictionary size ", first), either(filters == "", "No filters specified", "Filters selected: "+filters)}
	case codec.LZO:
		name, settings = "lzo", []string{"algorithm " + bitNames(1<<uint32(first), "lzo1x_1", "lzo1x_1_11", "lzo1x_1_12", "lzo1x_1_15", "lzo1x_999")}
		if second > 0 {
			settings = append(settings, fmt.Sprint("compression level ", second))
		}
	case codec.LZ4:
		name = "lz4"
		if second&1 != 0 {
			settings = []string{"High Compression option specified (-Xhc)"}
		}
	case codec.Zstd:
		name, settings = "zstd", []string{fmt.Sprint("compression-level ", first)}
	default:
		name = stream.String()
	}
	if len(record) == 0 {
		return name, nil
	}
	return name, settings
}

// bitNames lists the names of the bits that are set, from the lowest up.
func bitNames(bits uint32, names ...string) string {
	var set []string
	for i, name := range names {
		if bits>>i&1 != 0 {
			set = append(set, name)
		}
	}
	return strings.Join(set, ", ")
}
