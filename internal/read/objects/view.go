// Package objects reads a composefs image together with its object store, as the tree that it was
// built from: stubs get their data, and what was added for overlayfs is taken out again.
package objects

import (
	"errors"
	"hash/maphash"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/overlay"
	"github.com/mkimg/mkimg/xattr"
)

// view is a lookup.Backend over that of the image alone.
type view struct {
	lookup.Backend
	dir  string
	seed maphash.Seed

	lock    sync.Mutex
	checked map[lookup.ID]*object // those of more than one piece
}

// Open returns the view of image, whose objects are in dir.
func Open(storage *lookup.Storage, image lookup.Backend, dir string) (lookup.Backend, error) {
	magic := make([]byte, len(overlay.ComposefsMagic))
	if err := storage.Read(magic, 0); err != nil {
		return nil, err
	}
	if string(magic) != overlay.ComposefsMagic {
		return nil, errors.New("an object store was given, but this is no composefs image")
	}
	if _, err := os.Stat(dir + string(os.PathSeparator) + "."); err != nil {
		return nil, err
	}
	return &view{Backend: image, dir: dir, seed: maphash.MakeSeed(), checked: make(map[lookup.ID]*object)}, nil
}

func (v *view) Format() lookup.Format {
	format := v.Backend.Format()
	format.Filters = lookup.NoFilters // the stored ones are of the escaped names
	return format
}

func (v *view) Inode(id lookup.ID) (*lookup.Inode, error) {
	n, err := v.Backend.Inode(id)
	if err != nil || n.Mode.Type() != tree.Regular || n.Size > 0 {
		return n, err
	}
	_, isWhiteout, err := v.stored(n, overlay.MarkPrefixes[0]+overlay.WhiteoutMark)
	if isWhiteout {
		device := *n
		device.Mode = tree.CharDevice | n.Mode&tree.PermMask
		n = &device
	}
	return n, err
}

// stored returns an xattr as the image has it.
func (v *view) stored(n *lookup.Inode, name string) (value string, found bool, err error) {
	if !n.HasXattrs {
		return "", false, nil
	}
	scan, err := v.Backend.ScanXattrs(n, lookup.NewXattrKey(name))
	return string(scan.Value), scan.Found, err
}

func (v *view) Xattrs(n *lookup.Inode) ([]xattr.Attr, error) {
	stored, err := v.Backend.Xattrs(n)
	if err != nil {
		return nil, err
	}
	var marks []string
	has := func(name string) bool {
		return slices.ContainsFunc(stored, func(a xattr.Attr) bool { return a.Name == name })
	}
	for _, prefix := range overlay.MarkPrefixes {
		if n.Mode.Type() == tree.CharDevice && n.Device == 0 {
			marks = append(marks, prefix+overlay.WhiteoutMark)
		} else if n.IsDir() && has(prefix+overlay.WhiteoutsMark) {
			marks = append(marks, prefix+overlay.WhiteoutsMark, prefix+overlay.OpaqueMark)
		}
	}
	var attrs []xattr.Attr
	for _, attr := range stored {
		if name, shown := overlay.Unescape(attr.Name); shown && !slices.Contains(marks, attr.Name) {
			attrs = append(attrs, xattr.Attr{Name: name, Value: attr.Value})
		}
	}
	return attrs, nil
}

func (v *view) ScanXattrs(n *lookup.Inode, key lookup.XattrKey) (lookup.XattrScan, error) {
	if !strings.Contains(key.Name(), ".overlay.") {
		return v.Backend.ScanXattrs(n, key)
	}
	attrs, err := v.Xattrs(n)
	for _, attr := range attrs {
		if attr.Name == key.Name() {
			return lookup.XattrScan{Value: []byte(attr.Value), Found: true, Entries: len(attrs)}, nil
		}
	}
	return lookup.XattrScan{Entries: len(attrs)}, err
}

func (v *view) ReadDir(dir *lookup.Inode, yield func(lookup.RawEntry) bool) error {
	_, hasWhiteouts, err := v.stored(dir, overlay.MarkPrefixes[0]+overlay.WhiteoutsMark)
	if err != nil {
		return err
	}
	listErr := v.Backend.ReadDir(dir, func(e lookup.RawEntry) bool {
		hidden := false
		if e.Type == tree.CharDevice {
			hidden, err = v.isHidden(e.ID)
		} else if hasWhiteouts {
			err = v.retype(&e)
		}
		return err == nil && (hidden || yield(e))
	})
	return errors.Join(err, listErr)
}

func (v *view) EntryAt(dir *lookup.Inode, position uint64) (lookup.RawEntry, error) {
	e, err := v.Backend.EntryAt(dir, position)
	if err == nil {
		err = v.retype(&e)
	}
	return e, err
}

func (v *view) retype(e *lookup.RawEntry) error {
	n, err := v.Inode(e.ID)
	if err == nil && e.Type == tree.Regular {
		e.Type = n.Mode.Type()
	}
	return err
}

func (v *view) Lookup(dir *lookup.Inode, name string) (lookup.ID, bool, error) {
	id, found, err := v.Backend.Lookup(dir, name)
	if !found {
		return id, false, err
	}
	hidden, err := v.isHidden(id)
	return id, !hidden && err == nil, err
}

// isHidden tells a real whiteout, such as those over the object store's folders.
func (v *view) isHidden(id lookup.ID) (bool, error) {
	n, err := v.Backend.Inode(id)
	return err == nil && n.Mode.Type() == tree.CharDevice && n.Device == 0, err
}
