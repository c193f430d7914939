package plan

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
)

// Plan is the prediction for each codec. The first is always "none".
type Plan struct {
	Format         mkimg.Format `json:"format"`
	BytesPerSecond float64      `json:"bytes_per_second"`
	Cores          int          `json:"cores"`
	DataBytes      int64        `json:"data_bytes"`
	Codecs         []Prediction `json:"codecs"`
	// Fastest is the compression that gets the image across soonest, and Pays whether that is any.
	Fastest string `json:"fastest"`
	Pays    bool   `json:"compressing_pays"`
}

// Prediction is what one codec would give.
type Prediction struct {
	Compression string `json:"compression"`
	ImageBytes  int64  `json:"image_bytes"`
	// OneCore is the seconds to compress and write in turns. With AllCores the two overlap.
	OneCore  float64 `json:"one_core_seconds"`
	AllCores float64 `json:"all_cores_seconds"`
}

const (
	mostProbed = 384
	// A slow codec sees one window in slowShare, but no fewer than leastTried nor more than mostTried.
	slowShare, leastTried, mostTried = 18, 16, 128
)

// planner holds what the predictions share.
type planner struct {
	*cutter
	plan    *Plan
	options mkimg.Options
	probed  []*window // in walk order
	byRatio []*window // the same by how well they shrink, so that evenly spaced ones are a fair picture
	// walkSeconds is what listing the source takes beyond listing samples, which their builds include.
	walkSeconds float64
	// readSeconds is the time for each byte that is only read and hashed, as a repeated file is.
	readSeconds float64
}

// Make predicts builds with options and each of the compressions, written at bytesPerSecond.
func Make(ctx context.Context, options mkimg.Options, compressions []string, bytesPerSecond float64, sources ...source.Source) (*Plan, error) {
	store := source.NewDeferredStore(nil)
	defer store.Close()
	t, walkSeconds, err := list(ctx, store, sources...)
	if err != nil {
		return nil, err
	}
	p := planner{options: options}
	p.cutter, err = cut(ctx, t, store, max(512<<10, 4*int64(options.BlockSize)))
	if err != nil {
		return nil, err
	}
	p.plan = &Plan{BytesPerSecond: bytesPerSecond, Cores: cmp.Or(options.Jobs, runtime.GOMAXPROCS(0)), DataBytes: p.dataBytes}
	p.probed = spread(p.windows, mostProbed)
	if err := inShares(p.probed, runtime.GOMAXPROCS(0), func(_ int, share []*window) error { return probe(ctx, share) }); err != nil {
		return nil, err
	}
	listing, err := secondsToList(ctx, p.probed)
	if err != nil {
		return nil, err
	}
	// The samples' builds list their entries too, and that part is scaled up with the rest of their time.
	p.walkSeconds = max(walkSeconds-listing*sum(p.windows, weightOf)/sum(p.probed, weightOf), 0)
	p.byRatio = slices.SortedStableFunc(slices.Values(p.probed), byRatio)
	for _, compression := range append([]string{"none"}, compressions...) {
		if compression == "none" && len(p.plan.Codecs) > 0 {
			continue
		}
		if err := p.predict(ctx, compression); err != nil {
			return nil, err
		}
	}
	p.plan.Fastest = fastest(p.plan.Codecs).Compression
	p.plan.Pays = p.plan.Fastest != "none"
	return p.plan, nil
}

// fastest takes the smallest image among those whose times are too close to tell apart.
func fastest(all []Prediction) Prediction {
	const tooClose = 1.02
	best := slices.MinFunc(all, func(a, b Prediction) int { return cmp.Compare(a.AllCores, b.AllCores) })
	limit := best.AllCores * tooClose
	for _, p := range all {
		if p.AllCores <= limit && float64(p.ImageBytes)*tooClose < float64(best.ImageBytes) {
			best = p
		}
	}
	return best
}

func sum(windows []*window, of func(*window) int64) (total float64) {
	for _, w := range windows {
		total += float64(of(w))
	}
	return total
}

func weightOf(w *window) int64 { return w.weight }
func probedOf(w *window) int64 { return w.probed }

// byRatio compares probed/weight, cross-multiplied.
func byRatio(a, b *window) int { return cmp.Compare(a.probed*b.weight, b.probed*a.weight) }
