package lookup

import (
	"io/fs"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// Lookup opens the inode at a path. If the last name is a symlink, that is what it returns.
func (img *Image) Lookup(path string) (*Node, error) {
	n, err := img.resolve(path, keepLink)
	return n, pathError("lookup", path, err)
}

// Resolve is Lookup that also follows a symlink at the end.
func (img *Image) Resolve(path string) (*Node, error) {
	n, err := img.resolve(path, followLink)
	return n, pathError("lookup", path, err)
}

func pathError(op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

// lastName says what to do with the last name of a path.
type lastName uint8

const (
	keepLink lastName = iota
	followLink
	// wantXattrs is followLink, but an inode known to have no xattrs is not opened: the Node is nil.
	wantXattrs
)

func (img *Image) resolve(path string, last lastName) (*Node, error) {
	var room [16]*Node
	trail := append(room[:0], img.root) // ".." goes back along it, whatever the image says
	for links := 0; path != ""; {
		name, rest, more := strings.Cut(path, "/")
		path = rest
		dir := trail[len(trail)-1]
		if name == "" || name == "." {
			continue
		}
		if name == ".." {
			trail = trail[:max(len(trail)-1, 1)]
			continue
		}
		id, err := dir.find(name)
		if err != nil || !more && last == wantXattrs && img.knownBare(id) {
			return nil, err
		}
		n, err := img.Node(id)
		switch {
		case err != nil:
			return nil, err
		case n.Mode.Type() == tree.Symlink && (more || last != keepLink):
			links++
			if links > MaxSymlinks {
				return nil, ExceedsLimit(MaxSymlinks, "symlinks in a path")
			}
			path, err = n.follow(rest, more)
			if err != nil {
				return nil, err
			}
			if path[0] == '/' {
				trail = trail[:1]
			}
		case more && !n.IsDir():
			return nil, errNotDirectory
		default:
			trail = append(trail, n)
		}
	}
	return trail[len(trail)-1], nil
}

// follow returns the path that is left to resolve after a symlink.
func (n *Node) follow(rest string, more bool) (string, error) {
	target, err := n.Target()
	switch {
	case err != nil:
		return "", err
	case target == "":
		return "", fs.ErrNotExist
	case more:
		return target + "/" + rest, nil
	}
	return target, nil
}
