package ls

import (
	"cmp"
	"context"
	"io/fs"
	"path"
	"slices"

	"github.com/mkimg/mkimg/common/lookup"
)

// lister finds the entries to show, and hands them to a listing.
type lister struct {
	Options
	listing
	ctx    context.Context
	image  *lookup.Image
	report func(error)
	held   []listed // until they can be sorted
}

type listed struct {
	shown, path string
	node        *lookup.Node
}

func (l *lister) sort(entries []listed) {
	slices.SortStableFunc(entries, func(x, y listed) int {
		switch a, b := y.node, x.node; {
		case l.BySize:
			return cmp.Compare(a.Size, b.Size)
		case l.ByTime:
			return cmp.Or(cmp.Compare(a.Mtime.Sec, b.Mtime.Sec), cmp.Compare(a.Mtime.Nsec, b.Mtime.Nsec))
		}
		return 0
	})
	if l.Reverse {
		slices.Reverse(entries)
	}
}

// start follows a symlink to a directory if only names are wanted, as ls does.
func (l *lister) start(path string) (*lookup.Node, error) {
	if !l.Long && !l.Directory && !l.Manifest && !l.JSON {
		if n, err := l.image.Resolve(path); err == nil && n.IsDir() {
			return n, nil
		}
	}
	return l.image.Lookup(path)
}

// list shows one PATH. It reports what it cannot read and goes on: its only error is an interrupt.
func (l *lister) list(name string, oneOfSeveral bool) error {
	start, err := l.start(name)
	if err != nil {
		l.report(err)
		return nil
	}
	defer l.showHeld()
	startPath := path.Join("/", name)
	switch manifest := l.Manifest; {
	case !start.IsDir() || l.Directory:
		l.section("")
		l.show(listed{startPath, startPath, start})
	case manifest || l.Recursive:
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
		if l.ctx.Err() != nil {
			return context.Cause(l.ctx)
		}
		if err != nil {
			l.report(err)
		} else if step.Depth > 0 || withStart {
			l.show(listed{step.Path, step.Path, step.Node})
		}
	}
	return nil
}

func (l *lister) listDirectory(dir *lookup.Node, name, dirPath string) {
	entries, err := dir.Entries()
	l.fail(dirPath, err)
	if l.Dots && !l.JSON {
		parent, err := l.image.Lookup(name + "/..")
		if err != nil {
			l.report(err)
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
	if !l.Sorts() {
		l.showHeld()
	}
}

func (l *lister) showHeld() {
	l.sort(l.held)
	for _, e := range l.held {
		l.fail(e.path, l.add(e.shown, e.path, e.node))
	}
	l.held = l.held[:0]
}

func (l *lister) fail(path string, err error) {
	if err != nil {
		l.report(&fs.PathError{Op: "read", Path: path, Err: err})
	}
}
