package posixre

import (
	"strings"
	"testing"
)

var cases = []struct{ expression, matches, misses string }{
	{`file\d`, "filed", "file1"},
	{`a\tb\n`, "atbn", "a\tb\n"},
	{`\Qa\E\z`, "QaEz", "a"},
	{`^[\.]$`, `\`, "a"},
	{`^[\d]$`, `\`, "1"},
	{`^[]a-]+$`, "]-a", "b"},
	{`^[^][:digit:]]$`, "a", "]"},
	{`^[[.-.][=a=]]+$`, "a-", "="},
	{`^xa+?$`, "x", "xb"},
	{`^a{,2}$`, "aa", "aaa"},
	{`^(ab){02}{2}$`, "abababab", "abab"},
	{`^..$`, "é", "éa"},
	{`^é\xff`, "éxff", "é\xff"},
	{"^a.\xff$", "a\n\xff", "a\xff"},
	{`a)`, "a)", "a"},
	{`\<etc\>`, "usr/etc/a", "fetch"},
	{`^\w\s\S$`, "_\va", "-\va"},
	{`(|a)b$`, "b", "b\n"},
}

func TestMatch(t *testing.T) {
	for _, c := range cases {
		r, err := Compile(c.expression)
		if err != nil {
			t.Errorf("%q: %v", c.expression, err)
		} else if !r.MatchString(c.matches) || r.MatchString(c.misses) {
			t.Errorf("%q must match %q and not %q", c.expression, c.matches, c.misses)
		}
	}
}

func TestErrors(t *testing.T) {
	for expression, want := range map[string]string{
		`(?i)a`: "nothing to repeat", `*a`: "nothing to repeat", `(a`: "has no )", `[a`: "has no ]", `a\`: "backslash",
		`(a)\1`: "back-references", `a{`: "needs counts", `a{3,2}`: "repeat count", `[[:word:]]`: "no class",
		`a{1001}`: "repeat count", `[z-a]`: "range", `\<.`: `write \b`, `a*\>`: `write \b`,
	} {
		if _, err := Compile(expression); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", expression, err, want)
		}
	}
}

// FuzzCompile also wants any text, with its operators escaped, to match itself.
func FuzzCompile(f *testing.F) {
	for _, c := range cases {
		f.Add(c.expression)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = Compile(text)
		var escaped []byte
		for _, c := range []byte(text) {
			if strings.IndexByte(`\[{*+?^$|.(`, c) >= 0 {
				escaped = append(escaped, '\\')
			}
			escaped = append(escaped, c)
		}
		if r, err := Compile("^" + string(escaped) + "$"); err != nil || !r.MatchString(text) {
			t.Errorf("%q does not match itself: %v", text, err)
		}
	})
}
