package main

import (
	"io"
	"runtime/debug"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/getfattr"
)

func helpCommand() *cli.Command {
	return &cli.Command{
		Name:        "help",
		Usage:       "list the commands, or describe one",
		ArgsUsage:   "[COMMAND]",
		Aliases:     []string{"h"},
		Description: "Example:\n   mkimg help build",
		Action:      runHelp,
	}
}

func runHelp(c *cli.Context) error {
	text := cmdline.AppHelp(c.App)
	if name := c.Args().First(); name != "" {
		command := c.App.Command(name)
		if command == nil {
			return unknownCommand(c.App, name)
		}
		text = cmdline.CommandHelp(command)
	}
	_, err := io.WriteString(c.App.Writer, text)
	return err
}

func manualCommand() *cli.Command {
	return &cli.Command{
		Name:        "man",
		Usage:       "print the manual page",
		Description: "Example:\n   mkimg man >mkimg.1",
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 0, 0); err != nil {
				return err
			}
			_, err := io.WriteString(c.App.Writer, cmdline.ManualPage(c.App))
			return err
		},
	}
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:        "completion",
		Usage:       "print a script that completes commands, flags and their values",
		ArgsUsage:   "bash|zsh|fish",
		Description: "Example:\n   source <(mkimg completion bash)",
		Action: func(c *cli.Context) error {
			script, known := cmdline.Completion(c.App, c.Args().First(), flagChoices())
			if !known || c.NArg() != 1 {
				return usagef("usage: mkimg completion %s", c.Command.ArgsUsage)
			}
			_, err := io.WriteString(c.App.Writer, script)
			return err
		},
	}
}

// flagChoices returns what completion offers as the value of a flag, by the flag's name.
func flagChoices() map[string][]string {
	return map[string][]string{
		"format":       {"erofs", "squashfs", "composefs"},
		"compress":     {"none", "lz4", "lz4hc", "zstd", "gzip", "deflate", "lzma", "xz", "lzo"},
		"block-size":   {"4k", "16k", "64k", "128k", "256k", "1m"},
		"kernel":       {"5.4", "5.10", "5.15", "6.1", "6.6", "6.12", "6.15", "6.17"},
		"order":        {"source", "path", "similarity"},
		"xattr-layout": {"auto", "inline", "shared"},
		"xz-filters":   {"none", "auto", "x86", "arm", "armthumb", "arm64", "powerpc", "sparc", "riscv"},
		"verity":       {"separate", "append"},
		"encoding":     getfattr.Encodings,
		"ignore":       kindNames(),
		"workload":     workloadNames(),
	}
}

func versionCommand() *cli.Command {
	return &cli.Command{
		Name:        "version",
		Usage:       "print the version and the commit",
		Description: "Example:\n   mkimg version",
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 0, 0); err != nil {
				return err
			}
			cli.ShowVersion(c)
			return nil
		},
	}
}

// The release script sets these with the linker. Other builds take them from the Go toolchain.
var release, commit string

func version() string {
	name, revision := release, commit
	if info, ok := debug.ReadBuildInfo(); ok {
		if name == "" && info.Main.Version != "(devel)" {
			name = strings.TrimPrefix(info.Main.Version, "v")
		}
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" && revision == "" {
				revision = setting.Value
			}
		}
	}
	if name == "" {
		name = "devel"
	}
	if revision == "" {
		revision = "unknown"
	}
	return name + ", commit " + revision[:min(len(revision), 12)]
}
