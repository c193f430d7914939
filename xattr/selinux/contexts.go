package selinux

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// ErrNoRule is the error for a path that no rule matches.
var ErrNoRule = errors.New("no rule matches")

// Contexts is a policy's rules for labelling files. It is safe for concurrent use.
type Contexts struct {
	plain    map[string][]*rule // by path
	patterns map[string][]*rule // by the directory of their prefix, with its slash; weakest first
	aliases  [2][]alias         // of .subs and .subs_dist, each in its file's order
	count    int
	longest  int // of the keys of patterns
}

type rule struct {
	pattern
	fileType fs.FileMode // or anyType
	label    string      // "" for <<none>>
	rank     int         // the higher one wins
	file     string
	line     int
}

const anyType = ^fs.FileMode(0)

func (r *rule) takes(fileType fs.FileMode) bool {
	return r.fileType == anyType || r.fileType == fileType
}

// alias says that what is at or below one path is labelled as if it were at another.
type alias struct{ from, to string }

// Lookup returns the label for an absolute path, such as "system_u:object_r:etc_t:s0". Of mode only
// the type counts. The label is "" where a rule says <<none>>, and the error is ErrNoRule where none
// matches. On a file, a label is stored with a NUL byte after it.
func (c *Contexts) Lookup(name string, mode fs.FileMode) (string, error) {
	name = path.Clean(name)
	for _, aliases := range c.aliases {
		name = substitute(aliases, name)
	}
	for _, r := range c.plain[name] {
		if r.takes(mode.Type()) {
			return r.label, nil
		}
	}
	best, err := c.bestPattern(name, mode.Type())
	if err != nil {
		return "", err
	}
	return best.label, nil
}

func (c *Contexts) bestPattern(name string, fileType fs.FileMode) (*rule, error) {
	var best *rule
	text := widen(name)
	// Rules for deeper directories mostly come later, so they go first and spare the rest.
	for end := min(len(text), c.longest); end >= 0; {
		end = strings.LastIndexByte(text[:end], '/')
		for _, r := range slices.Backward(c.patterns[text[:end+1]]) {
			if best != nil && r.rank < best.rank {
				break
			}
			if !r.takes(fileType) || !strings.HasPrefix(text, r.prefix) {
				continue
			}
			if matches, err := r.match(text); err != nil {
				return nil, fmt.Errorf("%s:%d: matching %q: %w", r.file, r.line, name, err)
			} else if matches {
				best = r
			}
		}
	}
	if best == nil {
		return nil, ErrNoRule
	}
	return best, nil
}

// substitute applies the last alias that fits.
func substitute(aliases []alias, name string) string {
	for _, a := range slices.Backward(aliases) {
		rest, ok := strings.CutPrefix(name, a.from)
		switch {
		case !ok || rest != "" && rest[0] != '/':
		case a.to == "/" && rest != "":
			return rest
		default:
			return a.to + rest
		}
	}
	return name
}
