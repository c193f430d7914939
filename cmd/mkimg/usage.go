package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/internal/base/display"
)

// usageError is a wrong command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func onUsageError(_ *cli.Context, err error, _ bool) error { return usageError{err} }

func noCommand(c *cli.Context) error {
	if c.NArg() > 0 {
		return unknownCommand(c.App, c.Args().First())
	}
	c.App.Writer = c.App.ErrWriter
	if err := cli.ShowAppHelp(c); err != nil {
		return err
	}
	return exitStatus(exitUsage)
}

func unknownCommand(app *cli.App, name string) error {
	var names []string
	for _, command := range app.VisibleCommands() {
		names = append(names, command.Name)
	}
	return usagef("unknown command %q%s; see mkimg --help", name, display.Suggest(name, names))
}

// wantArgs checks the number of arguments. A negative most allows any number.
func wantArgs(c *cli.Context, least, most int) error {
	if n := c.NArg(); n < least || most >= 0 && n > most {
		return usagef("usage: mkimg %s [FLAGS] %s", c.Command.Name, c.Command.ArgsUsage)
	}
	return nil
}

// flagsFirst rewrites a command line into the one form that the flag parser takes: flags before
// arguments, one to a word. So flags may follow arguments, and -lR and -j4 mean what they usually do.
func flagsFirst(app *cli.App, args []string) ([]string, error) {
	if len(args) < 2 {
		return args, nil
	}
	command := app.Command(args[1])
	if command == nil || command.SkipFlagParsing {
		return args, nil
	}
	known := flagsOf(command)
	line, operands := slices.Clone(args[:2]), []string{}
	for rest := args[2:]; len(rest) > 0; {
		word := rest[0]
		rest = rest[1:]
		if word == "--" {
			operands = append(operands, rest...)
			break
		}
		if len(word) < 2 || word[0] != '-' {
			operands = append(operands, word)
			continue
		}
		flags, needsValue := known.split(word)
		if flags == nil {
			name, _, _ := strings.Cut(word, "=")
			return nil, usagef("%s has no flag %s%s; see mkimg %[1]s --help", command.Name, name, known.suggest(name))
		}
		if flags[0] == "--help" || flags[0] == "-h" {
			return []string{args[0], args[1], "--help"}, nil
		}
		if line = append(line, flags...); needsValue {
			if len(rest) == 0 {
				return nil, usagef("%s needs a value", word)
			}
			line, rest = append(line, rest[0]), rest[1:]
		}
	}
	return append(append(line, "--"), operands...), nil
}

// flagSet tells for each name of a command's flags whether it takes a value.
type flagSet map[string]bool

func flagsOf(command *cli.Command) flagSet {
	set := flagSet{"help": false, "h": false}
	for _, flag := range command.Flags {
		documented, ok := flag.(cli.DocGenerationFlag)
		for _, name := range flag.Names() {
			set[name] = ok && documented.TakesValue()
		}
	}
	return set
}

// split returns the flags in one word, or nil if one is unknown, and whether the last one takes
// the next word as its value.
func (s flagSet) split(word string) (flags []string, needsValue bool) {
	name, _, hasValue := strings.Cut(strings.TrimPrefix(word[1:], "-"), "=")
	if takesValue, ok := s[name]; ok {
		return []string{word}, takesValue && !hasValue
	}
	for i := 1; i < len(word); i++ {
		letter := word[i : i+1]
		takesValue, ok := s[letter]
		switch {
		case !ok:
			return nil, false
		case takesValue && i+1 < len(word):
			return append(flags, "-"+letter+"="+word[i+1:]), false
		}
		flags, needsValue = append(flags, "-"+letter), takesValue
	}
	return flags, needsValue
}

func (s flagSet) suggest(word string) string {
	var names []string
	for name := range s {
		if len(name) > 1 {
			names = append(names, "--"+name)
		}
	}
	slices.Sort(names)
	return display.Suggest("--"+strings.TrimLeft(word, "-"), names)
}
