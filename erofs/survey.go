package erofs

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// survey is one pass that maps an image's bytes.
type survey struct {
	*Reader
	builder layout.Builder
	indexes indexBudget

	largestPcluster int64
	dirtyPadding    int64
	compressed      bool
	compactInodes   int
	inodes          int
	files           map[string]int // by the way in which their data is stored
	xattrPrefixes   map[string]bool
	chunks          chunkUse
	claimed         [layout.Kinds]int64 // bytes of files, counted again for each file that shares them
}

// Survey maps every byte of the image.
func (r *Reader) Survey(ctx context.Context) (*layout.Map, error) { return r.newSurvey().run(ctx) }

func (r *Reader) newSurvey() *survey {
	return &survey{
		Reader: r, indexes: r.newIndexBudget(), largestPcluster: r.blockSize, files: map[string]int{}, xattrPrefixes: map[string]bool{},
	}
}

func (s *survey) run(ctx context.Context) (*layout.Map, error) {
	r := s.Reader
	s.claim(layout.Superblock, stretch{start: disk.SuperblockOffset, end: r.headerEnd})
	s.claim(layout.Tables, r.deviceTable())
	s.claim(layout.Tables, r.prefixTable)
	for _, n := range r.hiddenFiles() {
		if err := s.addInode(n); err != nil {
			return nil, err
		}
	}
	if err := s.addTree(ctx); err != nil {
		return nil, err
	}
	spans, err := s.builder.Spans(r.storage, disk.SuperblockOffset, r.declaredSize())
	if err != nil {
		return nil, err
	}
	// mkfs.erofs leaves what it wrote and then discarded in the gaps that alignment makes.
	for i, span := range spans {
		if span.Kind == layout.Unreferenced && span.Length < r.blockSize {
			spans[i].Kind = layout.Padding
			s.dirtyPadding += span.Length
		}
	}
	m := r.requirements(s.compressed || r.declaresCompression(), slices.Collect(maps.Keys(s.xattrPrefixes)))
	m.Spans, m.BlockSize, m.Codecs, m.Facts = spans, int(s.largestPcluster), s.codecs(), s.imageFacts()
	return m, nil
}

// claim leaves out what lies in the metabox or the packed inode, whose blocks are claimed whole.
func (s *survey) claim(kind layout.Kind, at stretch) {
	if at.holder == nil {
		s.builder.Add(kind, at.start, at.end-at.start)
	}
}

func (s *survey) addTree(ctx context.Context) error {
	root := disk.Nid(s.Format().Root)
	met := map[disk.Nid]bool{root: true}
	for queue := []disk.Nid{root}; len(queue) > 0; queue = queue[1:] {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		n, err := s.readNode(queue[0])
		if err == nil {
			err = s.addInode(n)
		}
		if err == nil && n.IsDir() {
			err = s.eachChild(n, func(child disk.Nid) {
				if !met[child] {
					met[child], queue = true, append(queue, child)
				}
			})
		}
		if err != nil {
			return err
		}
		s.inodes++
		if !n.fields.Extended {
			s.compactInodes++
		}
		if n.Mode.Type() == tree.Regular && n.Size > 0 {
			s.files[s.storageOf(n)]++
			s.chunks.add(s.Reader, n)
		}
	}
	return nil
}

// eachChild needs names in order, or a few shared blocks could make a directory without end.
func (s *survey) eachChild(dir *node, use func(disk.Nid)) error {
	var (
		previous []byte
		disorder error
	)
	err := s.eachDirent(dir, func(d disk.Dirent, name []byte, _ int64) bool {
		switch {
		case isDotName(name):
		case bytes.Compare(previous, name) >= 0:
			disorder = dir.corrupt("%q and %q are out of order", previous, name)
		default:
			previous = name
			use(d.Nid)
		}
		return disorder == nil
	})
	return errors.Join(err, disorder)
}

func (s *survey) addInode(n *node) error {
	s.claim(layout.Inodes, stretch{n.holder, n.offset, n.xattrStart()})
	s.claim(layout.InlineXattrs, stretch{n.holder, n.xattrStart(), n.xattrEnd()})
	w := s.walkXattrs(n)
	for w.next() {
		s.claim(layout.SharedXattrs, w.shared)
		s.xattrPrefixes[w.prefix] = true
	}
	if w.err != nil {
		return w.err
	}
	index, err := s.indexOf(n)
	if err != nil {
		return err
	}
	if err := s.indexes.spend(n, index); err != nil {
		return err
	}
	s.claim(layout.Indexes, index)
	s.compressed = s.compressed || n.isCompressed()

	var failed error
	err = s.eachPiece(n, lookup.Cursor{}, 0, func(p piece) bool {
		failed = s.addPiece(n, &p)
		return failed == nil
	})
	if errors.Is(err, errOtherDevice) {
		return nil
	}
	return errors.Join(err, failed)
}

func (s *survey) addPiece(n *node, p *piece) error {
	if p.form == formHole || p.holder != nil || p.at >= s.storage.Size() {
		return nil
	}
	kind := layout.Data
	switch {
	case n == s.packed:
		kind = layout.Fragments
	case n == s.metabox:
		kind = layout.Metabox
	case n.IsDir():
		kind = layout.Directories
	case p.inline:
		kind = layout.InlineData
	}
	if n.isCompressed() {
		s.largestPcluster = max(s.largestPcluster, p.stored)
	}
	switch p.form {
	case formCompressed:
		head := s.blockOf(p) // padding is shorter than a block
		head.Stored = uint32(min(p.stored, s.blockSize))
		return s.withStream(head, func(stream []byte) error {
			padding := int64(head.Stored) - int64(len(stream))
			s.addData(kind, p.at+padding, p.stored-padding)
			return nil
		})
	case formInterlaced:
		head, rest := s.deinterlace(p)
		s.addData(kind, head.Start, head.Length)
		s.addData(kind, rest.Start, rest.Length)
	default:
		s.addData(kind, p.at, p.length())
	}
	return nil
}

func (s *survey) addData(kind layout.Kind, start, length int64) {
	s.builder.Add(kind, start, length)
	s.claimed[kind] += length
}
