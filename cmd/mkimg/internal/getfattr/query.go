// Package getfattr reads and prints xattrs the way the program of that name does, and explains
// how the name filter answered.
package getfattr

import (
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/diff"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/xattr"
)

// File is an element of the array that getfattr --json prints.
type File struct {
	Path    string   `json:"path"`
	Xattrs  []Xattr  `json:"xattrs"`
	Lookups []Lookup `json:"lookups,omitempty"`
}

// Xattr is one xattr in JSON.
type Xattr struct {
	Name       string `json:"name"`
	NameBase64 string `json:"name_base64,omitempty"`
	Value      []byte `json:"value_base64"`
	Text       string `json:"text,omitempty"` // the value for people, if it has such a form
}

// ForJSON returns attrs as JSON has them, never as null.
func ForJSON(attrs []xattr.Attr) []Xattr {
	list := make([]Xattr, len(attrs))
	for i, attr := range attrs {
		list[i] = Xattr{attr.Name, display.ExactBytes(attr.Name), append([]byte{}, attr.Value...), diff.XattrText(attr.Name, attr.Value)}
		if text := strings.TrimSuffix(attr.Value, "\x00"); list[i].Text == "" && isText(text) && utf8.ValidString(text) {
			list[i].Text = text
		}
	}
	return list
}

// A Query says which xattrs of an image's files are wanted.
type Query struct {
	Image *lookup.Image
	Name  *string        // only this one
	Match *regexp.Regexp // only these

	Explain  bool
	NoFilter bool // the image was opened so
}

// Read answers the query for one file.
func (q *Query) Read(path string, n *lookup.Node) (File, error) {
	attrs, names, err := q.wanted(n)
	file := File{Path: path, Xattrs: ForJSON(attrs)}
	if err == nil && q.Explain {
		file.Lookups, err = q.explain(n, names)
	}
	if err != nil {
		return file, &fs.PathError{Op: "getxattr", Path: path, Err: err}
	}
	return file, nil
}

// wanted returns the xattrs to print and the names to explain, both sorted.
func (q *Query) wanted(n *lookup.Node) (attrs []xattr.Attr, names []string, err error) {
	if q.Name != nil {
		name := *q.Name
		value, found, err := n.Xattr(lookup.NewXattrKey(name))
		if found {
			attrs = []xattr.Attr{{Name: name, Value: string(value)}}
		}
		return attrs, []string{name}, err
	}
	attrs, err = n.Xattrs()
	attrs = slices.DeleteFunc(attrs, func(a xattr.Attr) bool { return q.Match != nil && !q.Match.MatchString(a.Name) })
	slices.SortStableFunc(attrs, func(a, b xattr.Attr) int { return strings.Compare(a.Name, b.Name) })
	names = []string{xattr.SELinux, xattr.Capability, xattr.AccessACL, xattr.DefaultACL}
	for _, attr := range attrs {
		names = append(names, attr.Name)
	}
	slices.Sort(names)
	return attrs, slices.Compact(names), err
}
