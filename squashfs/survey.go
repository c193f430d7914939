package squashfs

import (
	"context"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
)

// surveyor gathers what Survey reports.
type surveyor struct {
	r       *Reader
	builder layout.Builder
	err     error

	compressed               bool
	filters                  codec.Filters
	extended, indexed, holed int // inodes
	pairs, outOfLine         int
}

// Survey tells where every byte of the image went. It decodes metadata, but no file data.
func (r *Reader) Survey(ctx context.Context) (*layout.Map, error) {
	s := &surveyor{r: r}
	if err := s.run(ctx, s.addTables, s.addFiles, s.addFragments, s.countPairs); err != nil {
		return nil, err
	}
	spans, err := s.builder.Spans(r.storage, 0, r.bytesUsed())
	if err != nil {
		return nil, err
	}
	m := s.requirements()
	m.Spans, m.BlockSize, m.Facts = spans, int(r.super.BlockSize), s.facts()
	if s.compressed {
		m.Codecs = []string{compressors[r.super.Compressor].stream.String()}
	}
	return m, nil
}

func (s *surveyor) run(ctx context.Context, steps ...func(context.Context) error) error {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (s *surveyor) add(kind layout.Kind, a area) { s.builder.Add(kind, a.start, a.size()) }

func (s *surveyor) addTables(context.Context) error {
	r := s.r
	_, dataStart, err := r.compressorOptions()
	if err != nil {
		return err
	}
	s.add(layout.Superblock, area{0, dataStart})
	if r.streamed {
		s.builder.Add(layout.Superblock, r.storage.Size()-superblockSize, superblockSize)
	}
	ids, err := r.openIDTable()
	if err != nil {
		return err
	}
	exports, err := r.openExportTable()
	if err != nil {
		return err
	}
	directories := r.directoryArea()
	for _, t := range []*lookupTable{&r.fragments, &exports, &ids, &r.xattrIDs} {
		if t.count == 0 {
			continue
		}
		first := t.pointers[0]
		if first < directories.start || first > t.list.start {
			return lookup.Corrupt(t.list.start, "the %s table's blocks are out of place, at %#x", t.name, uint64(first))
		}
		s.add(layout.Tables, area{first, t.list.end})
		directories.end = min(directories.end, first)
	}
	s.add(layout.Inodes, r.inodeArea())
	s.add(layout.Directories, directories)
	s.add(layout.SharedXattrs, r.pairs)
	_, raw, err := r.metadataPayload(r.inodeArea().start)
	s.compressed = !raw
	return err
}

// addFiles reads the inode table from end to end, which no damage can turn into a cycle.
func (s *surveyor) addFiles(ctx context.Context) error {
	c := s.r.cursorAt(s.r.inodeArea(), 0)
	for left := s.r.super.InodeCount; left > 0 && c.err == nil && s.err == nil; left-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		n := c.readNode()
		s.extended += count(n.extended)
		s.indexed += count(n.indexCount > 0)
		s.holed += count(n.sparse > 0)
		if n.kind == typeFile {
			s.add(layout.Data, c.readBlockList(&n, s.noteStream))
		} else {
			c.skipTrailer(&n)
		}
	}
	if c.err != nil {
		return c.err
	}
	return s.err
}

func count(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

func (s *surveyor) addFragments(ctx context.Context) error {
	for slot := uint32(0); slot < s.r.fragments.count && s.err == nil; slot++ {
		position, word, err := s.r.fragmentBlock(slot)
		if err != nil {
			return err
		}
		block := area{position, position + word.stored()}
		s.add(layout.Fragments, block)
		if !word.raw() {
			s.noteStream(block)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return s.err
}

// noteStream looks at an xz block's own header, since the options record lists only what was tried.
func (s *surveyor) noteStream(stream area) {
	s.compressed = true
	if s.r.super.Compressor != compressorXZ || s.err != nil {
		return
	}
	s.err = s.r.viewStreamHead(stream, func(head []byte) error {
		d, err := codec.ReadHeader(codec.XZ, head)
		if err != nil {
			return lookup.Corrupt(stream.start, "%w", err)
		}
		s.filters |= d.Filter
		return nil
	})
}

func (s *surveyor) countPairs(context.Context) error {
	return s.r.eachPair(func(c *cursor, p pair) {
		s.pairs++
		s.outOfLine += count(p.outOfLine)
		c.skip(int64(p.size))
	})
}
