package selinux

import (
	"errors"
	"io"
	"io/fs"
	"regexp"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/test/imagetest"
)

// policy holds the text of file_contexts under "", and of the files beside it under their suffixes.
type policy map[string]string

func (p policy) load() (*Contexts, error) {
	return Load("fc", func(name string) (io.ReadCloser, error) {
		text, ok := p[strings.TrimPrefix(name, "fc")]
		if !ok {
			return nil, fs.ErrNotExist
		}
		return io.NopCloser(strings.NewReader(text)), nil
	})
}

// typeOf returns the type in a label, "none" or "no rule".
func typeOf(t *testing.T, c *Contexts, path string, mode fs.FileMode) string {
	t.Helper()
	label, err := c.Lookup(path, mode)
	switch {
	case errors.Is(err, ErrNoRule):
		return "no rule"
	case err != nil:
		t.Fatal(err)
	case label == "":
		return "none"
	}
	return strings.Split(label, ":")[2]
}

func TestLookup(t *testing.T) {
	for name, c := range map[string]struct {
		policy policy
		want   map[string]string // by the path of a regular file
	}{
		"the last pattern wins, however wide": {
			policy{"": "/a/b.* u:r:narrow\n/.* u:r:wide\n/a/bc+ u:r:last"},
			map[string]string{"/a/bb": "wide", "/a/bcc": "last"},
		},
		"a plain path beats a later pattern": {
			policy{"": `/a\.b u:r:plain` + "\n" + `/a\d u:r:digit` + "\n/.* u:r:wide", ".local": "/.* u:r:local"},
			map[string]string{"/a.b": "plain", "/a1": "local", "/axb": "local"},
		},
		"files beside it come later": {
			policy{"": "/[abc] u:r:main\n/p u:r:main", ".homedirs": "/[ab] u:r:home\n/p u:r:home", ".local": "/[a] u:r:local"},
			map[string]string{"/a": "local", "/b": "home", "/c": "main", "/p": "home"},
		},
		"none and no rule": {
			policy{"": "/a(/.*)? u:r:a\n/a/b/.* <<none>>"},
			map[string]string{"/a": "a", "/a/b": "a", "/a/b/c": "none", "/ab": "no rule", "//a/./": "a"},
		},
		"aliases: the last that fits, then those of the distribution": {
			policy{
				"":           "/x(/.*)? u:r:x\n/y(/.*)? u:r:y\n/f u:r:f\n/ u:r:root",
				".subs":      "/a /x\n/a /y\n/b /c\n/r /",
				".subs_dist": "# comment\n/c /x\n/d /b",
			},
			map[string]string{"/a/f": "y", "/ab": "no rule", "/b": "x", "/d": "no rule", "/r/f": "f", "/r": "root"},
		},
		"PCRE": {
			policy{"": "/var/run/app-(?!lxc).* u:r:app\n/(a|b)\\1 u:r:twice\n/c{,2}d u:r:c\n/(?i)up[[:digit:]] u:r:up\n/e++f u:r:e"},
			map[string]string{
				"/var/run/app-1": "app", "/var/run/app-lxc1": "no rule", "/aa": "twice", "/ab": "no rule",
				"/d": "c", "/cccd": "no rule", "/UP1": "up", "/eef": "e",
			},
		},
		"no group goes around a pattern": {
			policy{"": "/a|/b u:r:top\n/c/x|/y u:r:below\n/d/?e u:r:d"},
			map[string]string{"/axx": "top", "/q/b": "top", "/c/y": "below", "/y": "no rule", "/de": "no rule", "/d/e": "d"},
		},
		"bytes, not characters": {
			policy{"": "/a. u:r:one\n/a.. u:r:two\n/\\xff+ u:r:ff\n/é/[^/]* u:r:e\n/b(?!x). u:r:b\n/c+ u:r:c"},
			map[string]string{
				"/a\xff": "one", "/aé": "two", "/\xff": "ff", "/\xfe": "no rule", "/ÿ": "no rule", "/é/\xff": "e",
				"/b\xff": "b", "/bé": "no rule", "/a\n": "one", "/c\n": "c",
			},
		},
		"as an editor on Windows saves it": {
			policy{"": "\ufeff# rules\r\n\r\n\t/a\t--\tu:r:a:s0 \r\n/b  u:r:b # why"},
			map[string]string{"/a": "a", "/b": "b"},
		},
	} {
		contexts, err := c.policy.load()
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		for path, want := range c.want {
			if got := typeOf(t, contexts, path, 0); got != want {
				t.Errorf("%s: %q gets %s, want %s", name, path, got, want)
			}
		}
	}
}

func TestFileTypes(t *testing.T) {
	text := "/.* u:r:any\n/only -d u:r:dir\n"
	for flag := range fileTypes {
		text += "/plain " + flag + " u:r:" + flag + "\n/pattern.* " + flag + " u:r:" + flag + "\n"
	}
	contexts, err := policy{"": text}.load()
	if err != nil {
		t.Fatal(err)
	}
	for flag, mode := range fileTypes {
		for _, path := range []string{"/plain", "/pattern"} {
			if got := typeOf(t, contexts, path, mode|fs.ModeSetuid|0o755); got != flag {
				t.Errorf("%s of type %s gets %s", path, flag, got)
			}
		}
	}
	if got := typeOf(t, contexts, "/only", 0); got != "any" {
		t.Errorf("a file gets %s", got)
	}
}

func TestBadLineIsNamed(t *testing.T) {
	for line, want := range map[string]string{
		"/b":                       "want PATTERN [TYPE] LABEL",
		"/b c -- u:r:t":            "want PATTERN [TYPE] LABEL",
		"/b --":                    "not a label",
		"/b etc_t":                 "not a label",
		"/b gen_context(u:r:t,s0)": "not a label",
		"/b -f u:r:t":              "unknown file type",
		"/b( u:r:t":                "missing closing )",
		"/b[ u:r:t":                "missing closing ]",
		`/b\ u:r:t`:                "ends in a backslash",
		"/a -- u:r:other":          `line 1 gives "/a" another label`,
		strings.Repeat("/b", maxPatternSize) + " u:r:t": "limit of 16384 bytes",
	} {
		_, err := policy{"": "/a u:r:t\r\n\r\n" + line}.load()
		if err == nil || !strings.HasPrefix(err.Error(), "fc:3: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want line 3 and %q", line, err, want)
		}
	}
	for want, p := range map[string]policy{
		"fc.local:1: ":            {"": "/a u:r:t", ".local": "/b"},
		"fc.subs:2: want ALIAS":   {"": "/a u:r:t", ".subs": "\n/b"},
		"fc has no rules":         {"": "# nothing\n"},
		"fc is compiled":          {"": compiledMagic + "\x05\x00\x00\x00"},
		"limit of 16777216 bytes": {"": strings.Repeat("#", maxFileSize+1)},
		"does not exist":          {".local": "/a u:r:t"},
	} {
		if _, err := p.load(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEndlessBacktrackingIsAnError(t *testing.T) {
	imagetest.RequireLong(t)
	contexts, err := policy{"": "/(?!x)(.*a)*(.*a)*b u:r:t"}.load()
	if err != nil {
		t.Fatal(err)
	}
	if _, err := contexts.Lookup("/"+strings.Repeat("a", 200)+"bc", 0); err == nil || !strings.Contains(err.Error(), "limit of 5s") {
		t.Errorf("got %v", err)
	}
}

// FuzzLookup holds the index and its shortcuts against a plain run of the engine.
func FuzzLookup(f *testing.F) {
	f.Add(`/usr/(.*/)?lib(/.*)?\.so -- u:r:t`, "/usr/x/lib/a.so")
	f.Add("/a/b(/.*)? u:r:t", "/a/b\n")
	f.Add("/a/b/c|d u:r:t\n/é.* <<none>>", "/a/b/d")
	f.Fuzz(func(t *testing.T, text, path string) {
		contexts, err := policy{"": text}.load()
		if err != nil {
			return
		}
		for _, rules := range contexts.patterns {
			for _, r := range rules {
				checkShortcuts(t, r, text, path)
			}
		}
	})
}

func checkShortcuts(t *testing.T, r *rule, text, path string) {
	t.Helper()
	file, _ := textfile.Decode("fc", strings.NewReader(text), maxFileSize)
	for number, line := range file.Records() {
		source := fields(line)[0]
		if number != r.line || strings.Contains(source, "{,") {
			continue
		}
		re, err := regexp.Compile(`(?s)^` + widen(source) + `\n?\z`)
		if err != nil {
			return // it may backtrack for seconds
		}
		plain, _ := cutPlain(source)
		want := strings.HasPrefix(path, stem(plain)) && re.MatchString(widen(path))
		got := strings.HasPrefix(widen(path), r.prefix)
		if got {
			got, _ = r.match(widen(path))
		}
		if got != want {
			t.Errorf("%q on %q: got %v", source, path, got)
		}
	}
}
