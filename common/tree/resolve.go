package tree

import (
	"errors"
	"slices"
	"strings"
)

// maxSymlinks is Linux's limit on the links that one path leads through.
const maxSymlinks = 40

// Resolve returns the inode at path, or nil. Symlinks lead nowhere but into the tree.
func (t *Tree) Resolve(path string, followLast bool) (*Inode, error) {
	above := []*Inode{t.Root}
	names := strings.Split(path, "/")
	for links := 0; len(names) > 0; {
		name, dir := names[0], above[len(above)-1]
		names = names[1:]
		switch {
		case !dir.IsDir():
			return nil, nil
		case name == "" || name == ".":
			continue
		case name == "..":
			above = above[:max(1, len(above)-1)]
			continue
		}
		n := dir.Child(name)
		if n == nil {
			return nil, nil
		}
		if n.Mode.Type() != Symlink || len(names) == 0 && !followLast {
			above = append(above, n)
			continue
		}
		if links++; links > maxSymlinks {
			return nil, errors.New("too many levels of symbolic links")
		}
		if strings.HasPrefix(n.Target(), "/") {
			above = above[:1]
		}
		names = slices.Concat(strings.Split(n.Target(), "/"), names)
	}
	return above[len(above)-1], nil
}
