package cmdline

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/internal/base/display"
)

// FlagsFirst rewrites a command line into the one form that the flag parser takes: flags before
// arguments, one to a word. So flags may follow arguments, and -lR and -j4 mean what they usually do.
func FlagsFirst(app *cli.App, args []string) ([]string, error) {
	if len(args) < 2 {
		return args, nil
	}
	switch first := args[1]; {
	case isHelpFlag(first):
		return slices.Concat(args[:1], []string{"help"}, args[2:]), nil
	case slices.Contains([]string{"--version", "-version", "-v", "-V"}, first):
		return []string{args[0], "version"}, nil
	case strings.HasPrefix(first, "-") && first != "--":
		return nil, fmt.Errorf("%s comes before the command; flags follow it, as in mkimg ls --json IMAGE", first)
	}
	command := app.Command(args[1])
	if command == nil || command.SkipFlagParsing {
		return args, nil
	}
	known, help := flagsOf(command), []string{args[0], "help", command.Name}
	if len(args) == 3 && isHelpFlag(args[2]) {
		return help, nil
	}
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
			name := known.unknownPart(word)
			return nil, fmt.Errorf("%s has no flag %s%s; see mkimg %[1]s --help", command.Name, name, known.suggest(name))
		}
		// ls and getfattr have a -h of their own.
		if slices.ContainsFunc(flags, isHelpFlag) && (flags[0] == "--help" || !slices.Contains(SpelledFlags(command), "-h")) {
			return help, nil
		}
		line = append(line, flags...)
		if needsValue {
			if len(rest) == 0 {
				return nil, fmt.Errorf("%s needs a value", word)
			}
			line, rest = append(line, rest[0]), rest[1:]
		}
	}
	return append(append(line, "--"), operands...), nil
}

func isHelpFlag(word string) bool { return word == "--help" || word == "-help" || word == "-h" }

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

// unknownPart returns what to complain of in a word that split refused: in -lQ that is -Q.
func (s flagSet) unknownPart(word string) string {
	name, _, _ := strings.Cut(word, "=")
	const longestCluster = len("-lath") // a longer word is more likely a long flag with one dash
	if len(name) > longestCluster || strings.HasPrefix(name, "--") {
		return name
	}
	for _, letter := range name[1:] {
		if _, known := s[string(letter)]; !known {
			return "-" + string(letter)
		}
	}
	return name
}

func (s flagSet) suggest(word string) string {
	if len(word) == len("-x") {
		return ""
	}
	var names []string
	for name := range s {
		if len(name) > 1 {
			names = append(names, "--"+name)
		}
	}
	slices.Sort(names)
	return display.Suggest("--"+strings.TrimLeft(word, "-"), names)
}

// spell returns a flag's name with its dashes.
func spell(name string) string { return "--"[:min(len(name), 2)] + name }

// SpelledFlags returns a command's flags with their dashes.
func SpelledFlags(command *cli.Command) (spelled []string) {
	for _, flag := range command.Flags {
		for _, name := range flag.Names() {
			spelled = append(spelled, spell(name))
		}
	}
	return spelled
}
