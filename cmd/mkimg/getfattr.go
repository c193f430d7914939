package main

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/diff"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/xattr"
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

// fileXattrs is an element of the array that getfattr --json prints.
type fileXattrs struct {
	Path    string        `json:"path"`
	Xattrs  []jsonXattr   `json:"xattrs"`
	Lookups []xattrLookup `json:"lookups,omitempty"`
}

type jsonXattr struct {
	Name       string `json:"name"`
	NameBase64 string `json:"name_base64,omitempty"`
	Value      []byte `json:"value_base64"`
	Text       string `json:"text,omitempty"` // the value for people, if it has such a form
}

func jsonXattrs(attrs []xattr.Attr) []jsonXattr {
	list := make([]jsonXattr, len(attrs))
	for i, attr := range attrs {
		list[i] = jsonXattr{attr.Name, exactBytes(attr.Name), append([]byte{}, attr.Value...), diff.XattrText(attr.Name, attr.Value)}
		if text := strings.TrimSuffix(attr.Value, "\x00"); list[i].Text == "" && isText(text) && utf8.ValidString(text) {
			list[i].Text = text
		}
	}
	return list
}

// xattrQuery is one run of getfattr.
type xattrQuery struct {
	failures
	image *lookup.Image
	match *regexp.Regexp // or nil
	files []fileXattrs   // for --json
}

func runGetfattr(c *cli.Context) error {
	q := xattrQuery{failures: failures{c: c}, files: []fileXattrs{}}
	err := cmp.Or(checkGetfattrArgs(c), parseFlag(c, "match", &q.match, parseMatch))
	if err != nil {
		return err
	}
	q.image, err = openImage(c, c.Args().First())
	if err != nil {
		return err
	}
	defer q.image.Close()
	for _, path := range c.Args().Tail() {
		q.add(q.showPath(path))
	}
	if c.Bool("json") {
		q.add(printJSON(c.App.Writer, q.files))
	}
	return q.status()
}

func checkGetfattrArgs(c *cli.Context) error {
	switch encoding := c.String("encoding"); {
	case encoding != "" && !slices.Contains(encodings, encoding):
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

func (q *xattrQuery) showPath(path string) error {
	open := q.image.Resolve
	if q.c.Bool("no-dereference") {
		open = q.image.Lookup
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

func (q *xattrQuery) show(path string, n *lookup.Node) error {
	c := q.c
	attrs, names, err := q.wanted(n)
	file := fileXattrs{Path: path, Xattrs: jsonXattrs(attrs)}
	if err == nil && c.Bool("explain") {
		file.Lookups, err = explainLookups(c, q.image, n, names)
	}
	if err != nil {
		return &fs.PathError{Op: "getxattr", Path: path, Err: err}
	}
	if c.Bool("json") {
		q.files = append(q.files, file)
	} else if err := printXattrs(c, file); err != nil {
		return err
	}
	// With -R, a name is looked for, and most files lack it.
	if c.IsSet("name") && len(attrs) == 0 && !c.Bool("recursive") {
		return fmt.Errorf("%s: %s: %w", path, c.String("name"), lookup.ErrNoXattr)
	}
	return nil
}

// wanted returns the xattrs to print and the names to explain, both sorted.
func (q *xattrQuery) wanted(n *lookup.Node) (attrs []xattr.Attr, names []string, err error) {
	if name := q.c.String("name"); q.c.IsSet("name") {
		value, found, err := n.Xattr(lookup.NewXattrKey(name))
		if found {
			attrs = []xattr.Attr{{Name: name, Value: string(value)}}
		}
		return attrs, []string{name}, err
	}
	attrs, err = n.Xattrs()
	attrs = slices.DeleteFunc(attrs, func(a xattr.Attr) bool { return q.match != nil && !q.match.MatchString(a.Name) })
	slices.SortStableFunc(attrs, func(a, b xattr.Attr) int { return strings.Compare(a.Name, b.Name) })
	names = []string{xattr.SELinux, xattr.Capability, xattr.AccessACL, xattr.DefaultACL}
	for _, attr := range attrs {
		names = append(names, attr.Name)
	}
	slices.Sort(names)
	return attrs, slices.Compact(names), err
}
