package source

import (
	"errors"
	"fmt"
	"io"
	"path"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/expansion"
)

// Image returns the source for an EROFS or SquashFS image. name stands for it in messages. Closing
// the source closes the image.
func Image(name string, image *lookup.Image, options Options) Source {
	s := &imageSource{name: name, image: image, maxBytes: options.MaxBytes}
	s.own(image)
	return s
}

type imageSource struct {
	resources
	name     string
	image    *lookup.Image
	maxBytes int64
}

func (s *imageSource) load(l *loader) error {
	w := imageWalk{loader: l, source: s, budget: expansion.NewBudget(s.image, s.maxBytes), links: make(map[lookup.ID]*tree.Inode)}
	for step, err := range s.image.Root().Walk("/") {
		if step.Depth > len(w.dirs) {
			continue // below an excluded directory
		}
		w.dirs = w.dirs[:step.Depth]
		if step.Depth > 0 && l.Exclude != nil && l.Exclude(step.Path) {
			continue
		}
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		if err := w.add(step); err != nil {
			return s.failure(step.Path, err)
		}
	}
	return nil
}

func (s *imageSource) failure(path string, err error) error {
	return fmt.Errorf("%s: %s: %w", s.name, quote(path), err)
}

type imageWalk struct {
	*loader
	source *imageSource
	budget *expansion.Budget
	dirs   []*tree.Inode // from the root down
	links  map[lookup.ID]*tree.Inode
}

func (w *imageWalk) add(step lookup.Step) error {
	meta, err := w.metadata(step.Node)
	if err != nil {
		return err
	}
	if step.Depth == 0 {
		w.describe(w.tree.Root, &meta)
		w.dirs = append(w.dirs, w.tree.Root)
		return nil
	}
	dir, name := w.dirs[step.Depth-1], step.Entry.Name
	if err := errors.Join(w.countEntry(), checkPlace(name, step.Depth, len(step.Path))); err != nil {
		return err
	}
	if n := w.links[step.Node.ID]; n != nil {
		dir.SetChild(w.keepName(name), n)
		return nil
	}
	n := w.place(dir, name, &meta)
	if n.IsDir() {
		w.dirs = append(w.dirs, n)
		return nil
	}
	if w.links[step.Node.ID] = n; n.Size == 0 {
		return nil
	}
	if err := w.budget.Extents(step.Node, func(lookup.Extent) {}); err != nil {
		return err
	}
	dirPath, _ := path.Split(step.Path)
	return w.addContent(n, &imageFile{w.source, step.Path, step.Node.ID, n.Size}, w.needOf(dirPath[:len(dirPath)-1], name))
}

func (w *imageWalk) metadata(node *lookup.Node) (tree.Inode, error) {
	m := member{
		meta:  tree.Inode{Mode: node.Mode, UID: node.UID, GID: node.GID, Mtime: node.Mtime},
		major: uint64(node.Device.Major()), minor: uint64(node.Device.Minor()),
	}
	var err error
	switch node.Mode.Type() {
	case tree.Regular:
		m.meta.Size, err = node.Size, checkRange("size", node.Size, 0, maxFileSize)
	case tree.Symlink:
		m.target, err = node.Target()
	}
	if err == nil {
		m.xattrs, err = w.budget.Xattrs(node)
	}
	if err == nil {
		err = m.complete(w.loader)
	}
	return m.meta, err
}

type imageFile struct {
	source *imageSource
	path   string
	id     lookup.ID
	size   int64
}

// Open implements tree.Content.
func (f *imageFile) Open() (io.ReadCloser, error) {
	node, err := f.source.image.Node(f.id)
	if err != nil {
		return nil, f.source.failure(f.path, err)
	}
	data, err := node.Data()
	if err != nil {
		return nil, f.source.failure(f.path, err)
	}
	return &imageReader{imageFile: f, data: data}, nil
}

type imageReader struct {
	*imageFile
	readPosition
	data *lookup.Data
}

func (r *imageReader) ReadAt(p []byte, offset int64) (int, error) {
	p, eof := clip(p, offset, r.size)
	if err := readFullAt(r.data, p, offset); err != nil {
		return 0, r.source.failure(r.path, err)
	}
	return len(p), eof
}

func (r *imageReader) Read(p []byte) (int, error) { return r.readOn(r, p) }

func (r *imageReader) NextData(offset int64) (start, end int64, err error) {
	const farEnough = 16 << 20 // the caller asks again from there
	start, end = r.size, r.size
	for extent, err := range r.data.Extents(offset) {
		if err != nil {
			return 0, 0, r.source.failure(r.path, err)
		}
		if extent.Kind != lookup.Hole {
			start, end = min(start, max(extent.Offset, offset)), extent.End()
		}
		if start < end && (extent.Kind == lookup.Hole || end-start >= farEnough) {
			break
		}
	}
	return start, end, nil
}

func (r *imageReader) Close() error { return nil }
