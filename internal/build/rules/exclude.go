package rules

import (
	"errors"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/glob"
)

// pathFilter decides which paths are left out. It is safe for concurrent use if its func is.
type pathFilter struct {
	patterns []*pathPattern
	custom   func(path string) bool
}

// pathPattern is a glob of names from the root down. One without a slash starts with "**".
type pathPattern struct {
	text string
	glob.Path
	used atomic.Bool
}

func newPathFilter(patterns []string, custom func(string) bool) (*pathFilter, error) {
	f := &pathFilter{custom: custom}
	for _, text := range patterns {
		pattern, err := parsePathPattern(text)
		if err != nil {
			return nil, invalidf("--exclude %q: %w", text, err)
		}
		f.patterns = append(f.patterns, &pathPattern{text: text, Path: pattern})
	}
	return f, nil
}

func parsePathPattern(text string) (glob.Path, error) {
	var parts []glob.Part
	anyDepth := !strings.Contains(text, "/")
	names := slices.DeleteFunc(strings.Split(text, "/"), func(name string) bool { return name == "" || name == "." })
	for i, name := range names {
		if name == ".." {
			return glob.Path{}, errors.New(`paths in an image have no ".."`)
		}
		if name == "**" && i < len(names)-1 {
			anyDepth = true
			continue
		}
		pattern, err := glob.Compile(name)
		if err != nil {
			return glob.Path{}, err
		}
		parts, anyDepth = append(parts, glob.Part{Match: pattern, AnyDepth: anyDepth}), false
	}
	if len(parts) == 0 {
		return glob.Path{}, errors.New("the root cannot be left out")
	}
	return glob.NewPath(parts)
}

func (f *pathFilter) isEmpty() bool { return len(f.patterns) == 0 && f.custom == nil }

func (f *pathFilter) excludes(path string) bool {
	if path == "/" || !f.matches(path) {
		return false
	}
	// A pattern for something inside what is left out has its effect too.
	for _, p := range f.patterns {
		if !p.used.Load() {
			if matches, leadsTo := p.Match(path); matches || leadsTo {
				p.used.Store(true)
			}
		}
	}
	return true
}

func (f *pathFilter) matches(path string) bool {
	for _, p := range f.patterns {
		if matches, _ := p.Match(path); matches {
			return true
		}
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
		if !p.used.Load() {
			warnUnused(t, "--exclude", p.text, "path")
		}
	}
}
