package main

import (
	"encoding/base64"
	"fmt"
	"io/fs"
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
			&cli.StringFlag{Name: "encoding", Aliases: []string{"e"}, Usage: "print values as `text`, hex or base64"},
			switchFlag("only-values", "print nothing but the bytes of the values"),
			switchFlag("no-dereference", "take a symlink's own xattrs"),
			switchFlag("explain", "show how each lookup was answered; without -n, also for the names that ls and exec ask for"),
			switchFlag("no-filter", "scan even where the name filter could answer"),
			jsonFlag(),
		}, imageFlags()...),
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

func runGetfattr(c *cli.Context) error {
	if err := wantArgs(c, 2, -1); err != nil {
		return err
	}
	if encoding := c.String("encoding"); !slices.Contains([]string{"", "text", "hex", "base64"}, encoding) {
		return usagef("--encoding: %q is not text, hex or base64", encoding)
	}
	if c.Bool("only-values") && (c.Bool("json") || c.Bool("explain")) {
		return usagef("--only-values excludes --json and --explain")
	}
	img, err := openImage(c, c.Args().First())
	if err != nil {
		return err
	}
	defer img.Close()
	failed, files := failures{c: c}, []fileXattrs{}
	for _, path := range c.Args().Tail() {
		file, err := readXattrs(c, img, path)
		if failed.add(err); err != nil {
			continue
		}
		if files = append(files, file); !c.Bool("json") {
			failed.add(printXattrs(c, file))
		}
		if c.IsSet("name") && len(file.Xattrs) == 0 {
			failed.add(fmt.Errorf("%s: %s: %w", path, c.String("name"), lookup.ErrNoXattr))
		}
	}
	if c.Bool("json") {
		failed.add(printJSON(c.App.Writer, files))
	}
	return failed.status()
}

func readXattrs(c *cli.Context, img *lookup.Image, path string) (file fileXattrs, err error) {
	open := img.Resolve
	if c.Bool("no-dereference") {
		open = img.Lookup
	}
	n, err := open(path)
	if err != nil {
		return file, err
	}
	attrs, names, err := wantedXattrs(c, n)
	file = fileXattrs{Path: path, Xattrs: jsonXattrs(attrs)}
	if err == nil && c.Bool("explain") {
		file.Lookups, err = explainLookups(c, img, n, names)
	}
	if err != nil {
		return file, &fs.PathError{Op: "getxattr", Path: path, Err: err}
	}
	return file, nil
}

// wantedXattrs returns the xattrs to print and the names to explain, both sorted.
func wantedXattrs(c *cli.Context, n *lookup.Node) (attrs []xattr.Attr, names []string, err error) {
	if name := c.String("name"); c.IsSet("name") {
		value, found, err := n.Xattr(lookup.NewXattrKey(name))
		if found {
			attrs = []xattr.Attr{{Name: name, Value: string(value)}}
		}
		return attrs, []string{name}, err
	}
	attrs, err = n.Xattrs()
	slices.SortStableFunc(attrs, func(a, b xattr.Attr) int { return strings.Compare(a.Name, b.Name) })
	names = []string{xattr.SELinux, xattr.Capability, xattr.AccessACL, xattr.DefaultACL}
	for _, attr := range attrs {
		names = append(names, attr.Name)
	}
	slices.Sort(names)
	return attrs, slices.Compact(names), err
}

func printXattrs(c *cli.Context, file fileXattrs) error {
	if c.Bool("only-values") {
		for _, attr := range file.Xattrs {
			if _, err := c.App.Writer.Write(attr.Value); err != nil {
				return err
			}
		}
		return nil
	}
	if len(file.Xattrs) == 0 && len(file.Lookups) == 0 {
		return nil
	}
	lines := []string{"# file: " + octalEscapes(strings.TrimPrefix(file.Path, "/"), `\`)}
	if file.Path == "/" {
		lines[0] += "."
	}
	for _, attr := range file.Xattrs {
		lines = append(lines, octalEscapes(attr.Name, `\=`)+"="+encodeValue(string(attr.Value), c.String("encoding")))
		if text := diff.XattrText(attr.Name, string(attr.Value)); text != "" && !c.IsSet("encoding") {
			lines = append(lines, "# "+text)
		}
	}
	for _, l := range file.Lookups {
		lines = append(lines, l.lines()...)
	}
	return printLines(c, append(lines, ""))
}

// isText is getfattr's rule: at most one byte in eight is not printable ASCII.
func isText(value string) bool {
	others := 0
	for i := range len(value) {
		if value[i] < ' ' || value[i] > '~' {
			others++
		}
	}
	return others*8 <= len(value)
}

func encodeValue(value, encoding string) string {
	switch text := strings.TrimSuffix(value, "\x00"); {
	case encoding == "hex":
		return fmt.Sprintf("0x%x", value)
	case encoding == "text" || encoding == "" && isText(text):
		return `"` + octalEscapes(strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text), "\x00") + `"`
	}
	return "0s" + base64.StdEncoding.EncodeToString([]byte(value))
}

// octalEscapes writes line ends and the bytes in also as a backslash and three digits.
func octalEscapes(text, also string) string {
	var out []byte
	for i := range len(text) {
		if b := text[i]; b == '\n' || b == '\r' || strings.IndexByte(also, b) >= 0 {
			out = fmt.Appendf(out, `\%03o`, b)
		} else {
			out = append(out, b)
		}
	}
	return string(out)
}
