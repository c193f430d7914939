package tar2sqfs

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/glob"
	"github.com/mkimg/mkimg/xattr"
)

// editing holds the flags that change the tree.
type editing struct {
	defaults   tree.Inode // for directories without a member
	noKeepTime bool
	noSkip     bool
	excludes   []glob.Matcher
	root       string // the directory that becomes the root, such as "usr/lib"
	noRetarget bool
}

func (e *editing) removesFiles() bool { return e.root != "" || len(e.excludes) > 0 }

// edit carries them out, in the C tool's order.
func (e *editing) edit(t *tree.Tree) error {
	if len(e.excludes) > 0 {
		e.exclude(t.Root, "")
	}
	if e.root != "" {
		top, err := t.Resolve(e.root, false)
		if err != nil || top == nil || !top.IsDir() {
			return fmt.Errorf("--root-becomes: the tar has no directory %q", e.root)
		}
		t.Root = top
	}
	t.Freeze()
	for _, n := range t.Inodes {
		e.change(n)
		if !e.noSkip {
			continue
		}
		if i := slices.IndexFunc(n.Xattrs.Attrs(), cannotBeStored); i >= 0 {
			return fmt.Errorf("%q: SquashFS cannot hold the xattr %s, and --no-skip makes that an error", t.PathOf(n), n.Xattrs.Attrs()[i].Name)
		}
	}
	return nil
}

func cannotBeStored(attr xattr.Attr) bool {
	namespace, _, _ := strings.Cut(attr.Name, ".")
	return namespace != "user" && namespace != "trusted" && namespace != "security"
}

// exclude acts as if the members that match were not in the tar. So a directory that matches stays,
// with the defaults, as long as something below it does.
func (e *editing) exclude(dir *tree.Inode, prefix string) {
	for _, entry := range slices.Clone(dir.Entries()) {
		n, path := entry.Inode, prefix+entry.Name
		matches := slices.ContainsFunc(e.excludes, func(match glob.Matcher) bool { return match(path) })
		if n.IsDir() {
			e.exclude(n, path+"/")
			n.Implied = n.Implied || matches
			matches = n.Implied && len(n.Entries()) == 0
		}
		if matches {
			dir.RemoveChild(entry.Name)
		}
	}
}

func (e *editing) change(n *tree.Inode) {
	d := &e.defaults
	switch {
	case n.Implied:
		n.Mode, n.UID, n.GID, n.Mtime, n.Xattrs = d.Mode, d.UID, d.GID, d.Mtime, nil
	case n.Mode.Type() == tree.Symlink:
		n.Mode |= 0o777
		below, inside := strings.CutPrefix(memberPath(n.Target()), e.root+"/")
		if inside && e.root != "" && !e.noRetarget {
			n.SetTarget("/" + below)
		}
	}
	if e.noKeepTime {
		n.Mtime = d.Mtime
	}
}

// memberPath spells a path without "." or a slash at either end. One with ".." gets a leading
// slash instead, so that it equals no member's.
func memberPath(text string) string {
	if slices.Contains(strings.Split(text, "/"), "..") {
		return "/" + text
	}
	return path.Join("/", text)[1:]
}
