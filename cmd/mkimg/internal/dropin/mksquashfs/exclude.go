package mksquashfs

import (
	"errors"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/internal/base/glob"
	"github.com/mkimg/mkimg/internal/base/posixre"
)

// excludeSyntax is how mksquashfs reads what -e and -ef give.
type excludeSyntax uint8

const (
	literalExcludes excludeSyntax = iota
	wildcardExcludes
	regexExcludes
)

func (j *job) settleExcludes() error {
	if len(j.excludes) == 0 {
		return nil
	}
	literals := make(map[string]bool)
	var patterns []glob.Path
	for _, line := range j.excludes {
		if j.syntax != literalExcludes {
			pattern, err := j.syntax.compile(line.text)
			if err != nil {
				return line.wrap(err)
			}
			patterns = append(patterns, pattern)
			continue
		}
		paths := j.host.imagePaths(line.text)
		if len(paths) == 0 {
			j.Env.Warn(line.wrap(errors.New("matches no path")).Error())
		}
		for _, path := range paths {
			literals[path] = true
		}
	}
	j.host.exclude = func(path string) bool {
		return literals[path] || slices.ContainsFunc(patterns, func(p glob.Path) bool {
			matches, _ := p.Match(path)
			return matches
		})
	}
	j.Options.ExcludeFunc = j.host.exclude
	return nil
}

// compile reads a pattern for each name from the root down, or from any directory after "... ".
func (s excludeSyntax) compile(text string) (glob.Path, error) {
	text, anywhere := strings.CutPrefix(text, "... ")
	if strings.HasPrefix(text, "/") || isHostPath(text) {
		return glob.Path{}, errors.New(`with -wildcards or -regex, an exclude cannot start with "/", "./" or "../"`)
	}
	var parts []glob.Part
	for name := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '/' }) {
		match, err := s.compileName(name)
		if err != nil {
			return glob.Path{}, err
		}
		parts = append(parts, glob.Part{Match: match, AnyDepth: anywhere && parts == nil})
	}
	if parts == nil {
		return glob.Path{}, errors.New("an empty pattern")
	}
	return glob.NewPath(parts)
}

func (s excludeSyntax) compileName(pattern string) (glob.Matcher, error) {
	if s == wildcardExcludes {
		return glob.CompileExtended(pattern)
	}
	re, err := posixre.Compile(pattern)
	if err != nil {
		return nil, err
	}
	return re.MatchString, nil
}
