package load

import (
	"errors"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/xattr"
)

// Member is an entry that names its own path, as in an archive. Its strings may point into a
// parser's buffers, so whatever is kept must be copied.
type Member struct {
	Path string
	Meta tree.Inode // without xattrs, target and device

	IsLink       bool   // a hard link, of which only path and target count
	Target       string // of a hard link or a symlink
	Major, Minor uint64

	Xattrs []xattr.Attr // of two with one name the later wins
	ACLs   ACLTexts
	Losses []string // warnings, which count unless the member is excluded

	Data Data // of a regular file that is not empty
}

// Data hands a member's data to the loader.
type Data interface {
	AddTo(l *Loader, n *tree.Inode, need Need) error
}

// Complete fills in the rest of m.meta.
func (m *Member) Complete(l *Loader) (err error) {
	switch m.Meta.Mode.Type() {
	case tree.Symlink:
		if err := linux.CheckTarget(m.Target); err != nil {
			return err
		}
		m.Meta.SetTarget(l.KeepName(m.Target))
	case tree.CharDevice, tree.BlockDevice:
		if m.Meta.Device, err = MakeDevice(m.Major, m.Minor); err != nil {
			return err
		}
	}
	l.SetXattrs(&m.Meta, m.Xattrs)
	return nil
}

// SplitPath returns the last name of a path, which is "" for the root, and all before it.
func SplitPath(path string) (dir, name string, err error) {
	if strings.Contains(path, "..") {
		for name := range strings.SplitSeq(path, "/") {
			if name == ".." {
				return "", "", errors.New(`a path must not hold ".."`)
			}
		}
	}
	for path != "" {
		i := strings.LastIndexByte(path, '/')
		if path, name = path[:max(i, 0)], path[i+1:]; name != "" && name != "." {
			return path, name, nil
		}
	}
	return "", "", nil
}

var ErrUnknownType = errors.New("Linux has no such type of file") //nolint:staticcheck // a proper noun
