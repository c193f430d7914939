package action

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/chmod"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/glob"
)

// test builds the test that a call names.
func (p *parser) test(c call) (test, error) {
	quantity, isRange := strings.CutSuffix(c.name, "_range")
	if measure, ok := measures[quantity]; ok {
		p.needsTree = p.needsTree || quantity == "dircount"
		return numberTest(c, measure, isRange)
	}
	if build, ok := oneArgumentTests[c.name]; ok {
		if err := c.wantArguments(1); err != nil {
			return nil, err
		}
		return build(c.arguments[0])
	}
	switch c.name {
	case "true":
		return not(never), c.wantArguments(0)
	case "false":
		return never, c.wantArguments(0)
	case "perm":
		return permTest(c.joined())
	case "exists", "absolute", "readlink", "eval":
		p.needsTree = true
		return p.linkTest(c)
	case "file", "exec":
		return nil, fmt.Errorf("mkimg does not support the test %s, which runs a program for each file", c.name)
	default:
		return nil, fmt.Errorf("there is no test %q", c.name)
	}
}

var oneArgumentTests = map[string]func(argument string) (test, error){
	"name": func(pattern string) (test, error) {
		matches, err := glob.CompileExtendedWithDots(pattern)
		return func(f file) bool { return matches(path.Base(f.path)) }, err
	},
	"pathname":    func(pattern string) (test, error) { return pathTest(pattern, false) },
	"subpathname": func(pattern string) (test, error) { return pathTest(pattern, true) },
	"type":        typeTest,
	"user": func(name string) (test, error) {
		uid, err := cflag.ParseUser(name)
		return func(f file) bool { return f.inode.UID == *uid }, err
	},
	"group": func(name string) (test, error) {
		gid, err := cflag.ParseGroup(name)
		return func(f file) bool { return f.inode.GID == *gid }, err
	},
}

// pathTest matches a path name by name, or with below also all that lies under it.
func pathTest(pattern string, below bool) (test, error) {
	var parts []glob.Matcher
	for _, name := range splitPath(pattern) {
		matches, err := glob.CompileExtendedWithDots(name)
		if err != nil {
			return nil, err
		}
		parts = append(parts, matches)
	}
	return func(f file) bool {
		names := splitPath(f.path)
		if below {
			names = names[:min(len(names), len(parts))]
		}
		return slices.EqualFunc(parts, names, func(matches glob.Matcher, name string) bool { return matches(name) })
	}, nil
}

func splitPath(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '/' })
}

func typeTest(letter string) (test, error) {
	kind, ok := map[string]tree.Mode{
		"f": tree.Regular, "d": tree.Directory, "l": tree.Symlink, "c": tree.CharDevice, "b": tree.BlockDevice,
		"p": tree.FIFO, "s": tree.Socket,
	}[letter]
	if !ok {
		return nil, errors.New("type takes one of f, d, l, c, b, p and s")
	}
	return func(f file) bool { return f.inode.Mode.Type() == kind }, nil
}

// permTest is find's -perm: MODE wants just those bits, -MODE all of them, and /MODE any.
func permTest(text string) (test, error) {
	text, wantsAll := strings.CutPrefix(text, "-")
	text, wantsAny := strings.CutPrefix(text, "/")
	change, err := chmod.Parse(text)
	return func(f file) bool {
		has, wanted := f.inode.Mode&tree.PermMask, change.Apply(f.inode.Mode.Type())&tree.PermMask
		switch {
		case wantsAll:
			return has&wanted == wanted
		case wantsAny:
			return has&wanted != 0 || wanted == 0
		default:
			return has == wanted
		}
	}, err
}
