package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/ls"
)

func lsCommand() *cli.Command {
	return &cli.Command{
		Name:      "ls",
		Usage:     "list the files in an image",
		ArgsUsage: "IMAGE [PATH...]",
		Description: `Names come in byte order, hidden ones too, with owners as numbers and times in UTC. -R prints whole paths.

Examples:
   mkimg ls -lhZ root.erofs /usr/bin
   mkimg ls --mtree --sha256 root.squashfs > root.mtree`,
		Flags: append([]cli.Flag{
			switchFlag("long", "show mode, links, owner, size and time", "l", "n"),
			switchFlag("all", "also list . and .. (not with -R, --json or --mtree)", "a"),
			switchFlag("almost-all", "list hidden names, one to a line, which is the default", "A", "1"),
			switchFlag("human-readable", "show sizes such as 1.5K and 20M", "h"),
			switchFlag("inode", "show the inode number", "i"),
			switchFlag("recursive", "list all that is below PATH", "R"),
			switchFlag("context", "show the SELinux label", "Z"),
			switchFlag("directory", "list a directory itself, not its entries", "d"),
			switchFlag("by-size", "sort by size, the largest first", "S"),
			switchFlag("by-time", "sort by time, the newest first", "t"),
			switchFlag("reverse", "reverse the order", "r"),
			switchFlag("mtree", "print a manifest of PATH and all below it, with every xattr"),
			switchFlag("sha256", "add each file's digest to --mtree or --json"),
			jsonFlag(),
		}, treeFlags()...),
		Action: runLs,
	}
}

func runLs(c *cli.Context) error {
	options := ls.Options{
		Recursive: c.Bool("recursive"), Directory: c.Bool("directory"), Dots: c.Bool("all"),
		BySize: c.Bool("by-size"), ByTime: c.Bool("by-time"), Reverse: c.Bool("reverse"),
		Long: c.Bool("long"), Human: c.Bool("human-readable"), Inodes: c.Bool("inode"), Labels: c.Bool("context"),
		JSON: c.Bool("json"), Manifest: c.Bool("mtree"), Digests: c.Bool("sha256"),
	}
	if err := cmp.Or(wantArgs(c, 1, -1), checkLsOptions(options)); err != nil {
		return err
	}
	img, err := openImage(c, c.Args().First())
	if err != nil {
		return err
	}
	defer img.Close()
	paths, failed := pathArgs(c, img), failures{c: c}
	if len(paths) == 0 {
		paths = []string{"/"}
	}
	return cmp.Or(ls.Print(c.Context, c.App.Writer, img, paths, options, failed.add), failed.status())
}

func checkLsOptions(o ls.Options) error {
	switch {
	case o.Manifest && o.JSON:
		return usagef("--mtree and --json exclude each other")
	case o.Manifest && o.Sorts():
		return usagef("a manifest has its own order, so --mtree does not go with -S, -t or -r")
	case o.Digests && !o.Manifest && !o.JSON:
		return usagef("--sha256 needs --mtree or --json")
	}
	return nil
}
