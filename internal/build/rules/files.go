package rules

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

// treeFiles reads files of the tree.
type treeFiles struct {
	tree *tree.Tree
	kept map[tree.DataID]tree.Content
}

func (f *treeFiles) open(path string) (io.ReadCloser, error) {
	n, err := f.tree.Resolve(path, true)
	switch {
	case err != nil:
	case n == nil:
		err = fs.ErrNotExist
	case n.Mode.Type() != tree.Regular:
		err = errors.New("not a regular file")
	case n.Data == tree.NoData:
		return io.NopCloser(bytes.NewReader(nil)), nil
	case f.kept[n.Data] == nil:
		err = errors.New("it links to a file of another name, whose data has gone by")
	default:
		return f.kept[n.Data].Open()
	}
	return nil, fmt.Errorf("%s in the source: %w", path, err)
}

// maxSettingsSize is the limit on the source's SELinux config file.
const maxSettingsSize = 64 << 20

func readText(open func(string) (io.ReadCloser, error), path string) (*textfile.File, error) {
	r, err := open(path)
	if err != nil {
		return nil, err
	}
	file, err := textfile.Decode(path, r, maxSettingsSize)
	return file, errors.Join(err, r.Close())
}
