package extract

import (
	"cmp"
	"context"
	"io/fs"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/expansion"
)

// Options say what goes into a Plan. The zero value takes the whole image.
type Options struct {
	// Top, if set, takes the root's place, and paths count from it. It need not be a directory.
	Top *lookup.Node
	// NoHardlinks gives every path a file of its own.
	NoHardlinks bool
	// Wanted picks paths such as "/etc/passwd", as for lookup.Node.WalkOnly. See Paths.
	Wanted func(path string) bool
	// Stubs takes a file whose data is elsewhere as the image stores it, which is as zeros.
	// Without it such a file is an ErrDataElsewhere.
	Stubs bool
	// MaxBytes is for expansion.NewBudget.
	MaxBytes int64
}

// Plan is all that is to be extracted, but for its data and xattrs.
type Plan struct {
	// KeepReadable lets the owner read every file and directory, so that an ordinary user can
	// build from them again. It is for when a manifest holds the true modes.
	KeepReadable bool
	Style        Style

	entries []*entry // in the order of a walk
	bytes   int64
}

// entry is one path.
type entry struct {
	name   string
	node   *lookup.Node
	parent *entry // nil for the root
	first  *entry // for a hard link, the first path of its inode
	index  int    // in Plan.entries
	depth  int

	stored int64 // of a file's bytes, those outside holes
	dense  int64 // of those, the ones that shrank too little to be long runs of zeros
	place  place // of the last of them, which is the one to share its block with other files

	directory *directoryState
	missing   bool // the host would not make it
}

// place is where a byte of a file lies: at an offset in the block that starts at a byte of the image.
type place struct{ block, offset int64 }

// NewPlan reads an image's tree. One goroutine walks it, while another reads the files' maps.
func NewPlan(ctx context.Context, img *lookup.Image, options Options) (*Plan, error) {
	const batchesAhead = 8
	plan, batches := new(Plan), make(chan []*entry, batchesAhead)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var walkErr, measureErr error
	go func() {
		defer close(batches)
		walkErr = walk(ctx, cmp.Or(options.Top, img.Root()), options, batches)
	}()
	budget := expansion.NewBudget(img, options.MaxBytes)
	for batch := range batches {
		for i := 0; i < len(batch) && measureErr == nil; i++ {
			measureErr = plan.add(batch[i], budget, options.Stubs)
		}
		if measureErr != nil {
			stop()
		}
	}
	if err := cmp.Or(measureErr, walkErr); err != nil { // the first in the order of the walk
		return nil, err
	}
	return plan, nil
}

// walk sends the entries in batches. Those before an error are sent too.
func walk(ctx context.Context, top *lookup.Node, options Options, batches chan<- []*entry) error {
	const batchSize = 256
	var (
		batch, trail []*entry
		count        int
		firsts       = map[lookup.ID]*entry{}
	)
	defer func() { batches <- batch }()
	for step, err := range top.WalkOnly("/", options.Wanted) {
		if err != nil || ctx.Err() != nil {
			return cmp.Or(err, context.Cause(ctx))
		}
		e := &entry{name: step.Entry.Name, node: step.Node, index: count, depth: step.Depth}
		if step.Depth > 0 {
			e.parent = trail[step.Depth-1]
		}
		if e.node.IsDir() {
			trail = append(trail[:step.Depth], e)
		} else if first := firsts[e.node.ID]; first != nil {
			e.first = first
		} else if !options.NoHardlinks {
			firsts[e.node.ID] = e
		}
		batch, count = append(batch, e), count+1
		if len(batch) == batchSize {
			batches <- batch
			batch = make([]*entry, 0, batchSize)
		}
	}
	return nil
}

func (p *Plan) add(e *entry, budget *expansion.Budget, takeStubs bool) error {
	err := e.measure(budget)
	if err == nil && !takeStubs {
		err = CheckDataIsHere(e.node)
	}
	p.entries, p.bytes = append(p.entries, e), p.bytes+e.stored
	return e.fail("read", err)
}

// Has reports whether the plan holds a path such as "/etc/passwd".
func (p *Plan) Has(path string) bool {
	name := path[strings.LastIndexByte(path, '/')+1:]
	return slices.ContainsFunc(p.entries, func(e *entry) bool { return e.name == name && e.path() == path })
}

func (e *entry) measure(budget *expansion.Budget) error {
	if _, err := budget.Xattrs(e.node); err != nil || e.first != nil || e.node.Mode.Type() != tree.Regular {
		return err
	}
	return budget.Extents(e.node, func(x lookup.Extent) {
		const ratioOfZeros = 8
		e.stored += x.Length
		if x.Block.Decoded/ratioOfZeros <= x.Block.Stored {
			e.dense += x.Length
		}
		e.place = (place{x.Block.Offset, x.Start})
		if x.Kind == lookup.Raw {
			e.place = place{block: x.Start}
		}
	})
}

// path returns "/" for the root, and such as "/etc/passwd" for the rest.
func (e *entry) path() string {
	var names []string
	for ; e.parent != nil; e = e.parent {
		names = append(names, e.name)
	}
	slices.Reverse(names)
	return "/" + strings.Join(names, "/")
}

func (e *entry) fail(op string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: e.path(), Err: err}
}
