package mksquashfs

import (
	"errors"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/hoststat"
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

func (j *job) addExcludes(origin string, texts []string) {
	for _, text := range texts {
		j.excludes = append(j.excludes, listLine{text, origin})
	}
}

func (j *job) excludeTests() ([]pathTest, error) {
	if len(j.excludes) == 0 {
		return nil, nil
	}
	if j.syntax == literalExcludes {
		return j.literalTests(), nil
	}
	var patterns glob.Set
	for _, line := range j.excludes {
		if err := j.syntax.add(&patterns, line.text); err != nil {
			return nil, line.wrap(err)
		}
	}
	return []pathTest{patterns.Match}, nil
}

// literalTests leaves out files, not names: as in mksquashfs, a file's hard links go with it.
func (j *job) literalTests() []pathTest {
	paths, linked := make(map[string]bool), make(map[hoststat.ID]bool)
	for _, line := range j.excludes {
		for _, file := range j.lookUp(line, line.text) {
			for _, imagePath := range file.paths {
				paths[imagePath] = true
			}
			if stat := hoststat.Of(file.info); stat.HasOtherNames() {
				linked[stat.ID] = true
			}
		}
	}
	tests := []pathTest{func(imagePath string) bool { return paths[imagePath] }}
	if len(linked) > 0 {
		tests = append(tests, remembered(func(imagePath string) bool {
			stat, err := hoststat.Lstat(j.host.hostPath(imagePath))
			return err == nil && linked[stat.ID]
		}))
	}
	return tests
}

// lookUp finds the files that a line of a list names, and warns if there are none.
func (j *job) lookUp(line listLine, name string) []listed {
	files := j.host.lookUp(name)
	if len(files) == 0 {
		j.Env.Warn(line.wrap(errors.New("matches no path")).Error())
	}
	return files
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
