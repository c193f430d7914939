package main

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mkfserofs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs"
)

func mkfsEROFSCommand() *cli.Command {
	return dropInCommand("mkfs.erofs", "[OPTIONS] IMAGE DIRECTORY", "-zlz4hc -T0 root.erofs rootfs/", mkfserofs.Run)
}

func mksquashfsCommand() *cli.Command {
	return dropInCommand("mksquashfs", "SOURCE... IMAGE [OPTIONS]", "rootfs/ root.squashfs -noappend -comp zstd", mksquashfs.Run)
}

// dropInCommand leaves all flags to tool, --help too. Like the C tools, it exits with 1 for a wrong one.
func dropInCommand(name, args, example string, tool func(context.Context, []string, dropin.Env) error) *cli.Command {
	return &cli.Command{
		Name:            name,
		Usage:           "build an image with the flags of " + name,
		ArgsUsage:       args,
		Description:     "A link to mkimg of this name does the same.\n\nExample:\n   mkimg " + name + " " + example,
		SkipFlagParsing: true,
		HideHelp:        true,
		Action: func(c *cli.Context) error {
			cache, err := cacheOptions(c)
			if err != nil {
				return err
			}
			return tool(c.Context, c.Args().Slice(), dropin.Env{
				Stdin: c.App.Reader, Stdout: c.App.Writer, Stderr: c.App.ErrWriter, Warn: func(message string) { warn(c, message) },
				Epoch: os.Getenv("SOURCE_DATE_EPOCH"), Version: c.App.Version, Cache: cache,
			})
		},
	}
}

// byProgramName adds the command that the program's own name stands for, if any.
func byProgramName(args []string) []string {
	if len(args) == 0 {
		return args
	}
	switch strings.TrimSuffix(filepath.Base(args[0]), ".exe") {
	case "mkfs.erofs":
		return slices.Concat(args[:1], []string{"mkfs.erofs"}, args[1:])
	case "squashfuse", "squashfuse_ll", "erofsfuse":
		return slices.Concat(args[:1], []string{filepath.Base(args[0])}, args[1:])
	case "mksquashfs", "mksquashfs4": // the second is OpenWrt's
		return slices.Concat(args[:1], []string{"mksquashfs"}, args[1:])
	default:
		return args
	}
}
