package rules

import (
	"errors"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/glob"
)

// pathFilter decides which paths are left out. It is safe for concurrent use if its func is.
type pathFilter struct {
	patterns []*pathPattern
	custom   func(path string) bool
}

// pathPattern is a glob of names from the root down. One without a slash starts with "**".
type pathPattern struct {
	text  string
	parts []patternPart
	used  atomic.Bool
}

type patternPart struct {
	name     glob.Pattern
	anyDepth bool // "**" comes before the name
}

// maxPatternParts is the limit on the names in a pattern: the states of a match fit in one word.
const maxPatternParts = 63

func newPathFilter(patterns []string, custom func(string) bool) (*pathFilter, error) {
	f := &pathFilter{custom: custom}
	for _, text := range patterns {
		parts, err := parsePathPattern(text)
		if err != nil {
			return nil, invalidf("--exclude %q: %w", text, err)
		}
		f.patterns = append(f.patterns, &pathPattern{text: text, parts: parts})
	}
	return f, nil
}

func parsePathPattern(text string) ([]patternPart, error) {
	var parts []patternPart
	anyDepth := !strings.Contains(text, "/")
	names := slices.DeleteFunc(strings.Split(text, "/"), func(name string) bool { return name == "" || name == "." })
	for i, name := range names {
		if name == ".." {
			return nil, errors.New(`paths in an image have no ".."`)
		}
		if name == "**" && i < len(names)-1 {
			anyDepth = true
			continue
		}
		pattern, err := glob.Compile(name)
		if err != nil {
			return nil, err
		}
		parts, anyDepth = append(parts, patternPart{pattern, anyDepth}), false
	}
	if len(parts) == 0 {
		return nil, errors.New("the root cannot be left out")
	}
	if len(parts) > maxPatternParts {
		return nil, invalidf("past the limit of %d names in a pattern", maxPatternParts)
	}
	return parts, nil
}

// match reports whether the pattern matches path or a directory above it, and if not, whether its
// first names, as written, lead to path.
func (p *pathPattern) match(path string) (matches, leadsTo bool) {
	states := uint64(1) // bit i: i parts are matched
	for name := range strings.SplitSeq(path[1:], "/") {
		var next uint64
		for i, part := range p.parts {
			if states&(1<<i) == 0 {
				continue
			}
			if part.anyDepth {
				next |= 1 << i
			}
			if part.name.Match(name) {
				next |= 2 << i
			}
		}
		if states = next; states == 0 || states>>len(p.parts) != 0 {
			return states != 0, false
		}
	}
	return false, states > 1
}

func (f *pathFilter) isEmpty() bool { return len(f.patterns) == 0 && f.custom == nil }

func (f *pathFilter) excludes(path string) bool {
	if path == "/" || !f.matches(path) {
		return false
	}
	// A pattern for something inside what is left out has its effect too.
	for _, p := range f.patterns {
		if !p.used.Load() {
			if matches, leadsTo := p.match(path); matches || leadsTo {
				p.used.Store(true)
			}
		}
	}
	return true
}

func (f *pathFilter) matches(path string) bool {
	for _, p := range f.patterns {
		if matches, _ := p.match(path); matches {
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
		f.pruneDirectory(t.Root, "")
	}
}

func (f *pathFilter) pruneDirectory(dir *tree.Inode, path string) {
	var excluded []string
	for _, entry := range dir.Entries() {
		if child := path + "/" + entry.Name; f.excludes(child) {
			excluded = append(excluded, entry.Name)
		} else if entry.Inode.IsDir() {
			f.pruneDirectory(entry.Inode, child)
		}
	}
	for _, name := range excluded {
		dir.RemoveChild(name)
	}
}

func (f *pathFilter) reportUnused(t *tree.Tree) {
	for _, p := range f.patterns {
		if !p.used.Load() {
			warnUnused(t, "--exclude", p.text, "path")
		}
	}
}
