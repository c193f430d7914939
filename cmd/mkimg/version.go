package main

import (
	"runtime/debug"
	"strings"

	"github.com/urfave/cli/v2"
)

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
