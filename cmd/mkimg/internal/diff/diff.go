package diff

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/read/layer"
	"github.com/mkimg/mkimg/xattr"
)

// Kind is a way in which a path can differ.
type Kind string

// The kinds of difference.
const (
	Removed Kind = "removed" // only A has the path
	Added   Kind = "added"   // only B has it
	Type    Kind = "type"
	Mode    Kind = "mode"
	Owner   Kind = "owner"
	Mtime   Kind = "mtime"
	Target  Kind = "target"
	Device  Kind = "device"
	Xattr   Kind = "xattr"
	Links   Kind = "links" // which paths are hard links to each other
	Data    Kind = "data"
)

// ACL is only for Options.Ignore. It stands for the Xattr differences that are in ACLs, and for the
// narrower mode that a file gets when it loses one.
const ACL Kind = "acl"

// Kinds lists all that can be ignored.
var Kinds = []Kind{Removed, Added, Type, Mode, Owner, Mtime, Target, Device, Xattr, ACL, Links, Data}

// Difference is one way in which one path differs. A and B describe its sides, and are "" for a side
// that lacks the thing.
type Difference struct {
	Path string `json:"path"`
	Kind Kind   `json:"kind"`
	// Detail is an xattr's name, or where data first differs.
	Detail string `json:"detail,omitempty"`
	A      string `json:"a"`
	B      string `json:"b"`
}

// Line returns the difference as text, given the names of the sides.
func (d Difference) Line(a, b string) string {
	what := strings.TrimSpace(string(d.Kind) + " " + d.Detail)
	switch {
	case d.Kind == Removed:
		return fmt.Sprintf("%s: only in %s", d.Path, a)
	case d.Kind == Added:
		return fmt.Sprintf("%s: only in %s", d.Path, b)
	case d.B == "":
		return fmt.Sprintf("%s: %s: %s only in %s", d.Path, what, d.A, a)
	case d.A == "":
		return fmt.Sprintf("%s: %s: %s only in %s", d.Path, what, d.B, b)
	}
	return fmt.Sprintf("%s: %s: %s in %s, %s in %s", d.Path, what, d.A, a, d.B, b)
}

// Options say what counts as a difference.
type Options struct {
	Ignore []Kind
	// WholeSeconds leaves out fractions of a second, which SquashFS does not keep.
	WholeSeconds bool
	Workers      int // that compare data; at least 1
}

// side is one of the trees, with its data.
type side struct {
	tree  *tree.Tree
	store *source.DeferredStore
	first map[*tree.Inode]string // of the paths that both sides have, for inodes with several
}

// Sources returns the differences between the trees that two lists of sources make, in the order of
// a walk. Below a path that one side lacks, or where it has no directory, it does not look.
func Sources(ctx context.Context, a, b []source.Source, options Options) ([]Difference, error) {
	c := comparison{options: options, differences: []Difference{}}
	for i, sources := range [...][]source.Source{a, b} {
		s := side{tree.New(), source.NewDeferredStore(nil), map[*tree.Inode]string{}}
		defer s.store.Close()
		if err := source.Load(ctx, s.tree, s.store, source.LoadOptions{Jobs: options.Workers, OpenImage: layer.Open}, sources...); err != nil {
			return nil, err
		}
		s.tree.Freeze()
		c.sides[i] = s
	}
	c.compare("/", c.sides[0].tree.Root, c.sides[1].tree.Root)
	if err := c.compareData(ctx); err != nil {
		return nil, err
	}
	slices.SortStableFunc(c.differences, func(x, y Difference) int {
		return strings.Compare(strings.ReplaceAll(x.Path, "/", "\x00"), strings.ReplaceAll(y.Path, "/", "\x00"))
	})
	return c.differences, nil
}

type comparison struct {
	options     Options
	sides       [2]side
	differences []Difference
	files       []filePair // whose data is yet to be compared
}

func (c *comparison) wants(kind Kind) bool { return !slices.Contains(c.options.Ignore, kind) }

func (c *comparison) add(d Difference) {
	isACL := d.Kind == Xattr && (d.Detail == xattr.AccessACL || d.Detail == xattr.DefaultACL)
	if c.wants(d.Kind) && (!isACL || c.wants(ACL)) {
		c.differences = append(c.differences, d)
	}
}

// differ adds a difference if two values are unequal.
func differ[T comparable](c *comparison, path string, kind Kind, a, b T, text func(T) string) {
	if a != b {
		c.add(Difference{Path: path, Kind: kind, A: text(a), B: text(b)})
	}
}

func (c *comparison) compare(path string, a, b *tree.Inode) {
	if a.Mode.Type() != b.Mode.Type() {
		differ(c, path, Type, a.Mode, b.Mode, typeText)
		return
	}
	if c.wants(ACL) || modeWithoutACL(a) != modeWithoutACL(b) {
		differ(c, path, Mode, a.Mode, b.Mode, modeText)
	}
	differ(c, path, Owner, [2]uint32{a.UID, a.GID}, [2]uint32{b.UID, b.GID}, ownerText)
	differ(c, path, Mtime, c.time(a), c.time(b), timeText)
	c.compareXattrs(path, a, b)
	if a.IsDir() {
		c.compareEntries(strings.TrimSuffix(path, "/"), a, b)
		return
	}
	differ(c, path, Links, c.sides[0].linkedTo(path, a), c.sides[1].linkedTo(path, b), linkText)
	switch a.Mode.Type() {
	case tree.Symlink:
		differ(c, path, Target, a.Target(), b.Target(), valueText)
	case tree.CharDevice, tree.BlockDevice:
		differ(c, path, Device, a.Device, b.Device, deviceText)
	case tree.Regular:
		differ(c, path, Data, a.Size, b.Size, sizeText)
		if a.Size == b.Size && a.Size > 0 && c.wants(Data) {
			c.files = append(c.files, filePair{path, a, b})
		}
	}
}

// modeWithoutACL returns the mode that n gets in a format that has no ACLs.
func modeWithoutACL(n *tree.Inode) tree.Mode {
	value, _ := n.Xattrs.Get(xattr.AccessACL)
	acl, err := xattr.DecodeACL(value)
	if err != nil || acl.IsEmpty() {
		return n.Mode
	}
	return tree.Mode(acl.ModeWithout(uint16(n.Mode)))
}

func (c *comparison) time(n *tree.Inode) tree.Time {
	if c.options.WholeSeconds {
		return tree.Time{Sec: n.Mtime.Sec}
	}
	return n.Mtime
}

// linkedTo returns an earlier path of n, or "" if this is its first.
func (s side) linkedTo(path string, n *tree.Inode) string {
	first, met := s.first[n]
	if !met && n.Nlink > 1 {
		s.first[n] = path
	}
	return first
}

func (c *comparison) compareXattrs(path string, a, b *tree.Inode) {
	for _, attr := range a.Xattrs.Attrs() {
		if other, ok := b.Xattrs.Get(attr.Name); !ok {
			c.add(Difference{path, Xattr, attr.Name, xattrText(attr.Name, attr.Value), ""})
		} else if other != attr.Value {
			c.add(Difference{path, Xattr, attr.Name, xattrText(attr.Name, attr.Value), xattrText(attr.Name, other)})
		}
	}
	for _, attr := range b.Xattrs.Attrs() {
		if _, ok := a.Xattrs.Get(attr.Name); !ok {
			c.add(Difference{path, Xattr, attr.Name, "", xattrText(attr.Name, attr.Value)})
		}
	}
}

func (c *comparison) compareEntries(prefix string, a, b *tree.Inode) {
	for _, e := range b.Entries() {
		if a.Child(e.Name) == nil {
			c.add(Difference{Path: prefix + "/" + e.Name, Kind: Added, B: typeText(e.Inode.Mode)})
		}
	}
	for _, e := range a.Entries() {
		if other := b.Child(e.Name); other != nil {
			c.compare(prefix+"/"+e.Name, e.Inode, other)
		} else {
			c.add(Difference{Path: prefix + "/" + e.Name, Kind: Removed, A: typeText(e.Inode.Mode)})
		}
	}
}
