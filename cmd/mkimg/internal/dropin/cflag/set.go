package cflag

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/internal/base/display"
)

// Set holds a tool's options by their full spelling, with the dashes.
type Set map[string]Flag

// Alias gives a flag further spellings.
func (s Set) Alias(name string, aliases ...string) {
	for _, alias := range aliases {
		s[alias] = s[name]
	}
}

// Refuse adds options that mkimg cannot honour. why, if not empty, gives the reason or what to do.
func (s Set) Refuse(why string, names ...string) {
	err := errors.New(strings.TrimSuffix("mkimg does not support this option; "+why, "; "))
	for _, name := range names {
		s[name] = Flag{MayHaveValue, func(string) error { return err }}
	}
}

// Apply carries out one option, as squashfs-tools reads them: its value, if it needs one, is the
// next word. It returns the words that are left.
func (s Set) Apply(name string, rest []string) ([]string, error) {
	return s.apply(name, "", false, rest)
}

func (s Set) apply(name, value string, hasValue bool, rest []string) ([]string, error) {
	option, ok := s[name]
	switch {
	case !ok:
		return nil, fmt.Errorf("unknown or unsupported option %s%s", name, display.Suggest(name, slices.Sorted(maps.Keys(s))))
	case hasValue && option.Value == NoValue:
		return nil, fmt.Errorf("%s takes no value", name)
	case !hasValue && option.Value == NeedsValue:
		if len(rest) == 0 {
			return nil, fmt.Errorf("%s needs a value", name)
		}
		value, rest = rest[0], rest[1:]
	}
	if err := option.Set(value); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return rest, nil
}

// ParseGNU reads options as getopt_long does, and returns the operands.
func (s Set) ParseGNU(args []string) (operands []string, err error) {
	for len(args) > 0 && err == nil {
		word := args[0]
		args = args[1:]
		switch {
		case word == "--":
			return append(operands, args...), nil
		case strings.HasPrefix(word, "--"):
			name, value, hasValue := strings.Cut(word, "=")
			args, err = s.apply(s.complete(name), value, hasValue, args)
		case len(word) < 2 || word[0] != '-':
			operands = append(operands, word)
		case len(word) > 2 && s[word[:2]].Value == NoValue: // -ab is -a -b
			args, err = s.apply(word[:2], "", false, slices.Concat([]string{"-" + word[2:]}, args))
		default: // -zlz4 is -z lz4
			args, err = s.apply(word[:2], word[2:], len(word) > 2, args)
		}
	}
	return operands, err
}

// complete returns the one option that starts with prefix, or else prefix.
func (s Set) complete(prefix string) string {
	var names []string
	for name := range s {
		if strings.HasPrefix(name, prefix) {
			names = append(names, name)
		}
	}
	if len(names) == 1 {
		return names[0]
	}
	return prefix
}
