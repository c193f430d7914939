package load

import (
	"errors"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/internal/base/tally"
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
		// Linux would list such an ACL, and then fail to read it.
		if held := slices.DeleteFunc(m.Xattrs, func(attr xattr.Attr) bool { return !canHold(&m.Meta, attr.Name) }); len(held) < len(m.Xattrs) {
			m.Xattrs = held
			m.Lose(lostACL)
		}
	case tree.CharDevice, tree.BlockDevice:
		if m.Meta.Device, err = MakeDevice(m.Major, m.Minor); err != nil {
			return err
		}
	}
	if l.SetXattrs(&m.Meta, m.Xattrs) {
		m.Lose(tally.DenialLost)
	}
	return nil
}

// Lose notes a warning about the member, once.
func (m *Member) Lose(loss string) {
	if !slices.Contains(m.Losses, loss) {
		m.Losses = append(m.Losses, loss)
	}
}

// Warn records what is lost of a member that is not excluded.
func (l *Loader) Warn(m *Member) {
	for _, loss := range m.Losses {
		l.Tree.Warn(loss, func() string { return strings.Clone(m.Path) })
	}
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
		path, name = path[:max(i, 0)], path[i+1:]
		if name != "" && name != "." {
			return path, name, nil
		}
	}
	return "", "", nil
}

// ErrUnknownType is for what another system has, such as a door.
var ErrUnknownType = errors.New("Linux has no such type of file") //nolint:staticcheck // a proper noun
