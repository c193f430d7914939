package load

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"unsafe"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/pathwalk"
)

// cursor is a directory that a member's path led to.
type cursor struct {
	pathwalk.Walk[*tree.Inode]
	Excluded bool

	// Members mostly share their directory with the one before, and then need no walk.
	valid bool
	given []byte // the path that led here, as the member spelled it
}

// Dir returns the directory.
func (c *cursor) Dir() *tree.Inode { return c.At() }

// stepFunc returns the directory to enter for a name in c.dir(). found is what has that name, and
// no symlink; it may be nil.
type stepFunc func(c *cursor, name string, found *tree.Inode) (*tree.Inode, error)

func enterExisting(_ *cursor, _ string, found *tree.Inode) (*tree.Inode, error) {
	if found == nil || !found.IsDir() {
		return nil, fs.ErrNotExist
	}
	return found, nil
}

func (c *cursor) resolve(root *tree.Inode, path string, step stepFunc) error {
	return c.Follow(root, path, func(name string, _ bool) (*tree.Inode, string, error) {
		found := c.Dir().Child(name)
		if found != nil && found.Mode.Type() == tree.Symlink {
			return nil, found.Target(), nil
		}
		next, err := step(c, name, found)
		return next, "", err
	})
}

// FindFollowing returns what is at path, and follows a symlink at its end too. It returns nil if
// there is nothing.
func FindFollowing(root *tree.Inode, path string) *tree.Inode {
	n, _ := (&tree.Tree{Root: root}).Resolve(path, true) // a loop leads to nothing
	return n
}

// MoveTo puts the builder's cursor at a directory, and makes those that are missing.
func (b *Builder) MoveTo(path string) error {
	c := &b.Cursor
	if c.valid && path == string(c.given) {
		return nil
	}
	c.valid = false
	if err := c.resolve(b.root, path, b.enterOrMake); err != nil {
		return err
	}
	c.valid, c.given, c.Excluded = true, append(c.given[:0], path...), b.excludedDirs[c.Dir()]
	return nil
}

func (b *Builder) enterOrMake(c *cursor, name string, found *tree.Inode) (*tree.Inode, error) {
	dir := c.Dir()
	if found == nil || !found.IsDir() {
		if found != nil && !b.isLower(dir, name) {
			return nil, errors.New(Quote(string(c.Path)+"/"+name) + " is not a directory")
		}
		if b.markers != MarkersAreFiles && strings.HasPrefix(name, whiteoutPrefix) && (dir != b.root || !slices.Contains(aufsBooks[:], name)) {
			return nil, errors.New(Quote(name) + " is named as a whiteout, which holds no files")
		}
		if err := errors.Join(b.CountEntry(), CheckPlace(name, c.Depth()+1, len(c.Path)+1+len(name))); err != nil {
			return nil, err
		}
		found = b.Place(dir, name, tree.ImpliedDirectory())
	}
	b.markUpper(dir, name, false)
	if _, known := b.excludedDirs[found]; !known && b.Exclude != nil {
		b.excludedDirs[found] = b.excludedDirs[dir] || b.Exclude(string(c.Path)+"/"+name)
		b.mustPrune = b.mustPrune || b.excludedDirs[found]
	}
	return found, nil
}

// View returns data as a string, which is valid until data changes.
func View(data []byte) string { return unsafe.String(unsafe.SliceData(data), len(data)) }
