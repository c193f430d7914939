package rules

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/xattr"
)

// set gives n what a record says. complete means that the record lists all of n's xattrs.
func (e *editor) set(n *tree.Inode, r *mtree.Record, complete bool) error {
	if err := e.setOwner(n, r); err != nil {
		return err
	}
	if r.Has(mtree.KeyMode) {
		n.Mode = n.Mode.Type() | r.Mode&tree.PermMask
	}
	if r.Has(mtree.KeyTime) {
		n.Mtime = r.Mtime
	}
	if r.Has(mtree.KeyFlags) {
		e.tree.Warn("flags= in the manifest has no place in an image", func() string { return r.Path })
	}
	if err := e.setBody(n, r); err != nil {
		return err
	}
	if !complete {
		return e.addXattrs(n, r)
	}
	// Such a manifest stands in for the source, so the same xattrs are left out of it.
	n.Xattrs = e.tree.Xattrs.Intern(r.Xattrs)
	e.followMode(n, r)
	e.rules.xattrs.strip(e.tree, n)
	return nil
}

func (e *editor) setOwner(n *tree.Inode, r *mtree.Record) (err error) {
	if r.Has(mtree.KeyUID) {
		n.UID = r.UID
	} else if r.User != "" {
		if n.UID, err = e.accounts.ID(r.User, false); err != nil {
			return err
		}
	}
	if r.Has(mtree.KeyGID) {
		n.GID = r.GID
	} else if r.Group != "" {
		n.GID, err = e.accounts.ID(r.Group, true)
	}
	return err
}

// setBody sets what only one type of file has.
func (e *editor) setBody(n *tree.Inode, r *mtree.Record) error {
	switch kind := n.Mode.Type(); {
	case kind == tree.CharDevice || kind == tree.BlockDevice:
		if r.Has(mtree.KeyDevice) {
			n.Device = r.Device
		}
	case r.Device != 0:
		return fmt.Errorf("device= does not go with type=%s", mtree.TypeName(kind))
	case kind == tree.Symlink && r.Target != "":
		if n.Target() != "" && n.Target() != r.Target {
			e.tree.Note("link= in the manifest replaces a symlink's target", func() string { return r.Path })
		}
		n.SetTarget(r.Target)
	case kind == tree.Regular && r.Contents != "":
		return e.setData(n, r.Contents)
	}
	return nil
}

func (e *editor) setData(n *tree.Inode, hostPath string) error {
	f, err := os.Open(hostPath)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if n.Size > 0 {
		return errors.New("contents= is for a new or empty file; lay a second source over this one to replace data")
	}
	n.Size = info.Size()
	if n.Size > 0 {
		if n.Data, err = e.store.AddStream(n.Size, f); err != nil {
			return fmt.Errorf("%s: %w", hostPath, err)
		}
	}
	if more, _ := f.Read(make([]byte, 1)); more > 0 {
		return fmt.Errorf("%s grew while it was read", hostPath)
	}
	return nil
}

// addXattrs acts as chmod, setfattr and setfacl would, in that order.
func (e *editor) addXattrs(n *tree.Inode, r *mtree.Record) error {
	e.followMode(n, r)
	if len(r.Xattrs) == 0 {
		return nil
	}
	n.Xattrs = e.tree.Xattrs.Intern(slices.Concat(n.Xattrs.Attrs(), r.Xattrs))
	for _, attr := range r.Xattrs {
		switch {
		case attr.Name == xattr.SELinux:
			e.labelled[n] = true
		case attr.Name == xattr.DefaultACL && !n.IsDir():
			return errors.New("only a directory can have a default ACL")
		case attr.Name == xattr.AccessACL && n.Mode.Type() == tree.Symlink:
			return errors.New("a symlink cannot have an ACL")
		case attr.Name == xattr.AccessACL:
			acl, _ := accessACL(n)
			n.Mode = tree.Mode(acl.Mode(uint16(n.Mode)))
			if acl.IsMinimal() {
				removeXattr(e.tree, n, xattr.AccessACL)
			}
		}
	}
	return nil
}

// followMode brings an access ACL in line with the mode that a record gives.
func (e *editor) followMode(n *tree.Inode, r *mtree.Record) {
	mode := uint16(n.Mode)
	if acl, ok := accessACL(n); ok && r.Has(mtree.KeyMode) && acl.Mode(mode) != mode {
		n.Xattrs = e.tree.Xattrs.With(n.Xattrs, xattr.Attr{Name: xattr.AccessACL, Value: acl.Chmod(mode).Encode()})
	}
}
