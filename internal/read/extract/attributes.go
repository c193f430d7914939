package extract

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"syscall"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/tally"
	"github.com/mkimg/mkimg/xattr"
)

const setuid, setgid = 0o4000, 0o2000

// attributes sets those of one file on the host, never through a symlink.
type attributes interface {
	chown(uid, gid uint32) error
	setXattr(name, value string) error
	chmod(permissions tree.Mode) error
	setTime(t tree.Time) error
}

// refused reports whether the host lacks the right or the means to do something. Any other error,
// such as a failing disk, ends the extraction.
func refused(err error) bool {
	return errors.Is(err, syscall.EPERM) || errors.Is(err, errors.ErrUnsupported)
}

// unfit is refused for attributes, of which a host may also turn down the value: an id outside its
// user namespace, a label that its policy lacks, an xattr larger than its file system holds.
func unfit(err error) bool {
	for _, kind := range [...]error{syscall.EACCES, syscall.EINVAL, syscall.ERANGE, syscall.E2BIG, syscall.ENOSPC, syscall.EOVERFLOW} {
		if errors.Is(err, kind) {
			return true
		}
	}
	return refused(err)
}

// note makes a warning of an attribute that the host turned down, and an error of any other failure.
func (x *extraction) note(e *entry, what string, err error) error {
	if err == nil {
		return nil
	}
	if !unfit(err) {
		return x.fail("set "+what+" of", e, err)
	}
	x.losses.add(e, fmt.Sprintf("could not set %s (%v)", what, cause(err)))
	return nil
}

// restore sets the owner first, since changing it clears setuid and capabilities, and the mode after
// the xattrs, since without root they need a file that can be written.
func (x *extraction) restore(e *entry, target attributes) error {
	n := e.node
	mode := x.style.permissions(n.Mode)

	var err error
	switch {
	case x.style.NoOwners:
	case n.UID == math.MaxUint32 || n.GID == math.MaxUint32: // to chown, all ones mean no change
		err = syscall.EINVAL
	default:
		err = target.chown(n.UID, n.GID)
	}
	if err != nil && !n.IsDir() && mode&(setuid|setgid) != 0 {
		mode &^= setuid | setgid
		x.losses.add(e, "left out setuid and setgid, which would have been those of another owner")
	}
	if err := x.note(e, "the owner", err); err != nil {
		return err
	}
	mode, err = x.restoreXattrs(e, target, mode)
	if err != nil {
		return err
	}
	if needed := readBits(n.Mode); x.keepReadable && mode&needed != needed {
		mode |= needed
		x.losses.add(e, "let the owner read what the mode does not, so that it can be built from")
	}
	if n.Mode.Type() != tree.Symlink {
		if err := x.note(e, "the mode", target.chmod(mode)); err != nil {
			return err
		}
	}
	return x.note(e, "the time", target.setTime(*cmp.Or(x.style.Time, &n.Mtime)))
}

// readBits returns what an owner needs to read a file of this type into an image.
func readBits(mode tree.Mode) tree.Mode {
	switch mode.Type() {
	case tree.Directory:
		return 0o500
	case tree.Regular:
		return 0o400
	default:
		return 0
	}
}

// restoreXattrs returns the mode to set: if the ACL is lost, the group's bits must not stay the mask's.
func (x *extraction) restoreXattrs(e *entry, target attributes, mode tree.Mode) (tree.Mode, error) {
	attrs, err := e.node.Xattrs()
	if err != nil {
		return 0, e.fail("read", err)
	}
	attrs = x.style.pickXattrs(attrs)
	for i, attr := range attrs {
		if last := len(attrs) - 1; attr.Name == xattr.AccessACL { // it sets the mode too
			attrs[i], attrs[last] = attrs[last], attr
			attr = attrs[i]
		}
		err := target.setXattr(attr.Name, attr.Value)
		if err == nil {
			continue
		}
		if attr.Name == xattr.AccessACL {
			if acl, err := xattr.DecodeACL(attr.Value); err == nil {
				mode = tree.Mode(acl.ModeWithout(uint16(mode)))
				if acl.Denies() {
					x.losses.add(e, tally.DenialLost)
				}
			}
		}
		if err := x.note(e, "the xattr "+attr.Name, err); err != nil {
			return 0, err
		}
	}
	return mode, nil
}
