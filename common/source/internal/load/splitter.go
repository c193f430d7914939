package load

import (
	"cmp"
	"io"
	"maps"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
)

// Splitter turns the layers of a container image into layers for overlayfs.
//
// A tar layer cannot simply be kept as it is, because it is meant to be unpacked over the layers
// below, while overlayfs takes each of its layers at its word:
//
//	the tar has                        unpacked, it means            so overlayfs's layer needs
//	d/f, and no member for d           d stays as it was             d, with the lower metadata
//	lib/x, over a symlink lib          x goes where lib points       x at that place
//	a hard link to a lower file        one more name for it          the file, with all its names
//	a whiteout of one of two links     the other has one link        the other, again
//	an opaque marker in the root       all below is gone             a whiteout for each name
//
// So the layers are flattened as for a build, and after each the Splitter takes down what changed.
type Splitter struct {
	*Loader
	dirs  map[entryKey]*tree.Inode // the directory that overlayfs would show under each name
	links map[*tree.Inode]uint32   // the link count that it would show, where that is above one
	// heldAt is the position of a file's data in Loader.held.
	heldAt map[*tree.Inode]int
	// awaitAccounts are the inodes in layers whose ACLs have names.
	awaitAccounts []*tree.Inode
}

// NewSplitter starts an image. l has an empty tree, and needs no store.
func NewSplitter(l *Loader) *Splitter {
	return &Splitter{Loader: l, dirs: map[entryKey]*tree.Inode{}, links: map[*tree.Inode]uint32{}, heldAt: map[*tree.Inode]int{}}
}

// Next has fill add the members of the next layer, and returns what they changed.
func (s *Splitter) Next(fill func(*Builder) error) (*Changes, error) {
	b := s.NewBuilder(s.Tree.Root, MarkersDelete)
	b.removed = make(removals)
	known := len(s.held)
	if err := fill(b); err != nil {
		return nil, err
	}
	for i, held := range s.held[known:] {
		s.heldAt[held.inode] = known + i
	}
	s.Tree.Freeze() // for the link counts

	w := changeWalk{Splitter: s, layer: b, relinked: map[*tree.Inode]bool{}, files: map[*tree.Inode]bool{}}
	for key := range b.upper {
		if n := key.dir.Child(key.name); n != nil && !n.IsDir() && n.Nlink > 1 {
			w.relinked[n] = true
		}
	}
	changes := &Changes{root: w.directory("", s.Tree.Root, w.entries(s.Tree.Root, false))}
	for n := range w.files {
		if n.Nlink > 1 || s.links[n] != 0 {
			s.links[n] = n.Nlink
		}
		if n.Size > 0 {
			changes.data = append(changes.data, s.held[s.heldAt[n]])
		}
	}
	slices.SortFunc(changes.data, func(a, b heldData) int { return cmp.Compare(s.heldAt[a.inode], s.heldAt[b.inode]) })
	return changes, nil
}

// Finish looks up the names in ACLs, in the accounts of the whole image.
func (s *Splitter) Finish() error {
	s.Tree.Inodes = s.awaitAccounts
	return s.resolveNamedACLs()
}

// removals lists, for each directory, the names whose lower entries a layer removed. The empty
// name stands for all.
type removals map[*tree.Inode]map[string]bool

func (b *Builder) noteRemoval(dir *tree.Inode, name string) {
	if b.removed == nil {
		return
	}
	if b.removed[dir] == nil {
		b.removed[dir] = make(map[string]bool)
	}
	b.removed[dir][b.KeepName(name)] = true
}

// changeWalk goes over the flattened tree after one layer.
type changeWalk struct {
	*Splitter
	layer    *Builder
	relinked map[*tree.Inode]bool // files with several names, of which the layer gave one
	files    map[*tree.Inode]bool // all but directories that it found changed
}

// entries returns the changes in dir. If hidden, an opaque directory hides all that lower layers have here.
func (w *changeWalk) entries(dir *tree.Inode, hidden bool) (changes []change) {
	removed := w.layer.removed[dir]
	for _, entry := range dir.Entries() {
		key, n := entryKey{dir, entry.Name}, entry.Inode
		isUpper := !w.layer.isLower(dir, entry.Name)
		if !n.IsDir() {
			if isUpper || w.relinked[n] || w.links[n] != 0 && w.links[n] != n.Nlink {
				delete(w.dirs, key)
				w.note(n)
				w.files[n] = true
				changes = append(changes, change{name: entry.Name, inode: n})
			}
			continue
		}
		isReplaced := w.dirs[key] != nil && w.dirs[key] != n
		opaque := !hidden && (isReplaced || removed[entry.Name] || w.layer.removed[n][""])
		below := w.entries(n, hidden || opaque)
		if isUpper || opaque || len(below) > 0 {
			w.dirs[key] = n
			changed := w.directory(entry.Name, n, below)
			changed.opaque = opaque
			changes = append(changes, changed)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(removed)) {
		if !hidden && name != "" && dir.Child(name) == nil {
			delete(w.dirs, entryKey{dir, name})
			changes = append(changes, change{name: name})
		}
	}
	return changes
}

// directory copies the metadata of dir, which later layers may change.
func (w *changeWalk) directory(name string, dir *tree.Inode, entries []change) change {
	copied := &tree.Inode{Mode: dir.Mode, UID: dir.UID, GID: dir.GID, Mtime: dir.Mtime, Xattrs: dir.Xattrs}
	if texts, waits := w.namedACLs[dir]; waits {
		w.namedACLs[copied] = texts
	}
	w.note(copied)
	return change{name: name, inode: copied, entries: entries}
}

func (w *changeWalk) note(n *tree.Inode) {
	if _, waits := w.namedACLs[n]; waits {
		w.awaitAccounts = append(w.awaitAccounts, n)
	}
}

// Open opens a file of the flattened image.
func (s *Splitter) Open(path string) (io.ReadCloser, error) { return s.openHeld(path) }
