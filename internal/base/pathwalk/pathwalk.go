// Package pathwalk follows a path through a tree as Linux does for a process whose root that tree
// is: ".." stops at the top, and a symlink that starts with "/" starts again there. So no path
// leads out of the tree.
package pathwalk

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/internal/base/linux"
)

// ErrLoop tells of symlinks without end.
var ErrLoop = fmt.Errorf("the path leads through more than the limit of %d symlinks", linux.MaxSymlinks)

// Walk is how far a path has led. It can be used again, and then allocates nothing.
type Walk[Node any] struct {
	Path     []byte // without symlinks; empty at the root
	Symlinks int    // how many were followed
	trail    []Node // from the root down; ".." goes back along it
}

// A Step looks up a name in the node that the walk is at. It returns the node to go to, or else the
// target of a symlink to follow. last is true if not even a slash comes after the name.
type Step[Node any] func(name string, last bool) (next Node, target string, err error)

// At returns the node that the walk has reached.
func (w *Walk[Node]) At() Node { return w.trail[w.Depth()] }

// Depth returns the number of names in Path.
func (w *Walk[Node]) Depth() int { return len(w.trail) - 1 }

// Follow walks from root along path, and stops at the first error of step.
func (w *Walk[Node]) Follow(root Node, path string, step Step[Node]) error {
	w.trail, w.Path, w.Symlinks = append(w.trail[:0], root), w.Path[:0], 0
	for path != "" {
		name, rest, more := strings.Cut(path, "/")
		path = rest
		switch name {
		case "", ".":
			continue
		case "..":
			w.goUp()
			continue
		}
		next, target, err := step(name, !more)
		if err != nil {
			return err
		}
		if target == "" {
			w.trail, w.Path = append(w.trail, next), append(append(w.Path, '/'), name...)
			continue
		}
		w.Symlinks++
		if w.Symlinks > linux.MaxSymlinks {
			return ErrLoop
		}
		if target[0] == '/' {
			w.trail, w.Path = w.trail[:1], w.Path[:0]
		}
		path = target // takes the place of the symlink's name
		if more {
			path += "/" + rest
		}
	}
	return nil
}

func (w *Walk[Node]) goUp() {
	if w.Depth() > 0 {
		w.trail, w.Path = w.trail[:w.Depth()], w.Path[:bytes.LastIndexByte(w.Path, '/')]
	}
}
