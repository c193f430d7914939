package extract

import (
	"errors"
	"io/fs"
)

// A cursor keeps open its last nearLevels directories and every farStep-th above them. So a tree of
// any depth takes few descriptors, and no step back has to start from the root.
const (
	nearLevels = 4
	farStep    = 256
)

// Until it is complete, what is being extracted is closed to other users.
const (
	privateDirectory = 0o700
	privateFile      = 0o600
)

var errNamesCollide = errors.New("the file system takes two names of the image for the same")

// cursor moves among the directories of an extraction, and makes each on the first visit.
type cursor struct {
	*extraction
	open    []openDirectory // from the top down, without the root
	pending []*entry
}

type openDirectory struct {
	entry  *entry
	folder folder
}

// enter returns a directory. It stays open until the next call.
func (c *cursor) enter(dir *entry) (folder, error) {
	c.pending = c.pending[:0]
	for {
		for len(c.open) > 0 && c.top().entry != dir && c.top().entry.depth >= dir.depth {
			c.leave()
		}
		if c.top().entry == dir || dir.parent == nil {
			break
		}
		c.pending, dir = append(c.pending, dir), dir.parent
	}
	for i := len(c.pending) - 1; i >= 0; i-- {
		if err := c.descend(c.pending[i]); err != nil {
			return folder{}, err
		}
	}
	return c.top().folder, nil
}

func (c *cursor) top() openDirectory {
	if len(c.open) == 0 {
		return openDirectory{folder: c.root}
	}
	return c.open[len(c.open)-1]
}

func (c *cursor) leave() {
	c.top().folder.close()
	c.open = c.open[:len(c.open)-1]
}

func (c *cursor) close() {
	for len(c.open) > 0 {
		c.leave()
	}
}

func (c *cursor) descend(dir *entry) error {
	parent, state := c.top().folder, dir.directory
	state.once.Do(func() { state.err = c.fail("mkdir", dir, c.makeDirectory(parent, dir)) })
	if state.err != nil {
		return state.err
	}
	opened, err := parent.open(dir.name)
	if err != nil {
		return c.fail("open", dir, err)
	}
	c.open = append(c.open, openDirectory{dir, opened})
	if i := len(c.open) - 1 - nearLevels; i >= 0 && c.open[i].entry.depth%farStep != 0 {
		c.open[i].folder.close()
		c.open = append(c.open[:i], c.open[i+1:]...)
	}
	return nil
}

func (x *extraction) makeDirectory(parent folder, dir *entry) error {
	if !dir.parent.directory.fresh && x.style.Existing != Refuse && parent.reuseDirectory(dir.name) {
		old, err := parent.open(dir.name)
		if err == nil {
			old.dropACLs()
			old.close()
		}
		return err
	}
	if !dir.parent.directory.fresh && x.style.Existing == Replace && parent.isSymlink(dir.name) {
		x.losses.add(dir, symlinkReplaced)
	}
	dir.directory.fresh = true
	return x.replacing(parent, dir, func() error { return parent.mkdir(dir.name) })
}

// replacing calls create, and if the name is taken, removes what has it and calls create again.
func (x *extraction) replacing(parent folder, e *entry, create func() error) error {
	err := create()
	switch {
	case !errors.Is(err, fs.ErrExist):
		return err
	case e.parent.directory.fresh:
		return errNamesCollide
	case x.style.Existing != Replace:
		return err
	}
	if err := parent.remove(e.name); err != nil {
		return err
	}
	return create()
}
