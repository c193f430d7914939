package load

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"unsafe"

	"github.com/mkimg/mkimg/common/tree"
)

var errSymlinkLoop = fmt.Errorf("the path leads through more than the limit of %d symlinks", maxSymlinkHops)

// cursor is a directory that a path led to. Symlinks on the way are followed inside the tree, as
// if it were the root of a process.
type cursor struct {
	dirs            []*tree.Inode // from the root down
	Path            []byte        // without symlinks; empty at the root
	followedSymlink bool

	// Members mostly share their directory with the one before.
	valid    bool
	given    []byte
	Excluded bool
}

func (c *cursor) Dir() *tree.Inode { return c.dirs[len(c.dirs)-1] }

func (c *cursor) Depth() int { return len(c.dirs) - 1 }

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
	c.dirs, c.Path = append(c.dirs[:0], root), c.Path[:0]
	hops := 0
	err := c.follow(path, step, &hops)
	c.followedSymlink = hops > 0
	return err
}

func (c *cursor) follow(path string, step stepFunc, hops *int) error {
	for path != "" {
		var name string
		name, path, _ = strings.Cut(path, "/")
		if name == ".." && c.Depth() > 0 {
			c.dirs, c.Path = c.dirs[:c.Depth()], c.Path[:bytes.LastIndexByte(c.Path, '/')]
		}
		if name == "" || name == "." || name == ".." {
			continue
		}
		found := c.Dir().Child(name)
		if found != nil && found.Mode.Type() == tree.Symlink {
			if *hops++; *hops > maxSymlinkHops {
				return errSymlinkLoop
			}
			if strings.HasPrefix(found.Target(), "/") {
				c.dirs, c.Path = c.dirs[:1], c.Path[:0]
			}
			if err := c.follow(found.Target(), step, hops); err != nil {
				return err
			}
			continue
		}
		next, err := step(c, name, found)
		if err != nil {
			return err
		}
		c.dirs, c.Path = append(c.dirs, next), append(append(c.Path, '/'), name...)
	}
	return nil
}

// FindFollowing returns what is at path, and follows a symlink at its end too. It returns nil if
// there is nothing.
func FindFollowing(root *tree.Inode, path string) *tree.Inode {
	var c cursor
	var file *tree.Inode
	err := c.resolve(root, path, func(_ *cursor, _ string, found *tree.Inode) (*tree.Inode, error) {
		if found == nil || file != nil {
			return nil, fs.ErrNotExist
		}
		if !found.IsDir() {
			file = found
		}
		return found, nil
	})
	if err != nil {
		return nil
	}
	return c.Dir()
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
