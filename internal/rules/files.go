package rules

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/textfile"
)

// maxSymlinks is Linux's limit on the links that one path leads through.
const maxSymlinks = 40

// resolve returns the inode at path, or nil. Symlinks lead nowhere but into the tree.
func resolve(root *tree.Inode, path string, followLast bool) (*tree.Inode, error) {
	above := []*tree.Inode{root}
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
		if n.Mode.Type() != tree.Symlink || len(names) == 0 && !followLast {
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

// treeFiles reads files of the tree.
type treeFiles struct {
	root    *tree.Inode
	content func(tree.DataID) tree.Content
}

func (f *treeFiles) open(path string) (io.ReadCloser, error) {
	n, err := resolve(f.root, path, true)
	switch {
	case err != nil:
	case n == nil:
		err = fs.ErrNotExist
	case n.Mode.Type() != tree.Regular:
		err = errors.New("not a regular file")
	case n.Data == tree.NoData:
		return io.NopCloser(bytes.NewReader(nil)), nil
	default:
		return f.content(n.Data).Open()
	}
	return nil, fmt.Errorf("%s in the source: %w", path, err)
}

// maxSettingsSize is the limit on the source's passwd, group and SELinux config files.
const maxSettingsSize = 64 << 20

func (f *treeFiles) readText(path string) (*textfile.File, error) {
	r, err := f.open(path)
	if err != nil {
		return nil, err
	}
	file, err := textfile.Decode(path, r, maxSettingsSize)
	return file, errors.Join(err, r.Close())
}
