package source

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

const (
	whiteoutPrefix = ".wh."
	opaqueMarker   = ".wh..wh..opq"
	// aufs keeps its own books under names with this prefix. Hard links may point into them.
	aufsPrefix = ".wh..wh."

	overlayOpaque = "trusted.overlay.opaque"
	// Without this, overlayfs lists the whiteouts of a directory that no other layer has.
	overlayOrigin = "trusted.overlay.origin"
)

var aufsBooks = [...]string{aufsPrefix + "plnk", aufsPrefix + "orph"}

// keptMarker is a marker that becomes overlayfs's own at the layer's end, when no member can
// replace it any more. The name of an opaque marker is empty.
type keptMarker struct {
	entryKey
	meta tree.Inode
}

func (b *builder) addMarker(m *member, dirPath, marker string) error {
	name := strings.TrimPrefix(marker, whiteoutPrefix)
	if marker == opaqueMarker {
		name = ""
	} else if strings.HasPrefix(marker, aufsPrefix) {
		return nil
	} else if err := checkPlace(name, 0, 0); err != nil {
		return err
	}
	if b.markers == markersStay {
		if err := b.moveTo(dirPath); err != nil {
			return err
		}
		meta := tree.Inode{Mode: tree.CharDevice, UID: m.meta.UID, GID: m.meta.GID, Mtime: m.meta.Mtime}
		b.kept = append(b.kept, keptMarker{entryKey{b.cursor.dir(), b.keepName(name)}, meta})
		return nil
	}

	b.cursor.valid = false
	if err := b.cursor.resolve(b.root, dirPath, enterExisting); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil || b.upper == nil {
		return err
	}
	if name == "" {
		b.removeLowerEntries(b.cursor.dir())
	} else {
		b.removeLower(b.cursor.dir(), name)
	}
	return nil
}

// removeLower removes all that lower layers put at and below an entry.
func (b *builder) removeLower(dir *tree.Inode, name string) {
	described, isUpper := b.upper[entryKey{dir, name}]
	if !isUpper {
		dir.RemoveChild(name)
		return
	}
	if n := dir.Child(name); n != nil && n.IsDir() {
		if !described {
			b.describe(n, tree.ImpliedDirectory())
		}
		b.removeLowerEntries(n)
	}
}

func (b *builder) removeLowerEntries(dir *tree.Inode) {
	// The key without a name records that this was done, so repeated markers cost nothing.
	if _, done := b.upper[entryKey{dir, ""}]; done {
		return
	}
	b.upper[entryKey{dir, ""}] = true
	for _, entry := range slices.Backward(slices.Clone(dir.Entries())) {
		b.removeLower(dir, entry.Name)
	}
}

func (b *builder) finishMarkers() {
	if b.markers == markersAreFiles {
		return
	}
	for _, books := range aufsBooks {
		b.root.RemoveChild(books)
	}
	mark := func(dir *tree.Inode, name, value string) {
		dir.Xattrs = b.tree.Xattrs.With(dir.Xattrs, xattr.Attr{Name: name, Value: value})
	}
	for _, marker := range b.kept {
		switch n := marker.dir.Child(marker.name); {
		case marker.name == "":
			mark(marker.dir, overlayOpaque, "y")
		case n == nil || b.isLower(marker.dir, marker.name):
			b.place(marker.dir, marker.name, &marker.meta)
			mark(marker.dir, overlayOrigin, "")
			b.mustPrune = b.Exclude != nil
		case n.IsDir(): // deleted and made again
			mark(n, overlayOpaque, "y")
		}
	}
}
