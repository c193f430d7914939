package main

import (
	"bufio"
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/mtree"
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

// A listing prints entries in one form.
type listing interface {
	// section starts the entries of one of several PATHs. A title is that of a directory.
	section(title string)
	add(shown, path string, n *lookup.Node) error
	finish() error
}

func runLs(c *cli.Context) error {
	if err := checkLsArgs(c); err != nil {
		return err
	}
	img, err := openImage(c, c.Args().First())
	if err != nil {
		return err
	}
	defer img.Close()
	out := bufio.NewWriterSize(c.App.Writer, 64<<10)
	l := lister{failures: failures{c: c}, listing: newListing(c, out), image: img, order: lsOrder(c)}
	paths := c.Args().Tail()
	if len(paths) == 0 {
		paths = []string{"/"}
	}
	for _, name := range paths {
		if err := l.list(name, len(paths) > 1); err != nil {
			return err
		}
	}
	return cmp.Or(l.finish(), out.Flush(), l.status())
}

func checkLsArgs(c *cli.Context) error {
	switch {
	case c.Bool("mtree") && c.Bool("json"):
		return usagef("--mtree and --json exclude each other")
	case c.Bool("mtree") && lsOrder(c) != nil:
		return usagef("a manifest has its own order, so --mtree does not go with -S, -t or -r")
	case c.Bool("sha256") && !c.Bool("mtree") && !c.Bool("json"):
		return usagef("--sha256 needs --mtree or --json")
	}
	return wantArgs(c, 1, -1)
}

// lsStart follows a symlink to a directory if only names are wanted, as ls does.
func lsStart(c *cli.Context, img *lookup.Image, path string) (*lookup.Node, error) {
	if !c.Bool("long") && !c.Bool("directory") && !c.Bool("mtree") && !c.Bool("json") {
		if n, err := img.Resolve(path); err == nil && n.IsDir() {
			return n, nil
		}
	}
	return img.Lookup(path)
}

func newListing(c *cli.Context, out *bufio.Writer) listing {
	describer := describer{digests: c.Bool("sha256"), firstPaths: map[lookup.ID]string{}}
	switch {
	case c.Bool("mtree"):
		return &manifestListing{describer, mtree.NewWriter(out)}
	case c.Bool("json"):
		return &jsonListing{describer: describer, out: out}
	}
	return &textListing{
		out: out, escape: display.Names(c.App.Writer),
		long: c.Bool("long"), labels: c.Bool("context"), inodes: c.Bool("inode"), human: c.Bool("human-readable"),
	}
}
