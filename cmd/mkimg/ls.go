package main

import (
	"bufio"
	"context"
	"crypto/sha256"
	"io/fs"
	"path"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/internal/read/extract"
)

func lsCommand() *cli.Command {
	return &cli.Command{
		Name:      "ls",
		Usage:     "list the files in an image",
		ArgsUsage: "IMAGE [PATH]",
		Description: `Names come in byte order, owners as numbers and times in UTC. -R prints whole paths.

Examples:
   mkimg ls -lZ root.erofs /usr/bin
   mkimg ls --mtree --sha256 root.squashfs > root.mtree`,
		Flags: append([]cli.Flag{
			switchFlag("long", "show mode, links, owner, size and time", "l"),
			switchFlag("recursive", "list all that is below PATH", "R"),
			switchFlag("context", "show the SELinux label", "Z"),
			switchFlag("directory", "list a directory itself, not its entries", "d"),
			switchFlag("mtree", "print a manifest of PATH and all below it, with every xattr"),
			switchFlag("sha256", "add each file's digest to --mtree or --json"),
			jsonFlag(),
		}, imageFlags()...),
		Action: runLs,
	}
}

// A listing prints entries in one form.
type listing interface {
	add(shown, path string, n *lookup.Node) error
	finish() error
}

func runLs(c *cli.Context) error {
	if err := wantArgs(c, 1, 2); err != nil {
		return err
	}
	if c.Bool("mtree") && c.Bool("json") {
		return usagef("--mtree and --json exclude each other")
	}
	if c.Bool("sha256") && !c.Bool("mtree") && !c.Bool("json") {
		return usagef("--sha256 needs --mtree or --json")
	}
	img, err := openImage(c, c.Args().First())
	if err != nil {
		return err
	}
	defer img.Close()
	start, err := lsStart(c, img, c.Args().Get(1))
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(c.App.Writer, 64<<10)
	l := lister{failures: failures{c: c}, listing: newListing(c, out)}
	if err := l.list(img, start, path.Join("/", c.Args().Get(1))); err != nil {
		return err
	}
	if err := l.finish(); err != nil {
		return err
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return l.status()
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
	return &textListing{out: out, escape: display.Names(c.App.Writer), long: c.Bool("long"), labels: c.Bool("context")}
}

type lister struct {
	failures
	listing
}

func (l *lister) list(img *lookup.Image, start *lookup.Node, startPath string) error {
	switch manifest := l.c.Bool("mtree"); {
	case !start.IsDir() || l.c.Bool("directory"):
		l.show(startPath, startPath, start)
	case manifest || l.c.Bool("recursive"):
		for step, err := range start.Walk(startPath) {
			if l.c.Err() != nil {
				return context.Cause(l.c.Context)
			}
			if l.failures.add(err); err == nil && (step.Depth > 0 || manifest) {
				l.show(step.Path, step.Path, step.Node)
			}
		}
	default:
		entries, err := start.Entries()
		l.fail(startPath, err)
		for _, entry := range entries {
			entryPath := path.Join(startPath, entry.Name)
			if n, err := img.Node(entry.ID); err != nil {
				l.fail(entryPath, err)
			} else {
				l.show(entry.Name, entryPath, n)
			}
		}
	}
	return nil
}

func (l *lister) show(shown, path string, n *lookup.Node) {
	l.fail(path, l.listing.add(shown, path, n))
}

func (l *lister) fail(path string, err error) {
	if err != nil {
		l.failures.add(&fs.PathError{Op: "read", Path: path, Err: err})
	}
}

// describer gives the listings for programs all there is to know of an entry.
type describer struct {
	digests    bool
	firstPaths map[lookup.ID]string
}

func (d describer) describe(path string, n *lookup.Node) (*mtree.Entry, error) {
	e, err := extract.Describe(path, n)
	if err != nil {
		return nil, err
	}
	if e.HardLink = d.firstPaths[n.ID]; e.HardLink == "" && n.Nlink > 1 && !n.IsDir() {
		d.firstPaths[n.ID] = path
	}
	if !d.digests || n.Mode.Type() != tree.Regular {
		return e, nil
	}
	data, err := n.Data()
	if err != nil {
		return nil, err
	}
	hash := sha256.New()
	_, err = data.WriteTo(hash)
	e.SHA256 = hash.Sum(nil)
	return e, err
}

type manifestListing struct {
	describer
	out *mtree.Writer
}

func (m *manifestListing) add(_, path string, n *lookup.Node) error {
	e, err := m.describe(path, n)
	if err == nil {
		_ = m.out.Write(e) // finish reports it, once
	}
	return err
}

func (m *manifestListing) finish() error { return m.out.Flush() }
