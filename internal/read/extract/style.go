package extract

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/xattr"
)

// Style says where a Plan's output departs from the image, as other tools' flags ask. The zero
// value restores everything, and replaces what is in the way.
type Style struct {
	// Xattr, if set, picks the xattrs to keep by their names.
	Xattr func(name string) bool

	// These are for a directory.
	NoOwners bool                      // all belongs to whoever extracts it, and that is no loss
	Mode     func(tree.Mode) tree.Mode // if set, changes permissions, as a umask does
	Time     *tree.Time                // for every entry
	Existing Existing

	// These are for a tar.
	TarRoot  string // the root's name; "" means "."
	Rootless bool   // the root has no member, and its entries have no prefix
	NoSparse bool   // holes are written out as zeros
}

// Existing says what becomes of a name that the directory already has. The directory itself may
// always exist.
type Existing uint8

// The choices.
const (
	Replace          Existing = iota // directories merge, and the rest is replaced
	MergeDirectories                 // directories merge, and the rest is an error
	Refuse
)

// NotCreated is the warning for an entry of a type that the host does not let this process make.
func NotCreated(mode tree.Mode) string {
	return "could not create an entry of type " + mtree.TypeName(mode)
}

func (s *Style) permissions(mode tree.Mode) tree.Mode {
	if s.Mode != nil {
		mode = s.Mode(mode)
	}
	return mode & tree.PermMask
}

func (s *Style) pickXattrs(attrs []xattr.Attr) []xattr.Attr {
	if s.Xattr == nil {
		return attrs
	}
	return slices.DeleteFunc(attrs, func(attr xattr.Attr) bool { return !s.Xattr(attr.Name) })
}

// tarName returns the member's name for a path such as "/etc/passwd", without a final slash.
func (s *Style) tarName(path string) string {
	if s.Rootless {
		return path[1:]
	}
	return cmp.Or(s.TarRoot, ".") + strings.TrimSuffix(path, "/")
}
