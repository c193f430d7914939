package load

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/accounts"
	"github.com/mkimg/mkimg/internal/base/tally"
	"github.com/mkimg/mkimg/xattr"
)

// ACLTexts holds a member's ACLs in text form, in the order of aclNames.
type ACLTexts [2]string

var aclNames = ACLTexts{xattr.AccessACL, xattr.DefaultACL}

const lostACL = "an ACL on a symlink, or a default ACL on what is no directory, is left out"

// canHold reports whether Linux lets n have the xattr of that name, as far as ACLs go.
func canHold(n *tree.Inode, name string) bool {
	return (name != xattr.AccessACL || n.Mode.Type() != tree.Symlink) && (name != xattr.DefaultACL || n.IsDir())
}

// SetXattrs gives n, whose mode is set, the xattrs of its source. It reports whether leaving them
// out lost an ACL that denies, which the caller warns of with tally.DenialLost.
func (l *Loader) SetXattrs(n *tree.Inode, attrs []xattr.Attr) (lostDenial bool) {
	if !l.NoXattrs {
		n.Xattrs = l.Tree.Xattrs.Intern(attrs)
		return false
	}
	for _, attr := range attrs {
		if attr.Name != xattr.AccessACL {
			continue
		}
		if acl, err := xattr.DecodeACL(attr.Value); err == nil {
			n.Mode, lostDenial = tree.Mode(acl.ModeWithout(uint16(n.Mode))), acl.Denies()
		}
	}
	return lostDenial
}

// setACLs applies the ACLs that a member has only as text. One with names waits for the tree's end,
// since the passwd file may come last.
func (l *Loader) setACLs(n *tree.Inode, m *Member) error {
	for i, text := range m.ACLs {
		name := aclNames[i]
		if text == "" || slices.ContainsFunc(m.Xattrs, func(attr xattr.Attr) bool { return attr.Name == name }) {
			continue
		}
		acl, hasNames, err := parseWithoutAccounts(text)
		if err != nil {
			return err
		}
		if !canHold(n, name) {
			m.Lose(lostACL)
			continue
		}
		if l.NoXattrs && name == xattr.AccessACL && acl.Denies() {
			m.Lose(tally.DenialLost)
		}
		if !hasNames || l.NoXattrs {
			l.setACL(n, name, acl)
			continue
		}
		if l.namedACLs == nil {
			l.namedACLs = make(map[*tree.Inode]ACLTexts)
		}
		pending := l.namedACLs[n]
		pending[i] = strings.Clone(text)
		l.namedACLs[n] = pending
	}
	return nil
}

// parseWithoutAccounts gives each name a stand-in for its number. They differ, as those of an ACL
// must, and lie above 2^31, where no system makes accounts.
func parseWithoutAccounts(text string) (acl xattr.ACL, hasNames bool, err error) {
	standIn := uint32(0xFFF0_0000)
	acl, err = xattr.ParseACL(text, func(string, bool) (uint32, error) {
		hasNames = true
		standIn++
		return standIn, nil
	})
	return acl, hasNames, err
}

// setACL does what Linux does when it is given an ACL.
func (l *Loader) setACL(n *tree.Inode, name string, acl xattr.ACL) {
	if name == xattr.AccessACL {
		n.Mode = tree.Mode(acl.Mode(uint16(n.Mode)))
		if l.NoXattrs {
			n.Mode = tree.Mode(acl.ModeWithout(uint16(n.Mode)))
		}
		if acl.IsMinimal() {
			return
		}
	}
	if !l.NoXattrs && !acl.IsEmpty() {
		n.Xattrs = l.Tree.Xattrs.With(n.Xattrs, xattr.Attr{Name: name, Value: acl.Encode()})
	}
}

func (l *Loader) resolveNamedACLs() error {
	if len(l.namedACLs) == 0 {
		return nil
	}
	known := accounts.DB{Open: l.openHeld}
	for _, n := range l.Tree.Inodes {
		for i, text := range l.namedACLs[n] {
			acl, err := xattr.ParseACL(text, known.ID)
			if err != nil {
				return fmt.Errorf("%s: %w", Quote(l.Tree.PathOf(n)), err)
			}
			l.setACL(n, aclNames[i], acl)
		}
	}
	return nil
}
