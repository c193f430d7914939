package source

import (
	"errors"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// member is an entry that names its own path, as in an archive. Its strings may point into a
// parser's buffers, so whatever is kept must be copied.
type member struct {
	path string
	meta tree.Inode // without xattrs, target and device

	isLink       bool   // a hard link, of which only path and target count
	target       string // of a hard link or a symlink
	major, minor uint64

	xattrs []xattr.Attr // of two with one name the later wins
	acls   aclTexts
	losses []string // warnings, which count unless the member is excluded

	data memberData // of a regular file that is not empty
}

// memberData hands a member's data to the loader.
type memberData interface {
	addTo(l *loader, n *tree.Inode, need need) error
}

// complete fills in the rest of m.meta.
func (m *member) complete(l *loader) (err error) {
	switch m.meta.Mode.Type() {
	case tree.Symlink:
		if err := checkTarget(m.target); err != nil {
			return err
		}
		m.meta.SetTarget(l.keepName(m.target))
	case tree.CharDevice, tree.BlockDevice:
		if m.meta.Device, err = makeDevice(m.major, m.minor); err != nil {
			return err
		}
	}
	l.setXattrs(&m.meta, m.xattrs)
	return nil
}

// splitPath returns the last name of a path, which is "" for the root, and all before it.
func splitPath(path string) (dir, name string, err error) {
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
