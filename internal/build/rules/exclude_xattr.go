package rules

import (
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/glob"
	"github.com/mkimg/mkimg/internal/base/tally"
	"github.com/mkimg/mkimg/xattr"
)

// xattrFilter decides which of a source's xattrs are left out.
type xattrFilter struct {
	patterns []xattrPattern
	custom   func(name string) bool
	verdicts map[string]bool
}

type xattrPattern struct {
	text  string
	match glob.Matcher
	used  bool
}

func newXattrFilter(patterns []string, custom func(string) bool) (*xattrFilter, error) {
	f := &xattrFilter{custom: custom, verdicts: make(map[string]bool)}
	for _, text := range patterns {
		match, err := glob.Compile(text)
		if err != nil {
			return nil, invalidf("Options.ExcludeXattrs %q: %w", text, err)
		}
		f.patterns = append(f.patterns, xattrPattern{text: text, match: match})
	}
	return f, nil
}

func (f *xattrFilter) excludes(name string) bool {
	verdict, known := f.verdicts[name]
	if known {
		return verdict
	}
	verdict = f.custom != nil && f.custom(name)
	for i := range f.patterns {
		if p := &f.patterns[i]; p.match(name) {
			p.used, verdict = true, true
		}
	}
	f.verdicts[name] = verdict
	return verdict
}

func (f *xattrFilter) strip(t *tree.Tree, n *tree.Inode) {
	if len(f.patterns) > 0 || f.custom != nil {
		dropXattrs(t, n, f.excludes)
	}
}

func (f *xattrFilter) reportUnused(t *tree.Tree) {
	for _, p := range f.patterns {
		if !p.used {
			warnUnused(t, "Options.ExcludeXattrs", p.text, "xattr")
		}
	}
}

// dropXattrs removes the xattrs that drop selects. Losing an ACL gives the group no more access.
func dropXattrs(t *tree.Tree, n *tree.Inode, drop func(name string) bool) {
	selected := func(attr xattr.Attr) bool { return drop(attr.Name) }
	if !slices.ContainsFunc(n.Xattrs.Attrs(), selected) {
		return
	}
	if acl, ok := accessACL(n); ok && drop(xattr.AccessACL) {
		n.Mode = tree.Mode(acl.ModeWithout(uint16(n.Mode)))
		if acl.Denies() {
			t.Warn(tally.DenialLost, func() string { return t.PathOf(n) })
		}
	}
	n.Xattrs = t.Xattrs.Without(n.Xattrs, selected)
}

func removeXattr(t *tree.Tree, n *tree.Inode, name string) {
	n.Xattrs = t.Xattrs.Without(n.Xattrs, func(attr xattr.Attr) bool { return attr.Name == name })
}

func accessACL(n *tree.Inode) (xattr.ACL, bool) {
	value, ok := n.Xattrs.Get(xattr.AccessACL)
	if !ok {
		return xattr.ACL{}, false
	}
	acl, err := xattr.DecodeACL(value)
	return acl, err == nil
}
