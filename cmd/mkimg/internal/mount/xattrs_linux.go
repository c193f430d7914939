package mount

import (
	"os"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/xattr"
)

// hasACLs reports whether an image's format can hold any.
func hasACLs(img *lookup.Image) bool { return img.Format().Name == "erofs" }

// inFirstUserNamespace reports whether uid 0 here is the real root, who alone may see trusted xattrs.
func inFirstUserNamespace() bool {
	mapping, err := os.ReadFile("/proc/self/uid_map")
	return err != nil || strings.Join(strings.Fields(string(mapping)), " ") == "0 0 4294967295"
}

func (f *fileSystem) GetXAttr(_ <-chan struct{}, in *fuse.InHeader, name string, dest []byte) (uint32, fuse.Status) {
	key := lookup.NewXattrKey(name)
	namespace, _ := key.Split()
	// The kernel's own drivers answer so too, and ls then stops asking for ACLs.
	if namespace == xattr.Foreign || (name == xattr.AccessACL || name == xattr.DefaultACL) && !hasACLs(f.image) {
		return 0, fuse.ENOTSUP
	}
	n, err := f.node(in)
	if err != nil {
		return 0, f.damaged("getxattr", err)
	}
	switch value, found, err := n.Xattr(key); {
	case err != nil:
		return 0, f.damaged("getxattr of "+name, err)
	case found:
		return fit(dest, value)
	}
	return 0, fuse.ENODATA
}

func (f *fileSystem) ListXAttr(_ <-chan struct{}, in *fuse.InHeader, dest []byte) (uint32, fuse.Status) {
	n, err := f.node(in)
	if err != nil {
		return 0, f.damaged("listxattr", err)
	}
	attrs, err := n.Xattrs()
	if err != nil {
		return 0, f.damaged("listxattr", err)
	}
	var names []byte
	for _, attr := range attrs {
		namespace, _ := xattr.Split(attr.Name)
		hidden := namespace == xattr.Foreign || namespace == xattr.Trusted && (in.Uid != 0 || !f.showsTrusted)
		if !hidden {
			names = append(append(names, attr.Name...), 0)
		}
	}
	return fit(dest, names)
}

// fit gives the size of a value that does not fit, which is how a caller asks for it.
func fit(dest, value []byte) (uint32, fuse.Status) {
	if copy(dest, value) < len(value) {
		return uint32(len(value)), fuse.ERANGE
	}
	return uint32(len(value)), fuse.OK
}
