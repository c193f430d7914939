// Package action reads and runs mksquashfs's actions. Each is a deed, and a test of the files that it
// is done to, as in find:
//
//	chmod(go-w) @ type(f) && !name(*.log)
//
// Deeds run in stages, each over the whole tree, so a test sees what earlier stages did:
//
//	Excludes          exclude, while the sources are read
//	ChangeAttributes  uid, gid, guid, chmod
//	Remove            prune, then empty
//	ChangeXattrs      xattrs-exclude, xattrs-include, xattrs-add
//	IsRaw             uncompressed, as the data is written
package action

import (
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/hoststat"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// Scene is what tests look at.
type Scene struct {
	Tree *tree.Tree // nil while the sources are read
	// HostPath returns the file behind a path of the image, or "".
	HostPath  func(imagePath string) string
	BlockSize int64
}

// file is one path under test.
type file struct {
	*Scene
	path  string
	inode *tree.Inode
}

// host returns what only the host knows of the file, such as its inode number. For a pseudo file
// it has the size alone.
func (f file) host() hoststat.Stat {
	stat, err := hoststat.Lstat(f.HostPath(f.path))
	if err != nil {
		return hoststat.Stat{Links: 1, Size: f.inode.Size}
	}
	return stat
}

// A test reports whether an action applies to a file.
type test func(file) bool

// List holds the actions of a command line, by stage.
type List struct {
	exclude, prune, empty, raw []test
	attributes                 []attributeChange
	dropXattrs, keepXattrs     []xattrFilter
	addXattrs                  []xattrAddition
	count                      int
}

type attributeChange struct {
	test
	change func(*tree.Inode)
}

type xattrFilter struct {
	test
	matches func(name string) bool
}

type xattrAddition struct {
	test
	attr xattr.Attr
}

// Add reads one action. After an error the list must not be used.
func (l *List) Add(text string) error {
	if err := l.add(text); err != nil {
		return fmt.Errorf("%.200q: %w", text, err)
	}
	l.count++
	return nil
}

func (l *List) add(text string) error {
	p, err := newParser(text, 0)
	if err != nil {
		return err
	}
	deed, err := p.call()
	if err != nil {
		return err
	}
	if !p.accept("@") {
		return errors.New("want ACTION @ TEST")
	}
	applies, err := p.whole()
	if err != nil {
		return err
	}
	if deed.name == "exclude" && p.needsTree {
		return errors.New("exclude runs before the tree is read, so it cannot look at other files; use prune")
	}
	return l.addDeed(deed, applies)
}

// IsEmpty reports whether there is no action.
func (l *List) IsEmpty() bool { return l.count == 0 }

// ExcludesAny reports whether Excludes can be true.
func (l *List) ExcludesAny() bool { return len(l.exclude) > 0 }

// RemovesLate reports whether Remove may drop a file after its source was read.
func (l *List) RemovesLate() bool { return len(l.prune) > 0 }

// StoresAnyRaw reports whether IsRaw can be true.
func (l *List) StoresAnyRaw() bool { return len(l.raw) > 0 }
