package load

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// ACLTexts holds a member's ACLs in text form, in the order of aclNames.
type ACLTexts [2]string

var aclNames = ACLTexts{xattr.AccessACL, xattr.DefaultACL}

// SetXattrs gives n, whose mode is set, the xattrs of its source.
func (l *Loader) SetXattrs(n *tree.Inode, attrs []xattr.Attr) {
	if !l.NoXattrs {
		n.Xattrs = l.Tree.Xattrs.Intern(attrs)
		return
	}
	for _, attr := range attrs {
		if attr.Name != xattr.AccessACL {
			continue
		}
		if acl, err := xattr.DecodeACL(attr.Value); err == nil {
			n.Mode = tree.Mode(acl.ModeWithout(uint16(n.Mode)))
		}
	}
}

// setACLs applies the ACLs that a member has only as text.
func (l *Loader) setACLs(n *tree.Inode, m *Member) error {
	for i, text := range m.ACLs {
		name := aclNames[i]
		if _, binary := n.Xattrs.Get(name); text == "" || binary {
			continue
		}
		named := false
		acl, err := xattr.ParseACL(text, func(string, bool) (uint32, error) {
			named = true
			return 0, nil
		})
		if err != nil {
			return err
		}
		if named && !l.NoXattrs {
			if l.namedACLs == nil {
				l.namedACLs = make(map[*tree.Inode]ACLTexts)
			}
			pending := l.namedACLs[n]
			pending[i] = strings.Clone(text)
			l.namedACLs[n] = pending
		} else {
			l.setACL(n, name, acl)
		}
	}
	return nil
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
	accounts := make(map[string]map[string]uint32)
	lookUp := func(name string, group bool) (_ uint32, err error) {
		path := "/etc/passwd"
		if group {
			path = "/etc/group"
		}
		if accounts[path] == nil {
			if accounts[path], err = l.readAccounts(path); err != nil {
				return 0, fmt.Errorf("%s in the source: %w", path, err)
			}
		}
		id, ok := accounts[path][name]
		if !ok {
			return 0, fmt.Errorf("the name has no number, and %s in the source does not list it", path)
		}
		return id, nil
	}
	for _, n := range l.Tree.Inodes {
		for i, text := range l.namedACLs[n] {
			acl, err := xattr.ParseACL(text, lookUp)
			if err != nil {
				return fmt.Errorf("%s: %w", Quote(l.Tree.PathOf(n)), err)
			}
			l.setACL(n, aclNames[i], acl)
		}
	}
	return nil
}

// readAccounts returns the numbers in a passwd or group file of the tree, by name.
func (l *Loader) readAccounts(path string) (map[string]uint32, error) {
	ids := make(map[string]uint32)
	n := FindFollowing(l.Tree.Root, path)
	if n == nil || n.Size == 0 {
		return ids, nil
	}
	if n.Size > maxAccountsSize {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", maxAccountsSize)
	}
	i := slices.IndexFunc(l.held, func(held heldData) bool { return held.inode == n })
	if i < 0 {
		return nil, errors.New("it is a link to a file that has already gone by")
	}
	data, err := ReadAll(l.held[i].content, n.Size)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(string(data)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 4)
		if _, earlier := ids[fields[0]]; len(fields) < 3 || earlier {
			continue
		}
		if id, err := strconv.ParseUint(fields[2], 10, 32); err == nil {
			ids[fields[0]] = uint32(id)
		}
	}
	return ids, nil
}
