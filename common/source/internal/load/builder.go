package load

import (
	"errors"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// markerMode says what members named ".wh.*" are.
type markerMode uint8

const (
	MarkersAreFiles markerMode = iota
	MarkersDelete              // they act on lower layers
	MarkersStay                // they become overlayfs's own
)

// Builder puts the members of one archive into a tree.
type Builder struct {
	*Loader
	root    *tree.Inode
	markers markerMode

	// upper tells this archive's entries from those below it; true if a member described the
	// entry. It is nil when there is nothing below.
	upper map[entryKey]bool
	// removed is nil unless a Splitter wants to know.
	removed removals

	Cursor       cursor
	excludedDirs map[*tree.Inode]bool
	links        pendingLinks
	kept         []keptMarker
}

type entryKey struct {
	dir  *tree.Inode
	name string
}

// NewBuilder starts an archive that lies over what root holds.
func (l *Loader) NewBuilder(root *tree.Inode, markers markerMode) *Builder {
	b := &Builder{Loader: l, root: root, markers: markers}
	if len(root.Entries()) > 0 {
		b.upper = make(map[entryKey]bool)
	}
	if l.Exclude != nil {
		b.excludedDirs = make(map[*tree.Inode]bool)
	}
	return b
}

// Add takes the next member. Its errors leave it to the caller to name the member.
func (b *Builder) Add(m *Member) error {
	if err := b.CountEntry(); err != nil {
		return err
	}
	dirPath, name, err := SplitPath(m.Path)
	switch {
	case err != nil:
		return err
	case name == "":
		return b.describeRoot(m)
	case b.markers != MarkersAreFiles && strings.HasPrefix(name, whiteoutPrefix):
		return b.addMarker(m, dirPath, name)
	}
	if err := b.MoveTo(dirPath); err != nil {
		return err
	}
	at := &b.Cursor
	excluded := b.Exclude != nil && (at.Excluded || b.Exclude(string(at.Path)+"/"+name))
	b.mustPrune = b.mustPrune || excluded
	err = CheckPlace(name, at.Depth()+1, len(at.Path)+1+len(name))
	if err == nil && !m.IsLink {
		err = m.Complete(b.Loader)
	}
	switch {
	case err == nil:
		return b.put(m, name, excluded)
	case excluded: // leaving out a member is the way past its fault
		return nil
	default:
		return err
	}
}

// put gives the cursor's directory a member. An excluded one goes in too, since a later hard link
// may want its data. It is pruned at the end, and the store gets the data only if it is then needed.
func (b *Builder) put(m *Member, name string, excluded bool) error {
	at := &b.Cursor
	dir := at.Dir()
	if at.Symlinks > 0 && dir.Child(name) != nil {
		at.valid = false // the way here may lead through what is replaced
	}
	b.markUpper(dir, name, true)
	if m.IsLink {
		return b.addLink(dir, name, m)
	}
	n := b.Place(dir, name, &m.Meta)
	if err := b.setACLs(n, m); err != nil {
		return err
	}
	if !excluded {
		b.Warn(m)
	}
	if n.Size == 0 {
		return nil
	}
	if excluded {
		return m.Data.AddTo(b.Loader, n, Need{submitIfLive, name})
	}
	return m.Data.AddTo(b.Loader, n, b.NeedOf(View(at.Path), name))
}

func (b *Builder) describeRoot(m *Member) error {
	if m.IsLink || !m.Meta.IsDir() {
		return errors.New("the root must be a directory")
	}
	if err := m.Complete(b.Loader); err != nil {
		return err
	}
	b.Describe(b.root, &m.Meta)
	err := b.setACLs(b.root, m)
	b.Warn(m)
	return err
}

func (b *Builder) markUpper(dir *tree.Inode, name string, described bool) {
	if b.upper == nil {
		return
	}
	if was, ok := b.upper[entryKey{dir, name}]; !ok || described && !was {
		b.upper[entryKey{dir, b.KeepName(name)}] = described
	}
}

// isLower reports whether an entry comes from an earlier source or layer alone.
func (b *Builder) isLower(dir *tree.Inode, name string) bool {
	_, ok := b.upper[entryKey{dir, name}]
	return b.upper != nil && !ok
}

// Finish settles what had to wait for the archive's end.
func (b *Builder) Finish() error {
	if err := b.resolveLinks(); err != nil {
		return err
	}
	b.finishMarkers()
	return nil
}
