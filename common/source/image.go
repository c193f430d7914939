package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/expansion"
	"github.com/mkimg/mkimg/xattr"
)

// Image returns the source for an EROFS or SquashFS image. name stands for it in messages. Closing
// the source closes the image.
func Image(name string, image *lookup.Image, options Options) Source {
	if image == nil {
		return &nilSource{what: "image for " + name}
	}
	s := &imageSource{name: name, image: image, options: options}
	s.own(image)
	return s
}

type imageSource struct {
	resources
	name    string
	image   *lookup.Image
	options Options
	isLayer bool // see markLayers
}

// walk lays the image over root. layer is nil unless it is read as overlayfs would.
func (s *imageSource) walk(l *load.Loader, root *tree.Inode, layer *load.Builder) error {
	w := imageWalk{Loader: l, source: s, root: root, layer: layer, budget: expansion.NewBudget(s.image, s.options.MaxBytes), links: make(map[lookup.ID]*tree.Inode)}
	for step, err := range content.AwaitEach(l.Ctx, s.image.Root().Walk("/")) {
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
	return fmt.Errorf("%s: %s: %w", s.name, load.Quote(path), err)
}

type imageWalk struct {
	*load.Loader
	source *imageSource
	root   *tree.Inode
	layer  *load.Builder
	marks  load.OverlayMarks // of the present entry
	budget *expansion.Budget
	dirs   []*tree.Inode // from the root down
	links  map[lookup.ID]*tree.Inode
}

func (w *imageWalk) add(step lookup.Step) error {
	meta, err := w.metadata(step.Path, step.Node)
	if err != nil {
		return err
	}
	if step.Depth == 0 {
		if w.layer != nil {
			w.layer.InheritOverlayMarks(w.root, &meta)
		}
		w.Describe(w.root, &meta)
		w.dirs = append(w.dirs, w.root)
		return nil
	}
	dir, name := w.dirs[step.Depth-1], step.Entry.Name
	if err := errors.Join(w.CountEntry(), load.CheckPlace(name, step.Depth, len(step.Path))); err != nil {
		return err
	}
	if w.layer != nil && !w.layer.ApplyOverlayMarks(dir, name, &meta, w.marks) {
		return nil
	}
	if n := w.links[step.Node.ID]; n != nil {
		dir.SetChild(w.KeepName(name), n)
		return nil
	}
	n := w.Place(dir, name, &meta)
	if n.IsDir() {
		w.dirs = append(w.dirs, n)
		return nil
	}
	w.links[step.Node.ID] = n
	if n.Size == 0 {
		return nil
	}
	countExtents := func() (struct{}, error) { return struct{}{}, w.budget.Extents(step.Node, func(lookup.Extent) {}) }
	if _, err := content.Await(w.Ctx, countExtents, nil); err != nil {
		return err
	}
	if _, isStub := n.Xattrs.Get("trusted.overlay.metacopy"); isStub {
		w.Tree.Warn("a file is marked metacopy, as in composefs: its real data is not in the source image", func() string { return step.Path })
	}
	dirPath, _ := path.Split(step.Path)
	return w.AddContent(n, &imageFile{w.Ctx, w.source, step.Path, step.Node.ID, n.Size}, w.NeedOf(dirPath[:len(dirPath)-1], name))
}

func (w *imageWalk) metadata(path string, node *lookup.Node) (tree.Inode, error) {
	m := load.Member{
		Path:  path,
		Meta:  tree.Inode{Mode: node.Mode, UID: node.UID, GID: node.GID, Mtime: node.Mtime},
		Major: uint64(node.Device.Major()), Minor: uint64(node.Device.Minor()),
	}
	var err error
	switch node.Mode.Type() {
	case tree.Regular:
		m.Meta.Size, err = node.Size, load.CheckRange("size", node.Size, 0, load.MaxFileSize)
	case tree.Symlink:
		m.Target, err = content.Await(w.Ctx, node.Target, nil)
	}
	if err == nil {
		m.Xattrs, err = content.Await(w.Ctx, func() ([]xattr.Attr, error) { return w.budget.Xattrs(node) }, nil)
	}
	if err == nil && w.layer != nil {
		w.marks, err = w.layer.TakeOverlayMarks(&m)
	}
	if err == nil {
		err = m.Complete(w.Loader)
	}
	w.Warn(&m)
	return m.Meta, err
}

type imageFile struct {
	ctx    context.Context // ends the wait for storage that stalls
	source *imageSource
	path   string
	id     lookup.ID
	size   int64
}

// Open implements tree.Content.
func (f *imageFile) Open() (io.ReadCloser, error) {
	data, err := content.Await(f.ctx, func() (*lookup.Data, error) {
		node, err := f.source.image.Node(f.id)
		if err != nil {
			return nil, err
		}
		return node.Data()
	}, nil)
	if err != nil {
		return nil, f.source.failure(f.path, err)
	}
	return &imageReader{imageFile: f, data: data}, nil
}

type imageReader struct {
	*imageFile
	content.ReadPosition
	data *lookup.Data
}

func (r *imageReader) ReadAt(p []byte, offset int64) (int, error) {
	p, eof := content.Clip(p, offset, r.size)
	from := &content.AbandonableReader{Ctx: r.ctx, From: io.NewSectionReader(r.data, offset, int64(len(p)))}
	if _, err := io.ReadFull(from, p); err != nil {
		return 0, r.source.failure(r.path, err)
	}
	return len(p), eof
}

func (r *imageReader) Read(p []byte) (int, error) { return r.ReadOn(r, p) }

func (r *imageReader) NextData(offset int64) (start, end int64, err error) {
	const farEnough = 16 << 20 // the caller asks again from there
	start, end = r.size, r.size
	for extent, err := range content.AwaitEach(r.ctx, r.data.Extents(offset)) {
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
