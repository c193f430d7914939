package posixre

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// translator turns one expression into Go's syntax, from left to right.
type translator struct {
	rest   string
	out    []byte
	atom   int   // where in out the last thing that can be repeated starts, or noAtom
	groups []int // where in out each open group starts
	// afterWord says that the last thing read was a plain letter, digit or underscore.
	afterWord bool
}

const noAtom = -1

func (t *translator) next() byte {
	c := t.rest[0]
	t.rest = t.rest[1:]
	return c
}

func (t *translator) run() (err error) {
	for t.rest != "" && err == nil {
		afterWord := t.afterWord
		t.afterWord = false
		switch c := t.next(); {
		case c == '\\':
			err = t.escape(afterWord)
		case c == '[':
			err = t.bracket()
		case c == '{':
			err = t.interval()
		case c == '*' || c == '+' || c == '?':
			err = t.repeat(string(c))
		case c == '^' || c == '$' || c == '|':
			t.addOperator(string(c))
		case c == '.':
			t.addAtom(".")
		case c == '(':
			t.groups = append(t.groups, len(t.out))
			t.addOperator("(?:")
		case c == ')' && len(t.groups) > 0:
			last := len(t.groups) - 1
			t.out, t.atom, t.groups = append(t.out, ')'), t.groups[last], t.groups[:last]
		default:
			t.addAtom(literal(c))
			t.afterWord = isWord(c)
		}
	}
	if err == nil && len(t.groups) > 0 {
		return errors.New("a ( has no )")
	}
	return err
}

func (t *translator) addAtom(text string) { t.atom, t.out = len(t.out), append(t.out, text...) }

func (t *translator) addOperator(text string) { t.atom, t.out = noAtom, append(t.out, text...) }

// repeat groups the last atom first, because in POSIX a repetition can itself be repeated.
func (t *translator) repeat(operator string) error {
	if t.atom == noAtom {
		return fmt.Errorf("%s has nothing to repeat", operator)
	}
	t.out = append(slices.Insert(t.out, t.atom, []byte("(?:")...), ")"+operator...)
	return nil
}

var intervalRest = regexp.MustCompile(`^0*(\d*)(,?)(\d*)\}`)

func (t *translator) interval() error {
	parts := intervalRest.FindStringSubmatch(t.rest)
	if parts == nil || parts[0] == "}" {
		return errors.New("a { needs counts and a }")
	}
	t.rest = t.rest[len(parts[0]):]
	least, comma, most := cmp.Or(parts[1], "0"), parts[2], parts[3]
	if most != "" { // Go reads a count with a leading zero as text
		most = cmp.Or(strings.TrimLeft(most, "0"), "0")
	}
	return t.repeat("{" + least + comma + most + "}")
}

func (t *translator) escape(afterWord bool) error {
	if t.rest == "" {
		return errors.New("it ends in a backslash")
	}
	switch c := t.next(); c {
	case 'w', 'W':
		t.addAtom(`\` + string(c))
	case 's':
		t.addAtom("[[:space:]]")
	case 'S':
		t.addAtom("[^[:space:]]")
	case 'b', 'B':
		t.addOperator(`\` + string(c))
	case '`':
		t.addOperator("^")
	case '\'':
		t.addOperator("$")
	case '<', '>':
		// Go has only \b, for either edge of a word. The letter beside it tells which edge it is.
		if c == '<' && !startsWithWord(t.rest) || c == '>' && !afterWord {
			return fmt.Errorf(`\%c is supported only beside a plain letter or digit; write \b`, c)
		}
		t.addOperator(`\b`)
	case '1', '2', '3', '4', '5', '6', '7', '8', '9':
		return errors.New("back-references are not supported")
	default:
		t.addAtom(literal(c))
	}
	return nil
}

// bracket reads a set such as [^]a-z[:digit:]], after its "[".
func (t *translator) bracket() error {
	set := "["
	if strings.HasPrefix(t.rest, "^") {
		set += string(t.next())
	}
	for first := true; first || !strings.HasPrefix(t.rest, "]"); first = false {
		member, err := t.member()
		if err != nil {
			return err
		}
		set += member
		if strings.HasPrefix(t.rest, "-") && !strings.HasPrefix(t.rest, "-]") {
			t.next()
			last, err := t.member()
			if err != nil {
				return err
			}
			if member[0] == '[' || last[0] == '[' {
				return errors.New("a class cannot be the end of a range")
			}
			set += "-" + last
		}
	}
	t.addAtom(set + string(t.next()))
	return nil
}

var classes = strings.Fields("alnum alpha blank cntrl digit graph lower print punct space upper xdigit")

// member reads one byte of a set, or [:class:], [.c.] or [=c=].
func (t *translator) member() (string, error) {
	if t.rest == "" {
		return "", errors.New("a [ has no ]")
	}
	c := t.next()
	if c != '[' || t.rest == "" || !strings.Contains(":.=", t.rest[:1]) {
		return literal(c), nil
	}
	kind := string(t.next())
	name, rest, closed := strings.Cut(t.rest, kind+"]")
	t.rest = rest
	switch {
	case closed && kind == ":" && slices.Contains(classes, name):
		return "[:" + name + ":]", nil
	case closed && kind != ":" && len(name) == 1:
		return literal(name[0]), nil
	default:
		return "", fmt.Errorf("%q is no class of characters", "["+kind+name)
	}
}

func literal(c byte) string { return fmt.Sprintf(`\x%02x`, c) }

func isWord(c byte) bool {
	return c == '_' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

// startsWithWord reports whether every match of an expression's rest starts with a word's letter.
func startsWithWord(rest string) bool {
	return rest != "" && isWord(rest[0]) && (len(rest) == 1 || !strings.Contains("*?{", rest[1:2]))
}
