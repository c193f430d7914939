package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/internal/expansion"
)

const (
	readSize = 4096
	// mostPages bounds one file's share of the reads, so that their sum cannot overflow.
	mostPages = 1 << 28
)

// subject is an image with the samples drawn from it.
type subject struct {
	Image
	open     mkimg.OpenOptions
	maxBytes int64
	paths    []string // from the root, which is "."
	reads    []read
}

type read struct {
	path   string
	offset int64
}

// has reports whether the image has anything for a workload to do.
func (s *subject) has(w Workload) bool { return w != Reads || len(s.reads) > 0 }

// study walks an image twice: to count what it holds, and to pick the samples.
func study(ctx context.Context, path string, options Options) (*subject, error) {
	img, err := mkimg.Open(path, options.Open)
	if err != nil {
		return nil, err
	}
	defer img.Close()
	s := &subject{Image: Image{Path: path, Format: img.Format().Name, InMemory: inMemory(path)}, open: options.Open, maxBytes: options.MaxBytes}
	var paths, pages lottery
	var census nameCensus
	budget := expansion.NewBudget(img, options.MaxBytes)
	err = eachStep(ctx, img, func(step lookup.Step) error {
		s.Entries++
		pathTickets, pageTickets := tickets(step)
		paths.total, pages.total = paths.total+pathTickets, pages.total+pageTickets
		attrs, err := budget.Xattrs(step.Node)
		census.add(attrs)
		return err
	})
	if err == nil {
		s.XattrNames, s.Filters = len(census.names), census.compareSchemes()
		err = s.sample(ctx, img, paths, pages, options)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func (s *subject) sample(ctx context.Context, img *lookup.Image, paths, pages lottery, options Options) error {
	random := rand.New(rand.NewPCG(options.Seed, 0))
	paths.draw(random, options.Samples)
	pages.draw(random, options.Samples)
	err := eachStep(ctx, img, func(step lookup.Step) error {
		pathTickets, pageTickets := tickets(step)
		paths.pass(pathTickets, func(int64) { s.paths = append(s.paths, step.Path) })
		pages.pass(pageTickets, func(page int64) { s.reads = append(s.reads, read{step.Path, page * readSize}) })
		return nil
	})
	shuffle(random, s.paths)
	shuffle(random, s.reads)
	return err
}

func shuffle[T any](random *rand.Rand, list []T) {
	random.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
}

// tickets makes every path equally likely, and every 4 KiB of data.
func tickets(step lookup.Step) (paths, pages int64) {
	switch n := step.Node; {
	case len(step.Path) > linux.MaxPath: // walked, but too long for one call
		return 0, 0
	case n.Mode.Type() != tree.Regular || n.Size == 0:
		return 1, 0
	default:
		return 1, min((n.Size-1)/readSize+1, mostPages)
	}
}

func eachStep(ctx context.Context, img *lookup.Image, visit func(lookup.Step) error) error {
	for step, err := range img.Root().Walk(".") {
		if err != nil {
			return err
		}
		if err := visit(step); err != nil {
			return fmt.Errorf("%s: %w", step.Path, err)
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	return nil
}

// lottery draws from numbered tickets, with repeats, without holding the tickets.
type lottery struct {
	total, passed int64
	winners       []int64 // in order
}

func (l *lottery) draw(random *rand.Rand, count int) {
	for l.total > 0 && len(l.winners) < count {
		l.winners = append(l.winners, random.Int64N(l.total))
	}
	slices.Sort(l.winners)
}

// pass goes by the next tickets, and tells win which of them were drawn.
func (l *lottery) pass(tickets int64, win func(ticket int64)) {
	for ; len(l.winners) > 0 && l.winners[0] < l.passed+tickets; l.winners = l.winners[1:] {
		win(l.winners[0] - l.passed)
	}
	l.passed += tickets
}
