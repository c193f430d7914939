package squashfs

import (
	"fmt"
	"strings"
	"time"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
)

func fact(name, format string, args ...any) layout.Fact {
	return layout.Fact{Name: name, Value: fmt.Sprintf(format, args...)}
}

func (s *surveyor) facts() []layout.Fact {
	super := &s.r.super
	facts := []layout.Fact{
		fact("build time", "%s", time.Unix(int64(super.BuildTime), 0).UTC().Format(time.RFC3339)),
		fact("flags", "%#04x", uint16(super.Flags)),
		fact("extended inodes", "%d of %d", s.extended, super.InodeCount),
		fact("indexed directories", "%d", s.indexed),
		fact("fragment blocks", "%d", super.FragmentCount),
		fact("user and group ids", "%d", super.IDCount),
	}
	if record, _, _ := s.r.compressorOptions(); len(record) > 0 && len(record) == compressors[super.Compressor].optionsSize {
		facts = append(facts, fact("compressor options", "%s", describeOptions(super.Compressor, record)))
	}
	if s.pairs > 0 {
		facts = append(facts, fact("xattr table", "%d sets, %d pairs, %d values out of line", s.r.xattrIDs.count, s.pairs, s.outOfLine))
	}
	return facts
}

func describeOptions(c compressor, record []byte) string {
	first, second := le.Uint32(record), le.Uint32(record[len(record)-4:])
	switch {
	case c == compressorGzip:
		return fmt.Sprintf("level %d, window of %d bits", first, uint16(second))
	case c == compressorLZO && first == lzoBest:
		return fmt.Sprintf("lzo1x_999, level %d", second)
	case c == compressorLZO:
		return "lzo1x_1"
	case c == compressorLZ4 && second&lz4HighFlag != 0:
		return "high compression"
	case c == compressorLZ4:
		return "fast"
	case c == compressorXZ:
		text := []string{fmt.Sprintf("dictionary of %d bytes", first)}
		for filter := codec.FilterX86; filter <= codec.FilterRISCV; filter <<= 1 {
			if codec.Filters(second)&filter != 0 {
				text = append(text, filter.String()+" filter tried")
			}
		}
		return strings.Join(text, ", ")
	default:
		return fmt.Sprintf("level %d", int32(first))
	}
}

// Describe returns what only SquashFS records about an inode.
func (r *Reader) Describe(inode *lookup.Inode) ([]layout.Fact, error) {
	n, form := nodeOf(inode), "basic"
	if n.extended {
		form = "extended"
	}
	where := func(table area, at reference) string {
		return fmt.Sprintf("offset %d of the metadata block at %#x", at.offset(), table.start+at.block())
	}
	facts := []layout.Fact{fact("inode form", "%s", form), fact("inode place", "%s", where(r.inodeArea(), reference(inode.ID)))}
	switch {
	case n.kind == typeFile:
		facts = append(facts, fact("block list", "%d words", r.blockCount(n)))
		if tail := r.tailSize(n); tail > 0 {
			facts = append(facts, fact("fragment", "%d bytes at %d of block %d", tail, n.fragmentOffset, n.fragment))
		}
		if n.sparse > 0 {
			facts = append(facts, fact("holes", "%d bytes", n.sparse))
		}
	case n.kind == typeDirectory && n.size > dotsSize:
		facts = append(facts,
			fact("listing", "%d bytes from %s", n.size-dotsSize, where(r.directoryArea(), n.listing)),
			fact("index", "%d entries", n.indexCount))
	}
	if inode.HasXattrs {
		c, pairs := r.openSet(n.xattrs)
		if c.err != nil {
			return nil, c.err
		}
		facts = append(facts, fact("xattr set", "%d, with %d pairs from %s", n.xattrs, pairs, where(r.pairs, c.reference())))
	}
	return facts, nil
}
