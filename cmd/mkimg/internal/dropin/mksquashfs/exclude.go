package mksquashfs

import (
	"errors"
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
	var patterns glob.Set
	for _, line := range j.excludes {
		if j.syntax != literalExcludes {
			if err := j.syntax.add(&patterns, line.text); err != nil {
				return line.wrap(err)
			}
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
	j.host.exclude = func(path string) bool { return literals[path] || patterns.Match(path) }
	j.Options.ExcludeFunc = j.host.exclude
	return nil
}

// add reads a pattern for each name from the root down, or from any directory after "... ".
func (s excludeSyntax) add(patterns *glob.Set, text string) error {
	text, anywhere := strings.CutPrefix(text, "... ")
	if strings.HasPrefix(text, "/") || isHostPath(text) {
		return errors.New(`with -wildcards or -regex, an exclude cannot start with "/", "./" or "../"`)
	}
	var parts []glob.Part
	for name := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '/' }) {
		part, err := s.compileName(name)
		if err != nil {
			return err
		}
		part.AnyDepth = anywhere && parts == nil
		parts = append(parts, part)
	}
	if parts == nil {
		return errors.New("an empty pattern")
	}
	_, err := patterns.Add(parts)
	return err
}

func (s excludeSyntax) compileName(pattern string) (glob.Part, error) {
	if s == wildcardExcludes {
		return glob.CompileExtendedPart(pattern)
	}
	re, err := posixre.Compile(pattern)
	if err != nil {
		return glob.Part{}, err
	}
	return glob.Part{Match: re.MatchString}, nil
}
