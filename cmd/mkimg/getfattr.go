package main

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/getfattr"
	"github.com/mkimg/mkimg/common/lookup"
)

func getfattrCommand() *cli.Command {
	return &cli.Command{
		Name:      "getfattr",
		Usage:     "print the xattrs of files in an image",
		ArgsUsage: "IMAGE PATH...",
		Description: `It prints all xattrs, or with -n one, as getfattr -d -m - does. Capabilities and ACLs are also
spelled out in a comment, unless -e is given: setfattr --restore reads that form.

Examples:
   mkimg getfattr root.erofs /usr/bin/ping
   mkimg getfattr --explain -n system.posix_acl_access root.erofs /etc/passwd`,
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "name", Aliases: []string{"n"}, Usage: "print only the xattr `NAME`, and fail if there is none"},
			switchFlag("dump", "print all xattrs with their values, which is the default", "d"),
			&cli.StringFlag{Name: "match", Aliases: []string{"m"}, Usage: "print only the xattrs whose names match `REGEX`; - matches all"},
			switchFlag("recursive", "go through all that is below PATH, and follow no symlink there", "R"),
			switchFlag("absolute-names", "keep the slash at the start of a path"),
			&cli.StringFlag{Name: "encoding", Aliases: []string{"e"}, Usage: "print values in this `ENCODING`: text, hex or base64"},
			switchFlag("only-values", "print nothing but the bytes of the values"),
			switchFlag("no-dereference", "take a symlink's own xattrs", "h"),
			switchFlag("explain", "show how each lookup was answered; without -n, also for the names that ls and exec ask for"),
			switchFlag("no-filter", "scan even where the name filter could answer"),
			jsonFlag(),
		}, treeFlags()...),
		Action: runGetfattr,
	}
}

// xattrPrinter is one run of getfattr.
type xattrPrinter struct {
	failures
	getfattr.Query
	files []getfattr.File // for --json
}

func runGetfattr(c *cli.Context) error {
	q := xattrPrinter{failures: failures{c: c}, files: []getfattr.File{}}
	q.Explain, q.NoFilter = c.Bool("explain"), c.Bool("no-filter")
	if c.IsSet("name") {
		q.Name = new(c.String("name"))
	}
	err := cmp.Or(checkGetfattrArgs(c), parseFlag(c, "match", &q.Match, parseMatch))
	if err != nil {
		return err
	}
	q.Image, err = openImage(c, c.Args().First())
	if err != nil {
		return err
	}
	defer q.Image.Close()
	for _, path := range pathArgs(c, q.Image) {
		q.add(q.showPath(path))
	}
	if c.Bool("json") {
		q.add(printJSON(c.App.Writer, q.files))
	}
	return q.status()
}

func checkGetfattrArgs(c *cli.Context) error {
	switch encoding := c.String("encoding"); {
	case encoding != "" && !slices.Contains(getfattr.Encodings, encoding):
		return usagef("--encoding: %q is not text, hex or base64", encoding)
	case c.Bool("only-values") && (c.Bool("json") || c.Bool("explain")):
		return usagef("--only-values excludes --json and --explain")
	}
	return wantArgs(c, 2, -1)
}

func parseMatch(pattern string) (*regexp.Regexp, error) {
	if pattern == "-" {
		return nil, nil
	}
	return regexp.CompilePOSIX(pattern)
}

func (q *xattrPrinter) showPath(path string) error {
	open := q.Image.Resolve
	if q.c.Bool("no-dereference") {
		open = q.Image.Lookup
	}
	n, err := open(path)
	if err != nil {
		return err
	}
	if !q.c.Bool("recursive") {
		return q.show(path, n)
	}
	for step, err := range n.Walk(path) {
		if q.c.Err() != nil {
			return context.Cause(q.c.Context)
		}
		if err == nil {
			err = q.show(step.Path, step.Node)
		}
		q.add(err)
	}
	return nil
}

func (q *xattrPrinter) show(path string, n *lookup.Node) error {
	c := q.c
	file, err := q.Read(path, n)
	switch {
	case err != nil:
	case c.Bool("json"):
		q.files = append(q.files, file)
	case c.Bool("only-values"):
		for i := 0; i < len(file.Xattrs) && err == nil; i++ {
			_, err = c.App.Writer.Write(file.Xattrs[i].Value)
		}
	default:
		err = printLines(c, file.Lines(c.String("encoding"), c.Bool("absolute-names")))
	}
	// With -R, a name is looked for, and most files lack it.
	if err == nil && q.Name != nil && len(file.Xattrs) == 0 && !c.Bool("recursive") {
		return fmt.Errorf("%s: %s: %w", path, *q.Name, lookup.ErrNoXattr)
	}
	return err
}
