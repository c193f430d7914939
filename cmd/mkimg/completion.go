package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"
)

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:        "completion",
		Usage:       "print a script that completes commands and flags",
		ArgsUsage:   "bash|zsh|fish",
		Description: "Example:\n   source <(mkimg completion bash)",
		Action: func(c *cli.Context) error {
			shell, ok := completionScripts[c.Args().First()]
			if !ok || c.NArg() != 1 {
				return usagef("usage: mkimg completion %s", c.Command.ArgsUsage)
			}
			var names, cases []string
			for _, command := range commands() {
				names = append(names, command.Name)
				cases = append(cases, fmt.Sprintf(shell.command, command.Name, strings.Join(spelledFlags(command), " ")))
			}
			_, err := io.WriteString(c.App.Writer, fmt.Sprintf(shell.whole, strings.Join(names, " "), strings.Join(cases, "")))
			return err
		},
	}
}

// spelledFlags returns a command's flags with their dashes.
func spelledFlags(command *cli.Command) (spelled []string) {
	for _, flag := range command.Flags {
		for _, name := range flag.Names() {
			spelled = append(spelled, spell(name))
		}
	}
	return spelled
}

// In each script, whole takes the commands and the cases, and command a name and its flags.
var completionScripts = map[string]struct{ whole, command string }{
	"bash": {`_mkimg() {
  local word=${COMP_WORDS[COMP_CWORD]} choices=
  if [ "$COMP_CWORD" = 1 ]; then
    choices="%s"
  elif [[ $word == -* ]]; then
    case ${COMP_WORDS[1]} in
%s    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _mkimg mkimg
`, "      %s) choices=\"--help %s\" ;;\n"},
	"zsh": {`#compdef mkimg
if (( CURRENT == 2 )); then
  compadd -- %s
elif [[ $PREFIX == -* ]]; then
  case $words[2] in
%s  esac
else
  _files
fi
`, "    %s) compadd -- --help %s ;;\n"},
	"fish": {"complete -c mkimg -f -n __fish_use_subcommand -a '%s'\n%s",
		"complete -c mkimg -n '__fish_seen_subcommand_from %s; and string match -q -- \"-*\" (commandline -ct)' -a '--help %s'\n"},
}
