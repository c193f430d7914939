package cmdline

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/urfave/cli/v2"
)

// A shell holds the formats of one completion script.
type shell struct {
	whole string // takes the commands, the cases for values and those for flags
	flags string // takes a command and its flags
	// value returns the case for the word after a flag that takes no file. It may have no choices.
	value func(command string, flag cli.Flag, choices string) string
}

// Completion returns the script for bash, zsh or fish. choices has the values of flags, by name.
// Any other flag completes file names if its placeholder is that of a file, and else nothing.
func Completion(app *cli.App, shellName string, choices map[string][]string) (script string, known bool) {
	sh, known := shells[shellName]
	if !known {
		return "", false
	}
	var names []string
	var values, flags strings.Builder
	for _, command := range app.VisibleCommands() {
		names = append(names, command.Name)
		fmt.Fprintf(&flags, sh.flags, command.Name, strings.Join(append(SpelledFlags(command), "--help"), " "))
		for _, flag := range command.VisibleFlags() {
			if word := placeholder(flag); word != "" && !filePlaceholder.MatchString(word) {
				values.WriteString(sh.value(command.Name, flag, strings.Join(choices[flag.Names()[0]], " ")))
			}
		}
	}
	return fmt.Sprintf(sh.whole, strings.Join(names, " "), &values, &flags), true
}

var filePlaceholder = regexp.MustCompile(`^(FILE|DIR|IMAGE)$`)

// patterns returns such as "ls,--offset" for each name of a flag, as one pattern of a case.
func patterns(command string, flag cli.Flag) string {
	var all []string
	for _, name := range flag.Names() {
		all = append(all, command+","+spell(name))
	}
	return strings.Join(all, "|")
}

var shells = map[string]shell{
	"bash": {
		whole: `_mkimg() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD-1]} choices= files=
  # Bash cuts --flag=value into three words.
  if [ "$word" = = ]; then word=; elif [ "$before" = = ]; then before=${COMP_WORDS[COMP_CWORD-2]}; fi
  if [ "$COMP_CWORD" = 1 ] || [ "${COMP_WORDS[1]}" = help ]; then
    choices="%s"
  else
    case ${COMP_WORDS[1]},$before in
      completion,*) choices="bash zsh fish" ;;
%s      *) case ${COMP_WORDS[1]},$word in
%s        *) files=yes ;;
      esac ;;
    esac
  fi
  [ -n "$files" ] || compopt +o default 2>/dev/null
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _mkimg mkimg
`,
		flags: "        %s,-*) choices=\"%s\" ;;\n",
		value: func(command string, flag cli.Flag, choices string) string {
			return fmt.Sprintf("      %s) choices=%q ;;\n", patterns(command, flag), choices)
		},
	},
	"zsh": {
		whole: `#compdef mkimg
_mkimg() {
  local before=$words[CURRENT-1]
  if (( CURRENT == 2 )) || [[ $words[2] == help ]]; then
    compadd -- %s
    return
  fi
  if [[ $PREFIX == --*=* ]]; then
    before=${PREFIX%%%%=*}
    compset -P 1 '*='
  fi
  case $words[2],$before in
    completion,*) compadd -- bash zsh fish ;;
%s    *) case $words[2],$PREFIX in
%s      *) _files ;;
    esac ;;
  esac
}
# As a file on fpath this is the function's first call; when sourced it only registers it.
if [[ $funcstack[1] == _mkimg ]]; then _mkimg; else compdef _mkimg mkimg; fi
`,
		flags: "      %s,-*) compadd -- %s ;;\n",
		value: func(command string, flag cli.Flag, choices string) string {
			return fmt.Sprintf("    %s) compadd -- %s ;;\n", patterns(command, flag), choices)
		},
	},
	"fish": {
		whole: "complete -c mkimg -f -n '__fish_use_subcommand; or __fish_seen_subcommand_from help' -a '%s'\n" +
			"complete -c mkimg -f -n '__fish_seen_subcommand_from completion' -a 'bash zsh fish'\n%s%s",
		flags: "complete -c mkimg -n '__fish_seen_subcommand_from %s; and string match -q -- \"-*\" (commandline -ct)' -a '%s'\n",
		value: func(command string, flag cli.Flag, choices string) string {
			line := "complete -c mkimg -n '__fish_seen_subcommand_from " + command + "' -x"
			for _, name := range flag.Names() {
				line += map[bool]string{true: " -s ", false: " -l "}[len(name) == 1] + name
			}
			return line + " -a '" + choices + "'\n"
		},
	},
}
