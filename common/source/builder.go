package source

import (
	"errors"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// markerMode says what members named ".wh.*" are.
type markerMode uint8

const (
	markersAreFiles markerMode = iota
	markersDelete              // they act on lower layers
	markersStay                // they become overlayfs's own
)

// builder puts the members of one archive into a tree.
type builder struct {
	*loader
	root    *tree.Inode
	markers markerMode

	// upper tells this archive's entries from those below it; true if a member described the
	// entry. It is nil when there is nothing below.
	upper map[entryKey]bool

	cursor       cursor
	excludedDirs map[*tree.Inode]bool
	links        pendingLinks
	kept         []keptMarker
}

type entryKey struct {
	dir  *tree.Inode
	name string
}

func (l *loader) newBuilder(root *tree.Inode, markers markerMode) *builder {
	b := &builder{loader: l, root: root, markers: markers}
	if len(root.Entries()) > 0 {
		b.upper = make(map[entryKey]bool)
	}
	if l.Exclude != nil {
		b.excludedDirs = make(map[*tree.Inode]bool)
	}
	return b
}

// add takes the next member. Its errors leave it to the caller to name the member.
func (b *builder) add(m *member) error {
	if err := b.countEntry(); err != nil {
		return err
	}
	dirPath, name, err := splitPath(m.path)
	switch {
	case err != nil:
		return err
	case name == "":
		return b.describeRoot(m)
	case b.markers != markersAreFiles && strings.HasPrefix(name, whiteoutPrefix):
		return b.addMarker(m, dirPath, name)
	}
	if err := b.moveTo(dirPath); err != nil {
		return err
	}
	at := &b.cursor
	excluded := b.Exclude != nil && (at.excluded || b.Exclude(string(at.path)+"/"+name))
	b.mustPrune = b.mustPrune || excluded
	if err = checkPlace(name, at.depth()+1, len(at.path)+1+len(name)); err == nil && !m.isLink {
		err = m.complete(b.loader)
	}
	if err != nil && excluded {
		return nil
	} else if err != nil {
		return err
	}

	dir := at.dir()
	if at.followedSymlink && dir.Child(name) != nil {
		at.valid = false // the way here may lead through what is replaced
	}
	b.markUpper(dir, name, true)
	if m.isLink {
		return b.addLink(dir, name, m)
	}
	n := b.place(dir, name, &m.meta)
	if !excluded {
		b.warn(m)
	}
	if err := b.setACLs(n, m); err != nil || n.Size == 0 {
		return err
	}
	if excluded {
		return m.data.addTo(b.loader, n, submitIfLive)
	}
	return m.data.addTo(b.loader, n, b.needOf(view(at.path), name))
}

func (b *builder) describeRoot(m *member) error {
	if m.isLink || !m.meta.IsDir() {
		return errors.New("the root must be a directory")
	}
	b.setXattrs(&m.meta, m.xattrs)
	b.describe(b.root, &m.meta)
	b.warn(m)
	return b.setACLs(b.root, m)
}

func (b *builder) warn(m *member) {
	for _, loss := range m.losses {
		b.tree.Warn(loss, func() string { return strings.Clone(m.path) })
	}
}

func (b *builder) markUpper(dir *tree.Inode, name string, described bool) {
	if b.upper == nil {
		return
	}
	if was, ok := b.upper[entryKey{dir, name}]; !ok || described && !was {
		b.upper[entryKey{dir, b.keepName(name)}] = described
	}
}

func (b *builder) isLower(dir *tree.Inode, name string) bool {
	_, ok := b.upper[entryKey{dir, name}]
	return b.upper != nil && !ok
}

// finish settles what had to wait for the archive's end.
func (b *builder) finish() error {
	if err := b.resolveLinks(); err != nil {
		return err
	}
	b.finishMarkers()
	return nil
}
