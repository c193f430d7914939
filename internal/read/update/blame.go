package update

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/expansion"
)

// stored is a range of the new image: a compressed block, or raw data.
type stored struct{ start, length int64 }

func storedOf(e lookup.Extent) stored {
	if e.Kind == lookup.Raw {
		return stored{e.Start, e.Length}
	}
	return stored{e.Block.Offset, int64(e.Block.Stored)}
}

// use says that a file has length bytes in a stored range.
type use struct {
	path   int // in blamer.paths
	length int64
}

// blamer finds the files whose data an updater fetches.
type blamer struct {
	ctx     context.Context
	old     *lookup.Image
	missing missing
	budget  *expansion.Budget
	paths   []Path
	uses    map[stored][]use
}

func blame(ctx context.Context, old, next *lookup.Image, m missing, maxBytes int64) ([]Path, error) {
	b := &blamer{ctx: ctx, old: old, missing: m, budget: expansion.NewBudget(next, maxBytes), paths: []Path{}, uses: make(map[stored][]use)}
	met := make(map[lookup.ID]bool)
	for step, err := range next.Root().Walk("/") {
		if err := cmp.Or(err, context.Cause(ctx)); err != nil {
			return nil, err
		}
		if n := step.Node; n.Mode.Type() == tree.Regular && !met[n.ID] {
			met[n.ID] = true
			if err := b.addFile(step.Path, n); err != nil {
				return nil, &fs.PathError{Op: "compare", Path: step.Path, Err: err}
			}
		}
	}
	for place, uses := range b.uses {
		b.shareOut(m.within(place.start, place.length), uses)
	}
	paths := slices.DeleteFunc(b.paths, func(p Path) bool { return p.Cost == Cost{} })
	slices.SortStableFunc(paths, func(x, y Path) int {
		return cmp.Or(cmp.Compare(y.Rolling, x.Rolling), cmp.Compare(y.Blocks, x.Blocks))
	})
	return paths, nil
}

func (b *blamer) addFile(path string, n *lookup.Node) error {
	fetched := false
	err := b.budget.Extents(n, func(e lookup.Extent) {
		if place := storedOf(e); b.missing.within(place.start, place.length) != (Cost{}) {
			b.uses[place] = append(b.uses[place], use{len(b.paths), e.Length})
			fetched = true
		}
	})
	if errors.Is(err, errors.ErrUnsupported) { // the data is not in the image
		err = nil
	}
	if err != nil || !fetched {
		return err
	}
	state, err := b.stateOf(path, n)
	b.paths = append(b.paths, Path{Path: path, State: state})
	return err
}

// shareOut charges a block to the files in it, by their lengths. If some of them are new or
// changed, they are the cause, and pay alone.
func (b *blamer) shareOut(cost Cost, uses []use) {
	isUnchanged := func(u use) bool { return b.paths[u.path].State == Unchanged }
	if causes := slices.DeleteFunc(slices.Clone(uses), isUnchanged); len(causes) > 0 {
		uses = causes
	}
	var rest int64
	for _, u := range uses {
		rest += u.length
	}
	for _, u := range uses {
		part := float64(u.length) / float64(rest) // 1 for the last, so nothing is lost to rounding
		share := Cost{int64(float64(cost.Blocks) * part), int64(float64(cost.Rolling) * part)}
		b.paths[u.path].add(share)
		cost, rest = Cost{cost.Blocks - share.Blocks, cost.Rolling - share.Rolling}, rest-u.length
	}
}

func (b *blamer) stateOf(path string, n *lookup.Node) (State, error) {
	before, err := b.old.Lookup(path)
	switch {
	case errors.Is(err, lookup.ErrCorrupt):
		return "", err
	case err != nil:
		return Added, nil //nolint:nilerr // the old image has no such path
	case before.Mode.Type() != tree.Regular || before.Size != n.Size:
		return Changed, nil
	}
	same, err := b.haveSameData(before, n)
	switch {
	case same:
		return Unchanged, nil
	case errors.Is(err, errors.ErrUnsupported): // the old image keeps the data elsewhere
		return Changed, nil
	}
	return Changed, err
}

// haveSameData compares two files of one size, wherever either has no hole.
func (b *blamer) haveSameData(x, y *lookup.Node) (bool, error) {
	var extents []lookup.Extent
	var covered int64
	collect := func(e lookup.Extent) { extents, covered = append(extents, e), covered+e.Length }
	err := b.budget.Extents(y, collect)
	if err == nil && covered < y.Size {
		err = b.budget.Extents(x, collect)
	}
	xData, xErr := x.Data()
	yData, yErr := y.Data()
	if err := cmp.Or(err, xErr, yErr); err != nil {
		return false, err
	}
	for _, e := range extents {
		for offset := e.Offset; offset < e.End(); offset += readSize {
			length := int(min(e.End()-offset, readSize))
			xBytes, xErr := xData.Bytes(offset, length)
			yBytes, yErr := yData.Bytes(offset, length)
			if err := cmp.Or(xErr, yErr, context.Cause(b.ctx)); err != nil || !bytes.Equal(xBytes, yBytes) {
				return false, err
			}
		}
	}
	return true, nil
}
