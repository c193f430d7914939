// Package glob matches names and paths against shell patterns.
package glob

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// Matcher reports whether a pattern matches a name. It is safe for concurrent use.
type Matcher func(name string) bool

// Compile reads "*", "?", sets such as "[a-z]", "[!a]" and "[[:digit:]]", and "\" before a
// character that stands for itself. "/" and a leading "." have no special meaning.
func Compile(pattern string) (Matcher, error) { return compile(pattern, false) }

// CompileExtended reads a pattern as bash does with extglob: there are also the groups @(a|b),
// ?(a|b), *(a|b) and +(a|b), and no wildcard matches a leading ".". !(a|b) must be the whole pattern.
func CompileExtended(pattern string) (Matcher, error) {
	match, err := CompileExtendedWithDots(pattern)
	dotted := dotFirst.MatchString(pattern) || negated.MatchString(pattern)
	return func(name string) bool { return (dotted || !strings.HasPrefix(name, ".")) && match(name) }, err
}

// CompileExtendedWithDots is CompileExtended with bash's dotglob: a leading "." is like any character.
func CompileExtendedWithDots(pattern string) (Matcher, error) {
	if negated.MatchString(pattern) {
		match, err := compile("@"+pattern[1:], true)
		return func(name string) bool { return !match(name) }, err
	}
	return compile(pattern, true)
}

var (
	negated = regexp.MustCompile(`^!\([^()]*\)$`)
	// dotFirst finds a "." at the start of a pattern, or of a choice in its first group.
	dotFirst = regexp.MustCompile(`^(?:[@?*+]\((?:[^)]*\|)?)?\\?\.`)
)

func compile(pattern string, extended bool) (Matcher, error) {
	part, err := compilePart(pattern, extended)
	return part.Match, err
}

func compilePart(pattern string, extended bool) (Part, error) {
	t := translator{extended: extended}
	for rest := pattern; rest != ""; {
		length, err := t.next(rest)
		if err != nil {
			return Part{}, err
		}
		rest = rest[length:]
	}
	if len(t.groups) > 0 {
		return Part{}, errors.New(`a "(" is not closed`)
	}
	ending := t.ending.String()
	if !t.wild {
		return Part{Match: func(name string) bool { return name == ending }, Name: ending}, nil
	}
	re, err := regexp.Compile(`(?s)^` + distinct(t.expression.String()) + `$`)
	if err != nil {
		return Part{}, err
	}
	// Most names fail on the ending, which is far cheaper to test.
	match := func(name string) bool { return strings.HasSuffix(name, ending) && re.MatchString(distinct(name)) }
	return Part{Match: match}, nil
}

// translator turns a pattern into a regular expression.
type translator struct {
	extended   bool
	expression strings.Builder
	ending     strings.Builder // the plain text after the last wildcard
	wild       bool
	groups     []string // what follows each open group's end
}

// next translates the start of text, and returns how much of it.
func (t *translator) next(text string) (length int, err error) {
	piece, length, err := t.wildcard(text)
	if length > 0 || err != nil {
		t.wild = true
		t.ending.Reset()
		t.expression.WriteString(piece)
		return length, err
	}
	if text[0] == '\\' {
		text, length = text[1:], 1
		if text == "" {
			return 0, errors.New("it ends in a backslash")
		}
	}
	_, size := utf8.DecodeRuneInString(text)
	t.ending.WriteString(text[:size])
	t.expression.WriteString(regexp.QuoteMeta(text[:size]))
	return length + size, nil
}

// wildcard returns a length of 0 if text starts with a plain character.
func (t *translator) wildcard(text string) (piece string, length int, err error) {
	c, opens := text[0], t.extended && strings.HasPrefix(text[1:], "(")
	switch {
	case opens && c == '!':
		return "", 0, errors.New("!(...) is supported only as a whole name")
	case opens && strings.IndexByte("@?*+", c) >= 0:
		t.groups = append(t.groups, strings.TrimPrefix(text[:1], "@"))
		return "(?:", 2, nil
	case c == '|' && len(t.groups) > 0:
		return "|", 1, nil
	case c == ')' && len(t.groups) > 0:
		piece, t.groups = ")"+t.groups[len(t.groups)-1], t.groups[:len(t.groups)-1]
		return piece, 1, nil
	case c == '*':
		return "(?:.*)", 1, nil
	case c == '?':
		return ".", 1, nil
	case c == '[':
		piece, length = translateSet(text)
	}
	return piece, length, nil
}

// translateSet reads the set that text starts with. The length is 0 if it has no end: then "[" is
// a plain character, as in /usr/bin/[.
func translateSet(text string) (set string, length int) {
	out, i := []byte{'['}, 1
	if i < len(text) && (text[i] == '!' || text[i] == '^') {
		out, i = append(out, '^'), i+1
	}
	for first := i; i < len(text); i++ {
		switch c := text[i]; {
		case c == ']' && i > first:
			return string(append(out, c)), i + 1
		case strings.HasPrefix(text[i:], "[:") && strings.Contains(text[i+2:], ":]"):
			end := i + 2 + strings.Index(text[i+2:], ":]") + 2
			out, i = append(out, text[i:end]...), end-1
		case c == '\\' && i+1 < len(text) && text[i+1] < utf8.RuneSelf:
			i++
			out = fmt.Appendf(out, `\x%02x`, text[i])
		case c == '[' || c == ']':
			out = append(out, '\\', c)
		case c != '\\':
			out = append(out, c)
		}
	}
	return "", 0
}

// distinct gives each byte that is not UTF-8 a character of its own, from a private-use plane.
// Package regexp would take them all for one.
func distinct(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	const privateUse = 0x10FF00
	var out strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 {
			r = privateUse + rune(text[0])
		}
		out.WriteRune(r)
		text = text[size:]
	}
	return out.String()
}
