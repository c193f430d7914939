// Package cflag reads command lines as the C tools do. A tool's options are a Set: a table from each
// spelling to what it does.
//
//	flags := cflag.Set{"-q": cflag.Sets(&quiet, true), "--jobs": cflag.Number(&jobs, 1, 64)}
//	flags.Refuse("give a local file", "--url")
//	operands, err := flags.ParseGNU(args)
package cflag

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Flag is one option.
type Flag struct {
	Value ValueKind
	Set   func(value string) error
}

// ValueKind says whether a flag takes a value.
type ValueKind uint8

// The kinds of flag.
const (
	NoValue ValueKind = iota
	NeedsValue
	MayHaveValue // only after "="
)

// Optional returns f with a value that may be left out. Set then gets "".
func (f Flag) Optional() Flag { return Flag{MayHaveValue, f.Set} }

// Do is a switch that calls do.
func Do(do func()) Flag { return Flag{NoValue, func(string) error { do(); return nil }} }

// Sets is a switch that stores value.
func Sets[T any](target *T, value T) Flag { return Do(func() { *target = value }) }

// NoEffect is a switch that cannot change the result.
func NoEffect() Flag { return Do(func() {}) }

// Valued hands its value to set.
func Valued(set func(string) error) Flag { return Flag{NeedsValue, set} }

// Text stores its value as it is.
func Text(target *string) Flag {
	return Valued(func(value string) error { *target = value; return nil })
}

// Parsed stores what parse makes of its value.
func Parsed[T any](target *T, parse func(string) (T, error)) Flag {
	return Valued(func(value string) (err error) { *target, err = parse(value); return err })
}

// Number stores a decimal number from least to most.
func Number(target *int, least, most int) Flag {
	return Parsed(target, func(value string) (int, error) { return ParseInt(value, least, most) })
}

// Repeated adds each value to a list.
func Repeated[T any](target *[]T, parse func(string) (T, error)) Flag {
	return Valued(func(value string) error {
		item, err := parse(value)
		*target = append(*target, item)
		return err
	})
}

// Choice takes one of a few words.
func Choice[T any](target *T, values map[string]T) Flag {
	return Valued(func(word string) error {
		value, ok := values[word]
		if !ok {
			words := slices.DeleteFunc(slices.Sorted(maps.Keys(values)), func(known string) bool { return known == "" })
			return fmt.Errorf("%q is not supported; mkimg has %s", word, strings.Join(words, ", "))
		}
		*target = value
		return nil
	})
}
