package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/internal/base/display"
)

// listed is how many rows a list of names or directories gets. JSON has them all.
const listed = 12

func (in *Inspection) formatName() string {
	return map[string]string{"erofs": "EROFS", "squashfs": "SquashFS"}[in.Format]
}

func (in *Inspection) codecNames() string { return cmp.Or(strings.Join(in.Codecs, "+"), "none") }

func (in *Inspection) kernelName() string {
	if in.Kernel == nil {
		return "none"
	}
	return in.Kernel.String()
}

// summary names the format, the codec, the block size and the kernel.
func (in *Inspection) summary() string {
	codecs, unit, mounts := "uncompressed", "blocks of", "no Linux release mounts it"
	if len(in.Codecs) > 0 {
		codecs = in.codecNames()
		if in.Format == "erofs" {
			unit = "clusters of up to"
		}
	}
	if in.Kernel != nil {
		mounts = "needs Linux " + in.kernelName()
	}
	return fmt.Sprintf("%s, %s, %s %s, %s", in.formatName(), codecs, unit, display.Size(int64(in.BlockSize)), mounts)
}

func (in *Inspection) regionTable() *table {
	t := newTable("lrrr", "region", "bytes", "size", "share")
	for _, r := range append(slices.Clip(in.Regions), Region{Name: "total", Bytes: in.Size}) {
		t.add(r.Name, count(r.Bytes), display.Size(r.Bytes), percent(r.Bytes, in.Size))
	}
	return t
}

func (in *Inspection) dataTable() *table {
	t, d := newTable("lrr", "file data", "size", "share"), &in.Data
	add := func(always bool, name string, bytes int64) {
		if always || bytes != 0 {
			t.add(name, display.Size(bytes), percent(bytes, d.ContentBytes))
		}
	}
	add(true, "content", d.ContentBytes)
	add(false, "in holes", d.HoleBytes)
	add(false, "on other devices", d.ExternalBytes)
	add(true, "saved by dedupe", d.DedupeSaved)
	add(true, "saved by compression", d.CompressionSaved)
	add(true, "stored", d.StoredBytes)
	return t
}

func (in *Inspection) countTable() *table {
	t, f, x, fragments := newTable("ll"), &in.Files, &in.Xattrs, &in.Data.Fragments
	t.add("inodes", fmt.Sprintf("%s (regular files %s, directories %s, symlinks %s, special %s) and %s", count(f.Inodes),
		count(f.Regular), count(f.Directories), count(f.Symlinks), count(f.Special), counted(f.HardLinks, "hard link")))
	t.add("metadata", fmt.Sprintf("%s, %.1f bytes per inode", display.Size(in.MetadataBytes), in.BytesPerInode))
	if fragments.ContentBytes > 0 {
		t.add("fragments", fmt.Sprintf("%s of %s stored in %s, which saves %s", display.Size(fragments.ContentBytes),
			counted(fragments.Files, "file"), display.Size(fragments.StoredBytes), display.Size(fragments.Saved)))
	}
	if x.Inodes > 0 {
		t.add("xattrs", fmt.Sprintf("on %s: %s, %s, %s", counted(x.Inodes, "inode"),
			counted(len(x.Names), "name"), counted(x.DistinctSets, "distinct set"), counted(x.DistinctValues, "distinct value")))
		t.add("name filter", x.Filter.summary())
	}
	return t
}

func (f *Filter) summary() string {
	lead := map[string]string{"stored": "stored; it gives", "built": "built on first use; it gives", "none": "none; one would give"}[f.Source]
	return fmt.Sprintf("%s %s in %s of absent names (%s)", lead,
		counted(f.FalsePositives, "false positive"), counted(f.AbsentLookups, "lookup"), percent(f.FalsePositives, f.AbsentLookups))
}

func (in *Inspection) nameTable() *table {
	t, names := newTable("lrrr", "xattr", "inodes", "values", "filter bit"), in.Xattrs.Names
	for _, name := range names[:min(len(names), listed)] {
		t.add(name.Name, count(name.Inodes), count(name.DistinctValues), optional(name.Bit))
	}
	if len(names) > listed {
		t.add(fmt.Sprintf("and %s more", count(len(names)-listed)), "", "", "")
	}
	return t
}

func (in *Inspection) directoryTable() *table {
	t := newTable("lrrr", "directory", "files", "content", "stored")
	for _, d := range in.Directories[:min(len(in.Directories), listed)] {
		t.add(d.Path, count(d.Files), display.Size(d.ContentBytes), display.Size(d.StoredBytes))
	}
	return t
}

func (in *Inspection) featureTable() *table {
	t := newTable("llll", "feature", "since Linux", "without it", "option")
	for _, f := range in.Features {
		since, older := f.Since.String(), "ignored"
		if f.Since == (kernel.Version{}) {
			since = "-"
		}
		if f.Required {
			older = "fails"
		}
		t.add(f.Name, since, older, f.Config)
	}
	return t
}

func (in *Inspection) factTable() *table {
	t := newTable("ll")
	for _, fact := range in.Facts {
		t.add(fact.Name, fact.Value)
	}
	in.addVerityRows(t)
	return t
}

// name is what tells a layout from the others.
func (l *Layout) name() string { return cmp.Or(l.Flags, l.Image) }

func (c *Comparison) table() *table {
	t := newTable("lllrrrrrrr", "image", "format", "codec", "size", "ratio", "metadata", "lookup reads", "lookup decodes", "4 KiB read decodes", "Linux")
	if c.Source != "" {
		t.Head = slices.Replace(t.Head, 0, 3, "layout", "build")
		t.align = "lrrrrrrrr"
	}
	for _, l := range c.Layouts {
		row := []string{l.name(), l.Format, l.codecNames()}
		if c.Source != "" {
			row = []string{l.name(), fmt.Sprintf("%.2f s", l.BuildSeconds)}
		}
		t.add(append(row, display.Size(l.Size), fmt.Sprintf("%.2f", ratio(l.Data.ContentBytes, l.Size)), display.Size(l.MetadataBytes),
			display.Size(l.ColdLookup.ReadBytes), display.Size(l.ColdLookup.DecodedBytes), display.Size(l.RandomRead.DecodedBytes), l.kernelName())...)
	}
	return t
}

// regionTable has a column for each kind of region that any of the layouts has.
func (c *Comparison) regionTable() *table {
	kinds := c.kinds()
	t := newTable("l"+strings.Repeat("r", len(kinds)), c.table().Head[0])
	for _, kind := range kinds {
		t.Head = append(t.Head, kind.String())
	}
	for _, l := range c.Layouts {
		row := append([]string{l.name()}, slices.Repeat([]string{"-"}, len(kinds))...)
		for _, r := range l.Regions {
			row[1+slices.Index(kinds, r.kind)] = display.Size(r.Bytes)
		}
		t.add(row...)
	}
	return t
}
