package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mkfserofs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling/fsckerofs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling/sqfs2tar"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling/tar2sqfs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling/unsquashfs"
)

// A standIn takes the command line of a C tool.
type standIn struct {
	name, does, args, example string
	run                       func(context.Context, []string, dropin.Env) error
}

var standIns = [...]standIn{
	{"mkfs.erofs", "build an image", "[OPTIONS] IMAGE DIRECTORY", "-zlz4hc -T0 root.erofs rootfs/", mkfserofs.Run},
	{"fsck.erofs", "check or extract an image", "[OPTIONS] IMAGE", "--extract=rootfs root.erofs", fsckerofs.Run},
	{"mksquashfs", "build an image", "SOURCE... IMAGE [OPTIONS]", "rootfs/ root.squashfs -noappend -comp zstd", mksquashfs.Run},
	{"unsquashfs", "extract or list an image", "[OPTIONS] IMAGE [PATH...]", "-d rootfs root.squashfs", unsquashfs.Run},
	{"sqfstar", "build an image from a tar", "[OPTIONS] IMAGE [PATH...]", "-comp zstd root.squashfs <root.tar", mksquashfs.RunSqfstar},
	{"tar2sqfs", "build an image from a tar", "[OPTIONS] IMAGE", "-c zstd root.squashfs <root.tar", tar2sqfs.Run},
	{"sqfs2tar", "write an image as a tar", "[OPTIONS] IMAGE", "-r . root.squashfs >root.tar", sqfs2tar.Run},
}

func standInCommands() (commands []*cli.Command) {
	for _, s := range standIns {
		commands = append(commands, s.command())
	}
	for _, name := range fuseNames {
		commands = append(commands, fuseCommand(name))
	}
	return commands
}

// command leaves all flags to the tool, --help too. Like the C tools, it exits with 1 for a wrong one.
func (s standIn) command() *cli.Command {
	return &cli.Command{
		Name:            s.name,
		Usage:           s.does + " with the flags of " + s.name,
		ArgsUsage:       s.args,
		Description:     "A link to mkimg of this name does the same.\n\nExample:\n   mkimg " + s.name + " " + s.example,
		SkipFlagParsing: true,
		HideHelp:        true,
		Action: func(c *cli.Context) error {
			cache, err := cacheOptions(c)
			if err != nil {
				return err
			}
			err = s.run(c.Context, c.Args().Slice(), dropin.Env{
				Stdin: c.App.Reader, Stdout: c.App.Writer, Stderr: c.App.ErrWriter, Warn: func(message string) { warn(c, message) },
				Epoch: os.Getenv("SOURCE_DATE_EPOCH"), Version: c.App.Version, Cache: cache,
			})
			if status, ok := errors.AsType[sibling.ExitStatus](err); ok {
				return exitStatus(status)
			}
			return err
		},
	}
}

var fuseNames = []string{"squashfuse", "squashfuse_ll", "erofsfuse"}

// byProgramName adds the command that the program's own name stands for, if any.
func byProgramName(args []string) []string {
	if len(args) == 0 {
		return args
	}
	name := strings.TrimSuffix(filepath.Base(args[0]), ".exe")
	if name == "mksquashfs4" { // OpenWrt's name
		name = "mksquashfs"
	}
	if slices.ContainsFunc(standIns[:], func(s standIn) bool { return s.name == name }) || slices.Contains(fuseNames, name) {
		return slices.Concat(args[:1], []string{name}, args[1:])
	}
	return args
}
