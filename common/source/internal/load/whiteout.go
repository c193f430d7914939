package load

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/overlay"
)

const (
	whiteoutPrefix = ".wh."
	opaqueMarker   = ".wh..wh..opq"
	// aufs keeps its own books under names with this prefix. Hard links may point into them.
	aufsPrefix = ".wh..wh."
)

var aufsBooks = [...]string{aufsPrefix + "plnk", aufsPrefix + "orph"}

// keptMarker is a marker that becomes overlayfs's own at the layer's end, when no member can
// replace it any more. The name of an opaque marker is empty.
type keptMarker struct {
	entryKey
	meta tree.Inode
}

func (b *Builder) addMarker(m *Member, dirPath, marker string) error {
	name := strings.TrimPrefix(marker, whiteoutPrefix)
	if marker == opaqueMarker {
		name = ""
	} else if strings.HasPrefix(marker, aufsPrefix) {
		return nil
	} else if err := CheckPlace(name, 0, 0); err != nil {
		return err
	}
	if b.markers == MarkersStay {
		if err := b.MoveTo(dirPath); err != nil {
			return err
		}
		meta := tree.Inode{Mode: tree.CharDevice, UID: m.Meta.UID, GID: m.Meta.GID, Mtime: m.Meta.Mtime}
		b.kept = append(b.kept, keptMarker{entryKey{b.Cursor.Dir(), b.KeepName(name)}, meta})
		return nil
	}

	b.Cursor.valid = false
	if err := b.Cursor.resolve(b.root, dirPath, enterExisting); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil || b.upper == nil {
		return err
	}
	if name == "" {
		b.removeLowerEntries(b.Cursor.Dir())
	} else {
		b.removeLower(b.Cursor.Dir(), name)
	}
	return nil
}

// removeLower removes all that lower layers put at and below an entry.
func (b *Builder) removeLower(dir *tree.Inode, name string) {
	b.noteRemoval(dir, name)
	described, isUpper := b.upper[entryKey{dir, name}]
	if !isUpper {
		dir.RemoveChild(name)
		return
	}
	if n := dir.Child(name); n != nil && n.IsDir() {
		if !described {
			b.Describe(n, tree.ImpliedDirectory())
		}
		b.removeLowerEntries(n)
	}
}

func (b *Builder) removeLowerEntries(dir *tree.Inode) {
	// The key without a name records that this was done, so repeated markers cost nothing.
	if _, done := b.upper[entryKey{dir, ""}]; done {
		return
	}
	b.upper[entryKey{dir, ""}] = true
	b.noteRemoval(dir, "")
	for _, entry := range slices.Backward(slices.Clone(dir.Entries())) {
		b.removeLower(dir, entry.Name)
	}
}

func (b *Builder) finishMarkers() {
	if b.markers == MarkersAreFiles {
		return
	}
	for _, books := range aufsBooks {
		b.root.RemoveChild(books)
	}
	for _, marker := range b.kept {
		switch n := marker.dir.Child(marker.name); {
		case marker.name == "":
			b.mark(marker.dir, overlay.Opaque, "y")
		case n == nil || b.isLower(marker.dir, marker.name):
			b.Place(marker.dir, marker.name, &marker.meta)
			b.mark(marker.dir, overlay.Origin, "")
			b.mustPrune = b.Exclude != nil
		case n.IsDir(): // deleted and made again
			b.mark(n, overlay.Opaque, "y")
		}
	}
}
