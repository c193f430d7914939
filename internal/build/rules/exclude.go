package rules

import (
	"errors"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/glob"
)

// pathFilter decides which paths are left out. It is safe for concurrent use if its func is.
type pathFilter struct {
	set      glob.Set
	patterns []pathPattern
	custom   func(path string) bool
}

// pathPattern is a glob of names from the root down. One without a slash starts with "**".
type pathPattern struct {
	text string
	glob.Member
}

func newPathFilter(patterns []string, custom func(string) bool) (*pathFilter, error) {
	f := &pathFilter{custom: custom}
	for _, text := range patterns {
		member, err := f.add(text)
		if err != nil {
			return nil, invalidf("Options.Exclude %q: %w", text, err)
		}
		f.patterns = append(f.patterns, pathPattern{text, member})
	}
	return f, nil
}

func (f *pathFilter) add(text string) (glob.Member, error) {
	var parts []glob.Part
	anyDepth := !strings.Contains(text, "/")
	names := slices.DeleteFunc(strings.Split(text, "/"), func(name string) bool { return name == "" || name == "." })
	for i, name := range names {
		if name == ".." {
			return glob.Member{}, errors.New(`paths in an image have no ".."`)
		}
		if name == "**" && i < len(names)-1 {
			anyDepth = true
			continue
		}
		part, err := glob.CompilePart(name)
		if err != nil {
			return glob.Member{}, err
		}
		part.AnyDepth, anyDepth = anyDepth, false
		parts = append(parts, part)
	}
	if len(parts) == 0 {
		return glob.Member{}, errors.New("the root cannot be left out")
	}
	return f.set.Add(parts)
}

func (f *pathFilter) isEmpty() bool { return len(f.patterns) == 0 && f.custom == nil }

func (f *pathFilter) excludes(path string) bool {
	if path == "/" || !f.matches(path) {
		return false
	}
	f.set.MarkUsed(path)
	return true
}

func (f *pathFilter) matches(path string) bool {
	if f.set.Match(path) {
		return true
	}
	for ; f.custom != nil && path != ""; path = path[:strings.LastIndexByte(path, '/')] {
		if f.custom(path) {
			return true
		}
	}
	return false
}

// prune removes what a source could not know by its final path, such as an entry that went through
// a symlink.
func (f *pathFilter) prune(t *tree.Tree) {
	if !f.isEmpty() {
		t.Prune(f.excludes)
	}
}

func (f *pathFilter) reportUnused(t *tree.Tree) {
	for _, p := range f.patterns {
		if !p.Used() {
			warnUnused(t, "Options.Exclude", p.text, "path")
		}
	}
}
