package action

import (
	"path"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
)

// linkTest builds the tests that leave the file for another.
func (p *parser) linkTest(c call) (test, error) {
	switch c.name {
	case "exists":
		return func(f file) bool { _, ok := f.follow(); return ok }, c.wantArguments(0)
	case "absolute":
		return func(f file) bool { return path.IsAbs(f.inode.Target()) }, c.wantArguments(0)
	case "readlink":
		return p.testElsewhere(c, 1, func(f file) (file, bool) {
			target, ok := f.follow()
			return target, ok && f.inode.Mode.Type() == tree.Symlink
		})
	default:
		return p.testElsewhere(c, 2, func(f file) (file, bool) { return f.walk(c.arguments[0]) })
	}
}

// testElsewhere applies the expression in c's last argument to the file that find returns.
func (p *parser) testElsewhere(c call, arguments int, find func(file) (file, bool)) (test, error) {
	if err := c.wantArguments(arguments); err != nil {
		return nil, err
	}
	inner, err := newParser(c.arguments[arguments-1], p.depth)
	if err != nil {
		return nil, err
	}
	holds, err := inner.whole()
	return func(f file) bool {
		other, ok := find(f)
		return ok && holds(other)
	}, err
}

// follow returns what a symlink points at, or any other file itself. It takes one step, and an
// absolute target counts as outside the image.
func (f file) follow() (_ file, ok bool) {
	switch target := f.inode.Target(); {
	case f.inode.Mode.Type() != tree.Symlink:
		return f, true
	case path.IsAbs(target):
		return f, false
	default:
		return f.walk("../" + target)
	}
}

// walk goes along a path from f, or from the root if it is absolute. It follows no symlink.
func (f file) walk(way string) (_ file, ok bool) {
	if path.IsAbs(way) {
		f.path, f.inode = "/", f.Tree.Root
	}
	for name := range strings.SplitSeq(way, "/") {
		switch {
		case name == "" || name == ".":
		case name != "..":
			f.path, f.inode = path.Join(f.path, name), f.inode.Child(name)
		case f.path == "/":
			return f, false
		default:
			f.path = path.Dir(f.path)
			f.inode, _ = f.Tree.Resolve(f.path, false) // the way up has no symlink
		}
		if f.inode == nil {
			return f, false
		}
	}
	return f, true
}
