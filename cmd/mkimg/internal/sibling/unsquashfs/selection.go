package unsquashfs

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/glob"
	"github.com/mkimg/mkimg/internal/base/pathwalk"
	"github.com/mkimg/mkimg/internal/base/posixre"
)

// selection says which paths are taken.
type selection struct {
	picked, excluded []string // patterns, as given
	operandsExclude  bool
	literal, regex   bool
	follow           bool // add the symlinks on the way to each picked path, and where they lead
	mustResolve      bool
	maxDepth         int

	image        *lookup.Image
	picks, drops glob.Set
	members      []glob.Member // of picks, for each of picked; none with follow
}

// settle compiles the patterns.
func (s *selection) settle(image *lookup.Image) error {
	s.image, s.literal = image, s.literal || s.follow
	if s.literal && s.regex {
		return errors.New("-regex does not go with -no-wildcards, -follow-symlinks or -match")
	}
	for _, text := range s.excluded {
		pattern, anywhere := strings.CutPrefix(text, "... ")
		if _, err := s.add(&s.drops, pattern, anywhere); err != nil {
			return err
		}
	}
	for _, text := range s.picked {
		if s.follow {
			if err := s.addRoute(text); err != nil {
				return err
			}
			continue
		}
		member, err := s.add(&s.picks, text, false)
		if err != nil {
			return err
		}
		s.members = append(s.members, member)
	}
	return nil
}

func (s *selection) add(set *glob.Set, text string, anywhere bool) (glob.Member, error) {
	parts, err := s.compile(text)
	if err != nil {
		return glob.Member{}, fmt.Errorf("%q: %w", text, err)
	}
	parts[0].AnyDepth = anywhere
	return set.Add(parts)
}

// compile returns a pattern for each name in text, and at least one.
func (s *selection) compile(text string) (parts []glob.Part, err error) {
	for name := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '/' }) {
		part, err := s.compileName(name)
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
	}
	if parts == nil {
		return nil, errors.New("it names no file; give no path to take all")
	}
	return parts, nil
}

func (s *selection) compileName(pattern string) (glob.Part, error) {
	switch {
	case s.literal:
		return glob.Part{Name: pattern, Match: func(name string) bool { return name == pattern }}, nil
	case s.regex:
		re, err := posixre.Compile(pattern)
		if err != nil {
			return glob.Part{}, err
		}
		return glob.Part{Match: re.MatchString}, nil
	default:
		return glob.CompileExtendedPart(pattern)
	}
}

// addRoute picks what a path leads to, and each symlink on the way.
func (s *selection) addRoute(path string) error {
	var walk pathwalk.Walk[*lookup.Node]
	var route []string
	err := walk.Follow(s.image.Root(), path, func(name string, _ bool) (*lookup.Node, string, error) {
		n, err := walk.At().Child(name)
		if err != nil || n.Mode.Type() != tree.Symlink {
			return n, "", err
		}
		route = append(route, string(walk.Path)+"/"+name)
		target, err := n.Target()
		if strings.HasPrefix(target, "/") {
			err = errors.New("an absolute symlink would lead out of what is extracted")
		}
		return n, target, err
	})
	switch {
	case err == nil:
		route = append(route, string(walk.Path))
	case s.mustResolve || errors.Is(err, lookup.ErrCorrupt):
		return fmt.Errorf("%q cannot be resolved: %w", path, err)
	}
	for _, step := range route {
		if step == "" { // the root
			s.picked = nil
			continue
		}
		if _, err := s.add(&s.picks, step, false); err != nil {
			return err
		}
	}
	return nil
}

// wants is for lookup.Node.WalkOnly. It takes a directory that the first names of a pattern match
// even if nothing below it does, as the C tool does.
func (s *selection) wants(path string) bool {
	switch {
	case path == "/":
		return true
	case strings.Count(path, "/") > s.maxDepth || s.drops.Match(path):
		return false
	case len(s.picked) == 0:
		return true
	}
	matches, leadsTo := s.picks.Locate(path)
	if matches {
		s.picks.MarkUsed(path)
	}
	if !leadsTo {
		return matches
	}
	n, err := s.image.Lookup(path)
	return err != nil || n.IsDir() // the walk reports the fault
}

// reportUnmatched tells of what the C tool passes over in silence. The exit status stays 0.
func (s *selection) reportUnmatched(warn func(string)) {
	for i, member := range s.members {
		if !member.Used() {
			warn(fmt.Sprintf("%q matches no path", s.picked[i]))
		}
	}
}
