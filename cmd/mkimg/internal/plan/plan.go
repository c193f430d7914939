package plan

import (
	"cmp"
	"context"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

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
	if p.cutter, err = cut(ctx, t, store, max(512<<10, 4*int64(options.BlockSize))); err != nil {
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
	p.walkSeconds = max(walkSeconds-listing*sum(p.windows, weightOf)/sum(p.probed, weightOf), 0)
	p.byRatio = slices.SortedStableFunc(slices.Values(p.probed), func(a, b *window) int { return cmp.Compare(a.probed*b.weight, b.probed*a.weight) })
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

// sample builds a small share of the windows, and more of them if that was too quick to time.
// The second build finds its memory mapped already, as all but the start of a real one does.
func (p *planner) sample(ctx context.Context, options mkimg.Options) (t trial, tried []*window, err error) {
	const leastSeconds = 1.0
	count := min(max(len(p.windows)/slowShare, leastTried), mostTried)
	tried = spread(p.byRatio, count)
	start := time.Now()
	t, err = try(ctx, options, tried)
	if seconds := time.Since(start).Seconds(); err == nil && seconds < leastSeconds {
		most := len(p.byRatio)
		if options.Compression == "none" { // its size is no question, and its time seldom
			most = mostTried
		}
		runtime.GC()
		tried = spread(p.byRatio, int(min(float64(count)*leastSeconds/seconds, float64(most))))
		t, err = try(ctx, options, tried)
	}
	return t, tried, err
}

// startUp returns what a parallel build takes beyond its share of the work, mostly to map the memory
// of its backlog. That counts only in a short build, and only there is it cheap to measure.
func (p *planner) startUp(ctx context.Context, options mkimg.Options, perByte float64) (float64, error) {
	const shortBuild = 2.0 // seconds
	perByte /= float64(options.Jobs)
	if perByte*sum(p.windows, weightOf) > shortBuild {
		return 0, nil
	}
	debug.FreeOSMemory()
	t, err := build(ctx, options, p.probed)
	return max(t.seconds-perByte*sum(p.probed, weightOf), 0), err
}

func (p *planner) predict(ctx context.Context, compression string) error {
	sizeOf := func(w *window) int64 { return w.probed }
	if compression == "none" {
		sizeOf = weightOf
	}
	options := p.options
	options.Compression, options.Jobs = compression, min(p.plan.Cores, runtime.GOMAXPROCS(0))
	t, tried, err := p.sample(ctx, options)
	if err != nil {
		return err
	}
	whole := sum(p.windows, weightOf)
	size := float64(t.bytes) / sum(tried, sizeOf) * sum(p.probed, sizeOf) * whole / sum(p.probed, weightOf)
	perByte := t.seconds / sum(tried, weightOf)
	if compression == "none" {
		p.readSeconds = perByte
	}
	startUp, err := p.startUp(ctx, options, perByte)
	if err != nil {
		return err
	}
	work := p.walkSeconds + perByte*whole + p.readSeconds*float64(p.repeated)
	writing := size / p.plan.BytesPerSecond
	p.plan.Format = t.result.Format
	p.plan.Codecs = append(p.plan.Codecs, Prediction{
		Compression: t.result.Compression, ImageBytes: int64(size),
		OneCore: work + writing, AllCores: p.overlap(startUp, work/float64(p.plan.Cores), writing, sizeOf),
	})
	return nil
}

// overlap returns the time for two stages with a backlog between them. Each waits for the other at
// the start and the end, and where the data is much easier or harder to shrink than on average.
func (p *planner) overlap(startUp, compressing, writing float64, sizeOf func(*window) int64) float64 {
	// Data is written in bursts of a unit from each core, and the backlog holds a few of those.
	burstBytes, backlog := 512<<10, 8
	if p.plan.Format == mkimg.EROFS {
		burstBytes, backlog = 4<<20, 3
	}
	burst := max(int(float64(burstBytes)*float64(p.plan.Cores)/sum(p.windows, weightOf)*float64(len(p.probed))), 1)
	weight, size := sum(p.probed, weightOf), sum(p.probed, sizeOf)
	compressed, written := 0.0, []float64{0}
	for windows := range slices.Chunk(p.probed, burst) {
		compressed = max(compressed, written[max(len(written)-backlog, 0)]) + compressing*sum(windows, weightOf)/weight
		if len(written) <= backlog {
			compressed += startUp / float64(backlog)
		}
		written = append(written, max(written[len(written)-1], compressed)+writing*sum(windows, sizeOf)/size)
	}
	return written[len(written)-1]
}
