package load

import (
	"errors"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/overlay"
)

// OverlayMarks is what an entry of a file system image says to overlayfs.
type OverlayMarks struct{ whiteout, opaque bool }

// TakeOverlayMarks reads the marks of m, which is not complete yet. Unless markers stay, it leaves
// m the xattrs that overlayfs would show.
func (b *Builder) TakeOverlayMarks(m *Member) (OverlayMarks, error) {
	marks := OverlayMarks{whiteout: m.Meta.Mode.Type() == tree.CharDevice && m.Major == 0 && m.Minor == 0}
	shown := m.Xattrs[:0:0]
	for _, attr := range m.Xattrs {
		switch attr.Name {
		case overlay.Opaque:
			marks.opaque = attr.Value == "y" && m.Meta.IsDir()
		case overlay.Whiteout:
			marks.whiteout = marks.whiteout || m.Meta.Mode.Type() == tree.Regular && m.Meta.Size == 0
		case overlay.Redirect, overlay.Metacopy:
			return marks, errors.New("layers with " + attr.Name + " cannot be stacked; Options.Plain takes overlayfs's marks as they are")
		}
		if name, isShown := overlay.Unescape(attr.Name); isShown {
			attr.Name = name
			shown = append(shown, attr)
		}
	}
	if b.markers == MarkersDelete {
		m.Xattrs = shown
	}
	return marks, nil
}

// ApplyOverlayMarks prepares dir for an entry with the metadata meta, and reports whether the entry
// itself is to be placed. The root has no such call: overlayfs ignores an opaque one.
func (b *Builder) ApplyOverlayMarks(dir *tree.Inode, name string, meta *tree.Inode, marks OverlayMarks) (place bool) {
	if old := dir.Child(name); old != nil && meta.IsDir() {
		b.InheritOverlayMarks(old, meta)
	}
	if b.upper != nil && (marks.whiteout || marks.opaque) {
		b.removeLower(dir, name)
	}
	if marks.whiteout && b.markers == MarkersDelete {
		return false
	}
	b.markUpper(dir, name, true)
	return true
}

// InheritOverlayMarks is for layers that are merged into one layer: the directory meta must go on
// hiding what old, which it replaces, hid of the layers that will lie below.
func (b *Builder) InheritOverlayMarks(old, meta *tree.Inode) {
	if b.markers != MarkersStay {
		return
	}
	if opaque, _ := old.Xattrs.Get(overlay.Opaque); opaque == "y" || !old.IsDir() {
		b.mark(meta, overlay.Opaque, "y")
	}
	if origin, has := old.Xattrs.Get(overlay.Origin); has {
		b.mark(meta, overlay.Origin, origin)
	}
}

// Root returns the directory that the builder fills.
func (b *Builder) Root() *tree.Inode { return b.root }
