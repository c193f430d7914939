package selinux

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/dlclark/regexp2/v2"
)

// pattern is the first field of a rule.
type pattern struct {
	prefix string // every match starts with it; widened, but for a plainPath
	shape  shape

	// Only the general shape has these.
	required []string // every match has them after the prefix, in this order
	engine   func(text string) (bool, error)
}

// shape tells apart the common patterns, which need no engine.
type shape uint8

const (
	plainPath shape = iota
	subtree         // PREFIX(/.*)?
	anyEnding       // PREFIX.*
	general
)

// backtrackLimit ends a match that would take for ever.
const backtrackLimit = 5 * time.Second

func compile(text string) (pattern, error) {
	switch prefix, rest := cutPlain(text); rest {
	case "":
		return pattern{prefix: prefix, shape: plainPath}, nil
	case "(/.*)?":
		return pattern{prefix: widen(prefix), shape: subtree}, nil
	case ".*":
		return pattern{prefix: widen(prefix), shape: anyEnding}, nil
	default:
		return compileGeneral(text, widen(stem(prefix)))
	}
}

// cutPlain returns the start of a pattern that libselinux takes for plain text, and the rest.
func cutPlain(text string) (plain, rest string) {
	const special = `.^$?*+|[](){}`
	var out []byte
	for {
		i := strings.IndexAny(text, special+`\`)
		if i < 0 {
			i = len(text)
		}
		if i+1 >= len(text) || text[i] != '\\' || strings.IndexByte(special+"-_,", text[i+1]) < 0 {
			return string(out) + text[:i], text[i:]
		}
		out, text = append(append(out, text[:i]...), text[i+1]), text[i+2:]
	}
}

// stem returns up to three whole directories of a pattern's plain start. libselinux tries the pattern
// only below them, even where a "|" or a "?" further on would let it match elsewhere.
func stem(plain string) string {
	const slashes = 4
	end := 0
	for range slashes {
		end += strings.IndexByte(plain[end:], '/') + 1
	}
	if end == 1 || !strings.HasPrefix(plain, "/") {
		return ""
	}
	return plain[:end]
}

var openRange = regexp.MustCompile(`(^|[^\\])\{,(\d+)\}`)

func compileGeneral(text, stem string) (pattern, error) {
	if backslashes := len(text) - len(strings.TrimRight(text, `\`)); backslashes%2 == 1 {
		return pattern{}, errors.New(`it ends in a backslash; write a space as \s or \x20`)
	}
	if strings.Contains(text, "{,") {
		text = openRange.ReplaceAllString(text, "$1{0,$2}") // Go would take {,n} for plain text
	}
	// As in libselinux no group goes around the pattern, and its end may come before a last newline.
	expression := `(?s)^` + widen(text) + `\n?\z`
	p := pattern{prefix: stem, shape: general}
	parsed, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		p.engine = backtrackingEngine(expression)
		if p.engine == nil {
			return pattern{}, syntaxError(text)
		}
		return p, nil
	}
	if prefix, required := plainParts(parsed); strings.HasPrefix(prefix, stem) {
		p.prefix, p.required = prefix, required
	}
	// Most patterns are never run, so they are not compiled.
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
	p.engine = func(text string) (bool, error) { return compiled().MatchString(text), nil }
	return p, nil
}

// syntaxError says what is wrong with a pattern, without what was put around it.
func syntaxError(text string) error {
	_, err := syntax.Parse(widen(text), syntax.Perl)
	if refusal, ok := errors.AsType[*syntax.Error](err); ok {
		return errors.New(refusal.Code.String())
	}
	return errors.New("not a regular expression")
}

// backtrackingEngine returns nil for a wrong expression.
func backtrackingEngine(expression string) func(string) (bool, error) {
	re, err := regexp2.Compile(expression, regexp2.RE2)
	if err != nil {
		return nil
	}
	re.MatchTimeout = backtrackLimit
	return func(text string) (bool, error) {
		matches, err := re.MatchString(text)
		if err != nil {
			return false, errors.New("the pattern backtracks past the limit of " + backtrackLimit.String())
		}
		return matches, nil
	}
}

// plainParts returns the text that all matches start with, and other text that all have.
func plainParts(re *syntax.Regexp) (prefix string, required []string) {
	if re.Op != syntax.OpConcat || re.Sub[0].Op != syntax.OpBeginText {
		return "", nil
	}
	for i, part := range re.Sub[1:] {
		switch {
		case part.Op != syntax.OpLiteral || part.Flags&syntax.FoldCase != 0:
		case i == 0:
			prefix = string(part.Rune)
		default:
			required = append(required, string(part.Rune))
		}
	}
	return prefix, required
}

// match takes a widened path that starts with the prefix.
func (p *pattern) match(text string) (bool, error) {
	rest := text[len(p.prefix):]
	switch p.shape {
	case subtree:
		return rest == "" || rest[0] == '/' || rest == "\n", nil
	case anyEnding:
		return true, nil
	}
	for _, part := range p.required {
		at := strings.Index(rest, part)
		if at < 0 {
			return false, nil
		}
		rest = rest[at+len(part):]
	}
	return p.engine(text)
}

// widen makes a character of each byte, since both engines match characters.
func widen(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return text
	}
	wide := make([]byte, 0, 2*len(text))
	for i := range len(text) {
		wide = utf8.AppendRune(wide, rune(text[i]))
	}
	return string(wide)
}
