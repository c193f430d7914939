package glob

import (
	"fmt"
	"strings"
)

// Part matches one name of a path.
type Part struct {
	Match Matcher
	// Name, if set, is the only name that Match accepts. A Set then need not ask.
	Name     string
	AnyDepth bool // any number of directories may come before the name
}

// CompilePart is Compile for one name of a path.
func CompilePart(pattern string) (Part, error) { return compilePart(pattern, false) }

// Path matches paths name by name, from the root down.
type Path struct{ parts []Part }

// maxParts is the limit on the names in a pattern: the states of a match fit in one word.
const maxParts = 63

// NewPath joins one or more parts.
func NewPath(parts []Part) (Path, error) {
	if len(parts) > maxParts {
		return Path{}, fmt.Errorf("past the limit of %d names in a pattern", maxParts)
	}
	return Path{parts}, nil
}

// Match reports whether the pattern matches a path such as "/etc/passwd" or a directory above it,
// and if not, whether its first names lead to that path.
func (p Path) Match(path string) (matches, leadsTo bool) {
	states := uint64(1) // bit i: i parts are matched
	for name := range strings.SplitSeq(path[1:], "/") {
		var next uint64
		for i, part := range p.parts {
			if states&(1<<i) == 0 {
				continue
			}
			if part.AnyDepth {
				next |= 1 << i
			}
			if part.Match(name) {
				next |= 2 << i
			}
		}
		if states = next; states == 0 || states>>len(p.parts) != 0 {
			return states != 0, false
		}
	}
	return false, states > 1
}
