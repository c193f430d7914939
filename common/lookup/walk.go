package lookup

import (
	"errors"
	"iter"
	"strings"
)

// Step is one path that a walk has reached.
type Step struct {
	Path   string
	Entry  Entry // under which Parent lists it; at the start, without a name
	Node   *Node // nil if it could not be read
	Parent *Node // at the start, Node itself
	Depth  int   // 0 at the start
}

// Walk yields n under the given path and then all below it: names in byte order, and each directory
// just before its contents. It follows no symlink. A hard-linked inode comes once for each path.
//
// Errors are *fs.PathError, and a loop that goes on after one gets whatever else can be reached. A
// directory that cannot be listed in full comes a second time, with the error. One that holds itself
// or has a second path is ErrCorrupt and is not entered again, so every walk ends.
func (n *Node) Walk(path string) iter.Seq2[Step, error] { return n.WalkOnly(path, nil) }

// WalkOnly is Walk that passes over each path for which wanted is false, and over all below it,
// without reading any of that. It does not ask about the start. A nil wanted takes everything.
func (n *Node) WalkOnly(path string, wanted func(path string) bool) iter.Seq2[Step, error] {
	return func(yield func(Step, error) bool) {
		w := walker{image: n.image, wanted: wanted, yield: yield, inside: map[ID]bool{}}
		w.visit(Step{Path: path, Entry: Entry{ID: n.ID}, Node: n, Parent: n})
	}
}

type walker struct {
	image     *Image
	wanted    func(path string) bool
	yield     func(Step, error) bool
	inside    map[ID]bool // for each directory met, whether the walk is still in it
	entries   int64
	pathBytes int64 // of all steps, which a caller may keep
}

func (img *Image) maxPathBytes() int64 {
	return pathBytesInAnyImage + pathBytesPerEntry*min(img.storage.options.MaxEntries, 1<<50)
}

func (w *walker) fail(step Step, err error) bool {
	return w.yield(step, pathError("read", step.Path, err))
}

// visit reports whether to go on.
func (w *walker) visit(step Step) bool {
	if !step.Node.IsDir() {
		return w.yield(step, nil)
	}
	switch inside, met := w.inside[step.Node.ID]; {
	case inside:
		return w.fail(step, corrupt("a cycle: the directory holds itself"))
	case met:
		return w.fail(step, corrupt("the directory is reached twice"))
	case step.Depth > MaxDepth:
		return w.fail(step, ExceedsLimit(MaxDepth, "levels of directories"))
	}
	w.inside[step.Node.ID] = true
	goOn := w.yield(step, nil) && w.enter(step)
	w.inside[step.Node.ID] = false
	return goOn
}

func (w *walker) enter(dir Step) bool {
	entries, err := dir.Node.Entries()
	w.entries += int64(len(entries))
	if w.entries > w.image.storage.options.MaxEntries {
		err = w.image.tooManyEntries()
	}
	if errors.Is(err, ErrLimit) { // every later directory would repeat it
		w.fail(dir, err)
		return false
	}
	if err != nil && !w.fail(dir, err) {
		return false
	}
	prefix := strings.TrimSuffix(dir.Path, "/")
	for _, entry := range entries {
		step := Step{Path: prefix + "/" + entry.Name, Entry: entry, Parent: dir.Node, Depth: dir.Depth + 1}
		if len(step.Path) > MaxPathLength {
			step.Path = dir.Path
			return w.fail(step, ExceedsLimit(MaxPathLength, "bytes in a path"))
		}
		w.pathBytes += int64(len(step.Path))
		if w.pathBytes > w.image.maxPathBytes() {
			w.fail(step, ExceedsLimit(w.image.maxPathBytes(), "bytes in all paths (Options.MaxEntries)"))
			return false
		}
		if (w.wanted == nil || w.wanted(step.Path)) && !w.open(step) {
			return false
		}
	}
	return true
}

// open reads a step's inode and visits it.
func (w *walker) open(step Step) bool {
	var err error
	step.Node, err = w.image.Node(step.Entry.ID)
	if err != nil {
		return w.fail(step, err)
	}
	return w.visit(step)
}
