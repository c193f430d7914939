// Package sealed finds the dm-verity tree of an image, checks it, and tells which files a bad block
// belongs to.
package sealed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/verity"
)

// ErrNoTree tells that an image is not sealed.
var ErrNoTree = errors.New("no dm-verity tree")

// A Subject is an image that may be sealed.
type Subject struct {
	Path string
	// TreePath names a separate tree. By default one is looked for after the image, and then beside it.
	TreePath string
	// Image is the file system, which starts at Offset, or nil if it is too damaged to open.
	Image  *lookup.Image
	Offset int64
}

// A Seal is an image and its tree, both open.
type Seal struct {
	subject      Subject
	tree         *verity.Tree
	data, hashes *file // the same, if the tree is appended
}

// A file may be a device.
type file struct {
	*os.File
	size      int64
	isRegular bool
}

func openFile(path string) (*file, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() && info.Mode()&fs.ModeDevice == 0 { // opening a FIFO would wait
		return nil, fmt.Errorf("%s is neither a file nor a device", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return &file{f, size, info.Mode().IsRegular()}, nil
}

// Open finds the tree. The caller closes the result.
func Open(ctx context.Context, subject Subject) (*Seal, error) {
	data, err := openFile(subject.Path)
	if err != nil {
		return nil, err
	}
	s := &Seal{subject: subject, data: data, hashes: data}
	if err := s.findTree(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Seal) findTree(ctx context.Context) (err error) {
	if s.subject.TreePath != "" {
		return s.openTree(s.subject.TreePath)
	}
	s.tree = verity.Last(s.data, s.data.size)
	// On a partition, or from veritysetup with other settings, a tree does not end where Last expects.
	if s.tree == nil && s.subject.Image != nil {
		if end := fileSystemEnd(ctx, s.subject.Image); end > 0 {
			s.tree, err = verity.After(s.data, s.data.size, s.subject.Offset+end)
		}
	}
	if s.tree != nil || err != nil {
		return err
	}
	side := verity.SidePath(s.subject.Path, verity.TreeSuffix)
	if _, err := os.Stat(side); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w follows the image, and there is no %s", ErrNoTree, side)
	}
	return s.openTree(side)
}

func (s *Seal) openTree(path string) error {
	hashes, err := openFile(path)
	if err != nil {
		return err
	}
	s.hashes = hashes
	if s.tree, err = verity.Read(hashes, hashes.size); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Close closes both files, which were only read.
func (s *Seal) Close() {
	_ = s.data.Close()
	if s.hashes != s.data {
		_ = s.hashes.Close()
	}
}

// spansOf returns the map of an image's bytes, or nil if it is too damaged for one.
func spansOf(ctx context.Context, img *lookup.Image) *layout.Map {
	surveyor, ok := img.Backend().(interface {
		Survey(context.Context) (*layout.Map, error)
	})
	if !ok {
		return nil
	}
	m, _ := surveyor.Survey(ctx)
	return m
}

// fileSystemEnd returns 0 if it is not known.
func fileSystemEnd(ctx context.Context, img *lookup.Image) (end int64) {
	if m := spansOf(ctx, img); m != nil {
		for _, span := range m.Spans {
			if span.Kind != layout.Padding && span.Kind != layout.Outside {
				end = span.End()
			}
		}
	}
	return end
}

// Description is what a tree says of itself.
type Description struct {
	File       string `json:"file"`
	HashOffset int64  `json:"hash_offset"`
	TreeBytes  int64  `json:"tree_bytes"`
	DataBytes  int64  `json:"data_bytes"`
	RootHash   string `json:"root_hash"`
	Algorithm  string `json:"algorithm"`
	Salt       string `json:"salt"`
	UUID       string `json:"uuid"`
	Table      string `json:"table"`
}

// Describe reads the top of the tree, and checks nothing.
func (s *Seal) Describe() (*Description, error) {
	t := s.tree
	root, err := t.RootHash(s.data, s.hashes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.hashes.Name(), err)
	}
	return &Description{
		File: s.hashes.Name(), HashOffset: t.Offset, TreeBytes: t.End() - t.Offset, DataBytes: t.DataSize(),
		RootHash: fmt.Sprintf("%x", root), Algorithm: t.Algorithm, Salt: t.SaltText(), UUID: t.UUIDText(), Table: t.Table(root),
	}, nil
}
