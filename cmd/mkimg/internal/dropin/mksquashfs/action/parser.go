package action

import (
	"errors"
	"fmt"
	"strings"
)

// The grammar. && and || bind equally, from left to right.
//
//	action     = call "@" expression
//	expression = term { ("&&" | "||") term }
//	term       = "!" term | "(" expression ")" | call
//	call       = word [ "(" [ word { "," word } ] ")" ]
//
// Quotes and backslashes put blanks and operators into a word.

// These keep the recursion, of the parser and of its tests, shallow.
const (
	mostTokens     = 100_000
	deepestNesting = 100
)

type token struct {
	text   string
	isWord bool
}

type parser struct {
	tokens    []token
	depth     int
	needsTree bool // some test looks at other files
}

func newParser(text string, depth int) (*parser, error) {
	p := &parser{depth: depth}
	for text = strings.TrimLeft(text, " \t"); text != ""; text = strings.TrimLeft(text, " \t") {
		if len(p.tokens) == mostTokens {
			return nil, fmt.Errorf("an action has at most %d words and operators", mostTokens)
		}
		if length := operatorLength(text); length > 0 {
			p.tokens, text = append(p.tokens, token{text: text[:length]}), text[length:]
			continue
		}
		word, rest, err := cutWord(text)
		if err != nil {
			return nil, err
		}
		p.tokens, text = append(p.tokens, token{word, true}), rest
	}
	return p, nil
}

func operatorLength(text string) int {
	switch {
	case strings.HasPrefix(text, "&&") || strings.HasPrefix(text, "||"):
		return 2
	case strings.Contains("()!,@", text[:1]):
		return 1
	default:
		return 0
	}
}

func cutWord(text string) (word, rest string, err error) {
	var out []byte
	for text != "" && text[0] != ' ' && text[0] != '\t' && operatorLength(text) == 0 {
		switch {
		case text[0] == '"':
			quoted, after, closed := strings.Cut(text[1:], `"`)
			if !closed {
				return "", "", errors.New("a quote is not closed")
			}
			out, text = append(out, quoted...), after
		case text[0] == '\\' && len(text) > 1:
			out, text = append(out, text[1]), text[2:]
		default:
			out, text = append(out, text[0]), text[1:]
		}
	}
	return string(out), text, nil
}

// accept takes the next token if it is that operator.
func (p *parser) accept(operator string) bool {
	if !p.isAt(operator) {
		return false
	}
	p.tokens = p.tokens[1:]
	return true
}

func (p *parser) isAt(operator string) bool {
	return len(p.tokens) > 0 && p.tokens[0] == token{text: operator}
}

func (p *parser) unexpected(wanted string) error {
	if len(p.tokens) == 0 {
		return fmt.Errorf("want %s at the end", wanted)
	}
	return fmt.Errorf("want %s, not %q", wanted, p.tokens[0].text)
}

func (p *parser) word() (string, error) {
	if len(p.tokens) == 0 || !p.tokens[0].isWord {
		return "", p.unexpected("a word")
	}
	word := p.tokens[0].text
	p.tokens = p.tokens[1:]
	return word, nil
}

// call is a deed or a test, with its arguments.
type call struct {
	name      string
	arguments []string
}

func (c call) wantArguments(count int) error {
	if len(c.arguments) != count {
		return fmt.Errorf("%s takes %s", c.name, [...]string{"no argument", "one argument", "two arguments"}[count])
	}
	return nil
}

// joined returns the arguments as one, for a value such as u+r,go-w.
func (c call) joined() string { return strings.Join(c.arguments, ",") }

func (p *parser) call() (c call, err error) {
	if c.name, err = p.word(); err != nil {
		return c, err
	}
	if !p.accept("(") {
		return c, nil
	}
	for !p.accept(")") {
		if len(c.arguments) > 0 && !p.accept(",") {
			return c, p.unexpected(`"," or ")"`)
		}
		argument, err := p.word()
		if err != nil {
			return c, err
		}
		c.arguments = append(c.arguments, argument)
	}
	return c, nil
}

// whole reads an expression that nothing follows.
func (p *parser) whole() (test, error) {
	t, err := p.expression()
	if err == nil && len(p.tokens) > 0 {
		return nil, p.unexpected("&& or ||")
	}
	return t, err
}

func (p *parser) expression() (test, error) {
	left, err := p.term()
	for err == nil && (p.isAt("&&") || p.isAt("||")) {
		combine := or
		if p.isAt("&&") {
			combine = and
		}
		p.tokens = p.tokens[1:]
		var right test
		right, err = p.term()
		left = combine(left, right)
	}
	return left, err
}

func (p *parser) term() (test, error) {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > deepestNesting {
		return nil, fmt.Errorf("tests nest at most %d deep", deepestNesting)
	}
	if p.accept("!") {
		t, err := p.term()
		return not(t), err
	}
	if p.accept("(") {
		t, err := p.expression()
		if err == nil && !p.accept(")") {
			return nil, p.unexpected(`")"`)
		}
		return t, err
	}
	c, err := p.call()
	if err != nil {
		return nil, err
	}
	return p.test(c)
}

func not(t test) test    { return func(f file) bool { return !t(f) } }
func and(a, b test) test { return func(f file) bool { return a(f) && b(f) } }
func or(a, b test) test  { return func(f file) bool { return a(f) || b(f) } }
