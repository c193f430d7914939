// Package glob turns shell patterns into regular expressions.
package glob

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// Pattern matches whole names. It gives "/" and a leading "." no special meaning.
type Pattern struct {
	literal string
	re      *regexp.Regexp // nil if the pattern has no wildcard
}

// Compile reads "*", "?", sets such as "[a-z]", "[!a]" and "[[:digit:]]", and "\" before a
// character that stands for itself.
func Compile(pattern string) (Pattern, error) {
	var literal, expression strings.Builder
	wild := false
	for rest := pattern; rest != ""; {
		piece, length := "", 1
		switch rest[0] {
		case '*':
			piece = ".*"
		case '?':
			piece = "."
		case '[':
			if piece, length = translateSet(rest); length == 0 {
				return Pattern{}, errors.New(`a "[" is not closed; write \[ for the character itself`)
			}
		case '\\':
			if rest = rest[1:]; rest == "" {
				return Pattern{}, errors.New("it ends in a backslash")
			}
		}
		if piece != "" {
			wild = true
		} else {
			_, length = utf8.DecodeRuneInString(rest)
			literal.WriteString(rest[:length])
			piece = regexp.QuoteMeta(rest[:length])
		}
		expression.WriteString(piece)
		rest = rest[length:]
	}
	if !wild {
		return Pattern{literal: literal.String()}, nil
	}
	re, err := regexp.Compile(`(?s)^` + distinct(expression.String()) + `$`)
	if err != nil {
		return Pattern{}, fmt.Errorf("a set of characters is wrong: %w", err)
	}
	return Pattern{re: re}, nil
}

// translateSet reads the set that text starts with. The length is 0 if it has no end.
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

// Match reports whether the pattern matches all of name.
func (p Pattern) Match(name string) bool {
	if p.re == nil {
		return name == p.literal
	}
	return p.re.MatchString(distinct(name))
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
