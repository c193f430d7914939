// Package posixre matches POSIX extended regular expressions as glibc's regcomp does in the C
// locale, by translating them to Go's syntax. The two look alike and differ in silence:
//
//	        POSIX, with GNU's additions       Go
//	\d      the letter d                      a digit
//	[\.]    a backslash or a dot              a dot
//	a+?     (a+)?                             a+, not greedy
//	a{,2}   up to two a                       that very text
//	.       any byte                          any character but a newline
//
// What Go cannot express, such as a back-reference, is an error.
package posixre

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// Regexp is a compiled expression. It is safe for concurrent use.
type Regexp struct{ translated *regexp.Regexp }

// Compile reads an expression, which may match anywhere in a text.
func Compile(expression string) (*Regexp, error) {
	t := translator{rest: expression, atom: noAtom}
	if err := t.run(); err != nil {
		return nil, fmt.Errorf("the regular expression %q: %w", expression, err)
	}
	translated, err := regexp.Compile("(?s)" + string(t.out))
	if err != nil {
		return nil, fmt.Errorf("the regular expression %q: %w", expression, err)
	}
	return &Regexp{translated}, nil
}

// MatchString reports whether some part of text matches.
func (r *Regexp) MatchString(text string) bool { return r.translated.MatchString(runePerByte(text)) }

// MatchAny reports whether one of the expressions matches text.
func MatchAny(expressions []*Regexp, text string) bool {
	return slices.ContainsFunc(expressions, func(r *Regexp) bool { return r.MatchString(text) })
}

// runePerByte reads text as Latin-1, so that Go's matcher sees each byte as one character.
func runePerByte(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return text
	}
	runes := make([]rune, len(text))
	for i := range runes {
		runes[i] = rune(text[i])
	}
	return string(runes)
}
