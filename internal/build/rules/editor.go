package rules

import (
	"context"
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/accounts"
	"github.com/mkimg/mkimg/internal/mtree"
)

const nestedLine = `a line of the manifest lands in the directory of an earlier line, as neither name has a slash; ` +
	`write ./NAME, or end the directory with a line ".."`

// editor finds or makes the entries that manifests describe.
type editor struct {
	rules     *Rules
	tree      *tree.Tree
	store     tree.Store
	accounts  accounts.DB
	giveOwner func(*tree.Inode)    // the build's own, if it has one
	labelled  map[*tree.Inode]bool // by hand, which file_contexts does not overrule
}

func (e *editor) apply(ctx context.Context, m *manifest) error {
	var waiting []*mtree.Record // hard links to what a later line makes
	for i := range m.Records {
		switch r := &m.Records[i]; {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case e.isExcluded(m, r):
		case r.HardLink != "" && e.isPending(r.HardLink):
			waiting = append(waiting, r)
		default:
			if err := e.record(m, r); err != nil {
				return m.errorAt(r, err)
			}
		}
	}
	for _, r := range waiting {
		if err := e.record(m, r); err != nil {
			return m.errorAt(r, err)
		}
	}
	return nil
}

func (e *editor) isPending(path string) bool {
	n, err := e.tree.Resolve(path, false)
	return err == nil && (n == nil || isPlaceholder(n))
}

func (e *editor) isExcluded(m *manifest, r *mtree.Record) bool {
	if m.inline || !e.rules.paths.excludes(r.Path) {
		return false
	}
	if !m.AllXattrs {
		e.tree.Note("a line of the manifest is for an excluded path", func() string { return r.Path })
	}
	return true
}

func (e *editor) record(m *manifest, r *mtree.Record) error {
	old, err := e.tree.Resolve(r.Path, false)
	if err != nil || old == nil && r.Has(mtree.KeyOptional) || old != nil && r.Has(mtree.KeyNoChange) {
		return err
	}
	if old == nil && m.Nested[r.Line] {
		e.tree.Warn(nestedLine, func() string { return r.Path })
	}
	n, err := e.inodeFor(r, old)
	if err != nil {
		return err
	}
	if n == nil {
		e.tree.Warn("a line of the manifest matches no path", func() string { return r.Path })
		return nil
	}
	if n != old {
		dir, err := e.directory(path.Dir(r.Path))
		if err != nil {
			return err
		}
		dir.SetChild(path.Base(r.Path), n)
	}
	return e.set(n, r, m.AllXattrs)
}

// inodeFor returns the inode that r's path shall have, or nil if r says too little to make one.
func (e *editor) inodeFor(r *mtree.Record, old *tree.Inode) (*tree.Inode, error) {
	if r.HardLink != "" && !e.rules.paths.excludes(r.HardLink) {
		return e.linkTarget(r, old)
	}
	switch kind := r.Mode.Type(); {
	case old == nil:
		return e.create(r)
	case kind == 0 || kind == old.Mode.Type():
		return old, nil
	case isPlaceholder(old) && kind != tree.Directory:
		return e.create(r)
	default:
		return nil, typeMismatch(kind, old)
	}
}

// isPlaceholder reports whether n is an empty file, which stands in for what only root can make.
func isPlaceholder(n *tree.Inode) bool { return n.Mode.Type() == tree.Regular && n.Size == 0 }

func typeMismatch(kind tree.Mode, n *tree.Inode) error {
	return fmt.Errorf("type=%s, but the source has type=%s", mtree.TypeName(kind), mtree.TypeName(n.Mode))
}

func (e *editor) linkTarget(r *mtree.Record, old *tree.Inode) (*tree.Inode, error) {
	target, err := e.tree.Resolve(r.HardLink, false)
	switch kind := r.Mode.Type(); {
	case err != nil:
		return nil, err
	case target == nil && old == nil:
		return nil, nil
	case target == nil:
		e.tree.Warn("hardlink= in the manifest matches no path", func() string { return r.HardLink })
		return old, nil
	case target.IsDir():
		return nil, errors.New("hardlink= names a directory")
	case kind != 0 && kind != target.Mode.Type():
		return nil, typeMismatch(kind, target)
	case old == nil || old == target || isPlaceholder(old):
	case old.Mode.Type() != target.Mode.Type() || old.Size != target.Size:
		return nil, fmt.Errorf("it differs from %q in the source, so it cannot be a hard link to it", r.HardLink)
	case old.Data != target.Data:
		e.tree.Note("hardlink= in the manifest replaces a separate file", func() string { return r.Path })
	}
	return target, nil
}

func (e *editor) create(r *mtree.Record) (*tree.Inode, error) {
	n := &tree.Inode{Mode: r.Mode.Type() | 0o644}
	switch r.Mode.Type() {
	case 0:
		return nil, nil
	case tree.Regular:
		if r.Contents == "" && (!r.Has(mtree.KeySize) || r.Size > 0) {
			return nil, nil
		}
	case tree.Directory:
		n = tree.ImpliedDirectory()
	case tree.Symlink:
		if r.Target == "" {
			return nil, errors.New("a new symlink needs link=")
		}
		n.Mode |= 0o777
	case tree.CharDevice, tree.BlockDevice:
		if !r.Has(mtree.KeyDevice) {
			return nil, errors.New("a new device needs device=linux,MAJOR,MINOR")
		}
	}
	e.giveOwner(n)
	return n, nil
}

// directory returns the directory at a path, and makes what is missing of it.
func (e *editor) directory(dirPath string) (*tree.Inode, error) {
	dir, end := e.tree.Root, 0
	for name := range strings.FieldsFuncSeq(dirPath, func(r rune) bool { return r == '/' }) {
		end += 1 + len(name)
		n := dir.Child(name)
		if n == nil {
			n = tree.ImpliedDirectory()
			e.giveOwner(n)
			dir.SetChild(name, n)
		} else if n.Mode.Type() == tree.Symlink {
			var err error
			if n, err = e.tree.Resolve(dirPath[:end], true); err != nil {
				return nil, err
			}
		}
		if n == nil || !n.IsDir() {
			return nil, fmt.Errorf("%q is not a directory", dirPath[:end])
		}
		dir = n
	}
	return dir, nil
}
