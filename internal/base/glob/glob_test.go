package glob

import (
	"path"
	"strings"
	"testing"
)

type globCase struct {
	pattern string
	yes, no []string
}

func checkCases(t *testing.T, compile func(string) (Matcher, error), cases []globCase) {
	t.Helper()
	for _, c := range cases {
		match, err := compile(c.pattern)
		if err != nil {
			t.Errorf("%q: %v", c.pattern, err)
			continue
		}
		for _, name := range c.yes {
			if !match(name) {
				t.Errorf("%q does not match %q", c.pattern, name)
			}
		}
		for _, name := range c.no {
			if match(name) {
				t.Errorf("%q matches %q", c.pattern, name)
			}
		}
	}
}

func TestCompile(t *testing.T) {
	checkCases(t, Compile, []globCase{
		{"a.b", []string{"a.b"}, []string{"axb", "a.bc"}},
		{"*.pyc", []string{".pyc", "a\n.pyc", "a/b.pyc"}, []string{"a.pyc\n", "apyc"}},
		{"?", []string{"é", "\xff", "."}, []string{"", "ab"}},
		{"[a-c][!a][^b]", []string{"abc"}, []string{"dbc", "aac", "abb"}},
		{"[]-][[:digit:]]", []string{"]1", "-2"}, []string{"a1", "]a"}},
		{`[\]]\*`, []string{"]*"}, []string{"]a"}},
		{"[", []string{"["}, []string{""}},
		{"\xff*", []string{"\xffa"}, []string{"\xfea", "\ufffda"}},
		{"+(a|b)*", []string{"+(a|b)"}, []string{"a"}},
	})
}

func TestCompileExtended(t *testing.T) {
	checkCases(t, CompileExtended, []globCase{
		{"*", []string{"a", "a.b"}, []string{".a"}},
		{".*", []string{".a"}, []string{"a"}},
		{"@(a|.b)", []string{"a", ".b"}, []string{"ab"}},
		{"x+(a|b?(c))", []string{"xa", "xbcab"}, []string{"x", "xc"}},
		{"x*(a)y", []string{"xy", "xaay"}, []string{"xby"}},
		{"!(a|c*)", []string{"b", ".h"}, []string{"a", "cd"}},
	})
}

func TestBadPatterns(t *testing.T) {
	for _, pattern := range []string{`a\`, "[z-a]", "[[:nope:]]", "@(a", "x!(a)", "!(a)@(b)"} {
		if _, err := CompileExtended(pattern); err == nil {
			t.Errorf("%q is accepted", pattern)
		}
	}
	if _, err := NewPath(make([]Part, maxParts+1)); err == nil || !strings.Contains(err.Error(), "limit of 63") {
		t.Errorf("a pattern of too many names: %v", err)
	}
}

// FuzzCompile holds patterns without sets, whose syntax differs, against package path.
func FuzzCompile(f *testing.F) {
	f.Add(`a*b?\*`, "axxby*")
	f.Add("[!a-c]@(x|y)", "dx")
	f.Fuzz(func(t *testing.T, pattern, name string) {
		if match, err := CompileExtended(pattern); err == nil {
			match(name)
		}
		match, err := Compile(pattern)
		if err != nil || strings.ContainsFunc(pattern+name, func(r rune) bool { return r == '[' || r == '/' || r > '~' }) {
			return
		}
		if want, err := path.Match(pattern, name); err == nil && match(name) != want {
			t.Errorf("%q on %q: want %v", pattern, name, want)
		}
	})
}
