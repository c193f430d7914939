package bench

import (
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/xattr"
)

// walkXattrs are the names that a walk asks of each entry.
var walkXattrs = [...]string{xattr.SELinux, xattr.AccessACL, xattr.DefaultACL, xattr.Capability}

func libraryTrials(subjects []*subject, options Options) (trials []trial) {
	for _, workload := range options.Workloads {
		for _, s := range subjects {
			if !s.has(workload) {
				continue
			}
			for _, caches := range []bool{true, false} {
				if workload != Walk {
					trials = append(trials, s.libraryTrial(workload, Conditions{Caches: &caches}, options))
					continue
				}
				for _, filter := range []bool{true, false} {
					trials = append(trials, s.libraryTrial(workload, Conditions{Filter: &filter, Caches: &caches}, options))
				}
			}
		}
	}
	return trials
}

func (s *subject) libraryTrial(workload Workload, conditions Conditions, options Options) trial {
	open, limit := s.open, int64(math.MaxInt64)
	open.NoFilter = conditions.Filter != nil && !*conditions.Filter
	if !*conditions.Caches {
		open.Caches, limit = lookup.NoCaches, int64(options.Samples)
	}
	work := map[Workload]func(context.Context, *lookup.Image) (pass, error){
		Walk:    func(ctx context.Context, img *lookup.Image) (pass, error) { return walkImage(ctx, img, limit) },
		Lookups: func(ctx context.Context, img *lookup.Image) (pass, error) { return lookUp(ctx, img, s.paths) },
		Reads:   func(ctx context.Context, img *lookup.Image) (pass, error) { return readAll(ctx, img, s.reads) },
	}[workload]

	return trial{Result{Image: s.Path, Workload: workload, Conditions: conditions}, func(ctx context.Context) (passes [2]pass, err error) {
		if err := evict(s.Path); err != nil {
			return passes, err
		}
		start := time.Now() // opening is part of a cold start
		img, err := mkimg.Open(s.Path, open)
		if err != nil {
			return passes, err
		}
		defer img.Close()
		var before lookup.Counters
		for i := range passes {
			passes[i], err = work(ctx, img)
			if err != nil {
				return passes, err
			}
			passes[i].elapsed = time.Since(start)
			after := img.Counters()
			passes[i].Counters, before = since(before, after), after
			start = time.Now()
		}
		return passes, nil
	}}
}

var errEnough = errors.New("enough entries")

func walkImage(ctx context.Context, img *lookup.Image, limit int64) (p pass, err error) {
	var keys [len(walkXattrs)]lookup.XattrKey
	for i, name := range walkXattrs {
		keys[i] = lookup.NewXattrKey(name)
	}
	err = eachStep(ctx, img, func(step lookup.Step) error {
		for _, key := range keys {
			if _, found, err := step.Node.Xattr(key); err != nil {
				return err
			} else if found {
				p.XattrsFound++
			}
		}
		p.operations++
		if p.operations == limit {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return p, err
}

// each does one operation for each sample.
func each[T any](ctx context.Context, samples []T, do func(T) error) (pass, error) {
	for _, sample := range samples {
		if err := do(sample); err != nil {
			return pass{}, err
		}
		if ctx.Err() != nil {
			return pass{}, context.Cause(ctx)
		}
	}
	return pass{operations: int64(len(samples))}, nil
}

func lookUp(ctx context.Context, img *lookup.Image, paths []string) (pass, error) {
	return each(ctx, paths, func(path string) error {
		_, err := img.Lookup(path)
		return err
	})
}

func readAll(ctx context.Context, img *lookup.Image, reads []read) (pass, error) {
	buffer := make([]byte, readSize)
	return each(ctx, reads, func(r read) error {
		n, err := img.Lookup(r.path)
		if err != nil {
			return err
		}
		return readPage(n, buffer, r.offset)
	})
}

func readPage(n *lookup.Node, buffer []byte, offset int64) error {
	data, err := n.Data()
	if err != nil {
		return err
	}
	if _, err = data.ReadAt(buffer, offset); errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// since returns what was counted between two moments. The caches' sizes are those of the later.
func since(before, c lookup.Counters) *lookup.Counters {
	c.Reads -= before.Reads
	c.BytesRead -= before.BytesRead
	c.BlocksDecoded -= before.BlocksDecoded
	c.BytesDecoded -= before.BytesDecoded

	x := &c.Xattrs
	x.NoXattrs -= before.Xattrs.NoXattrs
	x.RuledOut -= before.Xattrs.RuledOut
	x.Found -= before.Xattrs.Found
	x.FalsePositives -= before.Xattrs.FalsePositives
	x.Unfiltered -= before.Xattrs.Unfiltered
	x.EntriesScanned -= before.Xattrs.EntriesScanned
	x.BytesScanned -= before.Xattrs.BytesScanned
	x.FiltersBuilt -= before.Xattrs.FiltersBuilt

	earlier := cachesOf(&before)
	for i, cache := range cachesOf(&c) {
		cache.Hits -= earlier[i].Hits
		cache.Misses -= earlier[i].Misses
		cache.Evictions -= earlier[i].Evictions
	}
	return &c
}

func cachesOf(c *lookup.Counters) []*lookup.CacheCounters {
	return []*lookup.CacheCounters{&c.InodeCache, &c.NoXattrCache, &c.NameCache, &c.ExtentCache, &c.BlockCache}
}
