package dropin

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/internal/base/display"
)

// flag is one option of a C tool.
type flag struct {
	value valueKind
	set   func(value string) error
}

type valueKind uint8

const (
	noValue valueKind = iota
	needsValue
	mayHaveValue // only after "="
)

// flags holds a tool's options by their full spelling, with the dashes.
type flags map[string]flag

func action(do func()) flag { return flag{noValue, func(string) error { do(); return nil }} }

func sets[T any](target *T, value T) flag { return action(func() { *target = value }) }

func valued(set func(string) error) flag { return flag{needsValue, set} }

func text(target *string) flag {
	return valued(func(value string) error { *target = value; return nil })
}

func parsed[T any](target *T, parse func(string) (T, error)) flag {
	return valued(func(value string) (err error) { *target, err = parse(value); return err })
}

func number(target *int, least, most int) flag {
	return parsed(target, func(value string) (int, error) { return parseInt(value, least, most) })
}

// repeated adds each value to a list.
func repeated[T any](target *[]T, parse func(string) (T, error)) flag {
	return valued(func(value string) error {
		item, err := parse(value)
		*target = append(*target, item)
		return err
	})
}

// choice takes one of a few words.
func choice[T any](target *T, values map[string]T) flag {
	return valued(func(word string) error {
		value, ok := values[word]
		if !ok {
			return fmt.Errorf("%q is not supported; mkimg has %s", word, strings.Join(slices.Sorted(maps.Keys(values)), ", "))
		}
		*target = value
		return nil
	})
}

// harmless is a switch that changes nothing in an image.
func harmless() flag { return action(func() {}) }

// refuse adds options that mkimg cannot honour. instead, if not empty, says what to do.
func (f flags) refuse(instead string, names ...string) {
	err := errors.New(strings.TrimSuffix("mkimg does not support this option; "+instead, "; "))
	for _, name := range names {
		f[name] = flag{mayHaveValue, func(string) error { return err }}
	}
}

// apply carries out the option called name, and takes its value from rest unless it has one.
func (f flags) apply(name, value string, hasValue bool, rest []string) ([]string, error) {
	option, ok := f[name]
	switch {
	case !ok:
		return nil, fmt.Errorf("unknown or unsupported option %s%s", name, display.Suggest(name, slices.Sorted(maps.Keys(f))))
	case hasValue && option.value == noValue:
		return nil, fmt.Errorf("%s takes no value", name)
	case !hasValue && option.value == needsValue:
		if len(rest) == 0 {
			return nil, fmt.Errorf("%s needs a value", name)
		}
		value, rest = rest[0], rest[1:]
	}
	if err := option.set(value); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return rest, nil
}

// parseGNU reads options as getopt_long does, and returns the operands.
func (f flags) parseGNU(args []string) (operands []string, err error) {
	for len(args) > 0 && err == nil {
		word := args[0]
		args = args[1:]
		switch {
		case word == "--":
			return append(operands, args...), nil
		case strings.HasPrefix(word, "--"):
			name, value, hasValue := strings.Cut(word, "=")
			args, err = f.apply(f.complete(name), value, hasValue, args)
		case len(word) < 2 || word[0] != '-':
			operands = append(operands, word)
		case len(word) > 2 && f[word[:2]].value == noValue:
			args, err = f.apply(word[:2], "", false, slices.Concat([]string{"-" + word[2:]}, args))
		default:
			args, err = f.apply(word[:2], word[2:], len(word) > 2, args)
		}
	}
	return operands, err
}

// complete returns the one option that starts with prefix, or else prefix.
func (f flags) complete(prefix string) string {
	var names []string
	for name := range f {
		if strings.HasPrefix(name, prefix) {
			names = append(names, name)
		}
	}
	if len(names) == 1 {
		return names[0]
	}
	return prefix
}

// compileRegex reads a POSIX extended expression, which may match anywhere in a name.
func compileRegex(expression string) (*regexp.Regexp, error) {
	if strings.Contains(expression, `\<`) || strings.Contains(expression, `\>`) {
		return nil, fmt.Errorf(`%q: write \b for \< and \>`, expression)
	}
	if _, err := regexp.Compile(expression); err != nil {
		return nil, err
	}
	return regexp.Compile("(?s)" + expression)
}

func anyMatches(expressions []*regexp.Regexp, name string) bool {
	return slices.ContainsFunc(expressions, func(re *regexp.Regexp) bool { return re.MatchString(name) })
}
