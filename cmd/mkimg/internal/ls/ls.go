// Package ls lists the files of an image: for people as ls does, or as JSON or a manifest.
package ls

import (
	"bufio"
	"cmp"
	"context"
	"io"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/mtree"
)

// Options are the flags of mkimg ls.
type Options struct {
	Recursive, Directory, Dots  bool // which entries
	BySize, ByTime, Reverse     bool // in what order
	Long, Human, Inodes, Labels bool // the columns of text
	JSON, Manifest, Digests     bool // in place of text
}

// Sorts reports whether entries come in another order than that of their names.
func (o Options) Sorts() bool { return o.BySize || o.ByTime || o.Reverse }

// Print lists paths. It tells report of what it cannot read, and goes on.
func Print(ctx context.Context, w io.Writer, img *lookup.Image, paths []string, options Options, report func(error)) error {
	out := bufio.NewWriterSize(w, 64<<10)
	l := lister{Options: options, listing: newListing(options, out, display.Names(w)), ctx: ctx, image: img, report: report}
	for _, name := range paths {
		if err := l.list(name, len(paths) > 1); err != nil {
			return err
		}
	}
	return cmp.Or(l.finish(), out.Flush())
}

// A listing prints entries in one form.
type listing interface {
	// section starts the entries of one of several PATHs. A title is that of a directory.
	section(title string)
	add(shown, path string, n *lookup.Node) error
	finish() error
}

func newListing(o Options, out *bufio.Writer, escape func(string) string) listing {
	describer := describer{digests: o.Digests, firstPaths: map[lookup.ID]string{}}
	switch {
	case o.Manifest:
		return &manifestListing{describer, mtree.NewWriter(out)}
	case o.JSON:
		return &jsonListing{describer: describer, out: out}
	}
	return &textListing{
		out: out, escape: escape,
		long: o.Long, labels: o.Labels, inodes: o.Inodes, human: o.Human,
	}
}
