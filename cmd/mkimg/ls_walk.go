package main

import (
	"cmp"
	"context"
	"io/fs"
	"path"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/common/lookup"
)

// lister finds the entries that ls shows, and hands them to a listing.
type lister struct {
	failures
	listing
	image *lookup.Image
	order func([]listed) // nil keeps the order of the walk, and holds nothing back
	held  []listed
}

type listed struct {
	shown, path string
	node        *lookup.Node
}

func lsOrder(c *cli.Context) func([]listed) {
	bySize, byTime, reverse := c.Bool("by-size"), c.Bool("by-time"), c.Bool("reverse")
	if !bySize && !byTime && !reverse {
		return nil
	}
	return func(entries []listed) {
		slices.SortStableFunc(entries, func(x, y listed) int {
			switch a, b := y.node, x.node; {
			case bySize:
				return cmp.Compare(a.Size, b.Size)
			case byTime:
				return cmp.Or(cmp.Compare(a.Mtime.Sec, b.Mtime.Sec), cmp.Compare(a.Mtime.Nsec, b.Mtime.Nsec))
			}
			return 0
		})
		if reverse {
			slices.Reverse(entries)
		}
	}
}

// list shows one PATH. It reports what it cannot read and goes on: its only error is an interrupt.
func (l *lister) list(name string, oneOfSeveral bool) error {
	start, err := lsStart(l.c, l.image, name)
	if err != nil {
		l.failures.add(err)
		return nil
	}
	defer l.showHeld()
	startPath := path.Join("/", name)
	switch manifest := l.c.Bool("mtree"); {
	case !start.IsDir() || l.c.Bool("directory"):
		l.section("")
		l.show(listed{startPath, startPath, start})
	case manifest || l.c.Bool("recursive"):
		return l.walk(start, startPath, manifest)
	default:
		if oneOfSeveral {
			l.section(startPath)
		}
		l.listDirectory(start, name, startPath)
	}
	return nil
}

func (l *lister) walk(start *lookup.Node, startPath string, withStart bool) error {
	for step, err := range start.Walk(startPath) {
		if l.c.Err() != nil {
			return context.Cause(l.c.Context)
		}
		l.failures.add(err)
		if err == nil && (step.Depth > 0 || withStart) {
			l.show(listed{step.Path, step.Path, step.Node})
		}
	}
	return nil
}

func (l *lister) listDirectory(dir *lookup.Node, name, dirPath string) {
	entries, err := dir.Entries()
	l.fail(dirPath, err)
	if l.c.Bool("all") && !l.c.Bool("json") {
		parent, err := l.image.Lookup(name + "/..")
		if err != nil {
			l.failures.add(err)
			return
		}
		entries = append([]lookup.Entry{{Name: ".", ID: dir.ID}, {Name: "..", ID: parent.ID}}, entries...)
	}
	for _, entry := range entries {
		entryPath := path.Join(dirPath, entry.Name)
		if n, err := l.image.Node(entry.ID); err != nil {
			l.fail(entryPath, err)
		} else {
			l.show(listed{entry.Name, entryPath, n})
		}
	}
}

func (l *lister) show(e listed) {
	l.held = append(l.held, e)
	if l.order == nil {
		l.showHeld()
	}
}

func (l *lister) showHeld() {
	if l.order != nil {
		l.order(l.held)
	}
	for _, e := range l.held {
		l.fail(e.path, l.listing.add(e.shown, e.path, e.node))
	}
	l.held = l.held[:0]
}

func (l *lister) fail(path string, err error) {
	if err != nil {
		l.failures.add(&fs.PathError{Op: "read", Path: path, Err: err})
	}
}
