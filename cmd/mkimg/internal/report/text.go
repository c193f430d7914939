package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/internal/base/display"
)

// writeParagraphs sets the paragraphs that are not empty apart by blank lines.
func writeParagraphs(w io.Writer, paragraphs ...string) error {
	paragraphs = slices.DeleteFunc(paragraphs, func(p string) bool { return p == "" })
	_, err := io.WriteString(w, strings.Join(paragraphs, "\n"))
	return err
}

// WriteText prints the inspection as tables.
func (in *Inspection) WriteText(w io.Writer) error {
	return writeParagraphs(w, display.Wrap("", display.Escape(in.Image+": "+in.summary()), "  ")+NeedsText(in.Needs),
		in.regionTable().String(), in.dataTable().String(), in.countTable().String(), in.nameTable().String(),
		in.directoryTable().String(), in.featureTable().String(), in.factTable().String())
}

const costNote = "Costs are means, from empty caches. A lookup opens the image and finds a path and its label."

// WriteText prints a row for each layout, and for given images their regions too.
func (c *Comparison) WriteText(w io.Writer) error {
	regions := ""
	if c.Source == "" {
		regions = c.regionTable().String()
	}
	return writeParagraphs(w, c.table().String(), regions, display.Wrap("", costNote, ""))
}

// WriteText prints the inode, the xattrs and the extents.
func (f *File) WriteText(w io.Writer) error {
	inode := newTable("ll")
	inode.add("path", f.Path)
	inode.add("type", fmt.Sprintf("%s, mode %s, owner %d:%d, %s", f.Type, f.Mode, f.UID, f.GID, counted(int64(f.Links), "link")))
	inode.add("size", counted(f.Size, "byte"))
	if f.Target != "" {
		inode.add("target", f.Target)
	}
	inode.add("inode number", fmt.Sprint(f.Inode))
	for _, fact := range f.Facts {
		inode.add(fact.Name, fact.Value)
	}
	if f.FilterWord != "" {
		inode.add("filter word", fmt.Sprintf("%s (%s; a 1 bit rules names out)", f.FilterWord, f.FilterSource))
	} else if len(f.Xattrs) > 0 {
		inode.add("filter word", "none")
	}

	xattrs := newTable("lrr", "xattr", "bytes", "filter bit")
	for _, x := range f.Xattrs {
		xattrs.add(x.Name, count(x.Bytes), optional(x.Bit))
	}
	extents := newTable("rrllrrr", "offset", "length", "kind", "region", "at", "stored", "skip")
	for _, e := range f.Extents {
		row := []string{count(e.Offset), count(e.Length), e.Kind}
		if e.Stored > 0 {
			row = append(row, e.Region, fmt.Sprintf("%#x", e.At), count(e.Stored), count(e.Skip))
		}
		extents.add(row...)
	}
	return writeParagraphs(w, inode.String(), xattrs.String(), extents.String())
}
