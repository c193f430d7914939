package plan

import (
	"context"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/mkimg/mkimg"
)

// predict adds one codec to the plan. "none" must come first, since it times reading alone.
func (p *planner) predict(ctx context.Context, compression string) error {
	sizeOf := probedOf
	if compression == "none" {
		sizeOf = weightOf
	}
	options := p.options
	options.Compression, options.Jobs = compression, min(p.plan.Cores, runtime.GOMAXPROCS(0))
	t, tried, err := p.sample(ctx, options)
	if err != nil {
		return err
	}
	size := p.scaleUp(t.bytes, tried, sizeOf)
	perByte := t.seconds / sum(tried, weightOf)
	if compression == "none" {
		p.readSeconds = perByte
	}
	startUp, err := p.startUp(ctx, options, perByte)
	if err != nil {
		return err
	}
	// On one core: list the source, compress what is new, and read what turns out to be a repeat.
	work := p.walkSeconds + perByte*sum(p.windows, weightOf) + p.readSeconds*float64(p.repeated)
	writing := size / p.plan.BytesPerSecond
	p.plan.Format = t.result.Format
	p.plan.Codecs = append(p.plan.Codecs, Prediction{
		Compression: t.result.Compression, ImageBytes: int64(size),
		OneCore: work + writing, AllCores: p.overlap(startUp, work/float64(p.plan.Cores), writing, sizeOf),
	})
	return nil
}

// scaleUp returns the size of the whole tree's image, given that of the tried windows.
//
// It is a ratio estimator with double sampling. The codec is too slow to run on much, but its output
// follows LZ4's closely, and LZ4 has seen many more windows:
//
//	tried ⊂ probed ⊂ all
//	size = (codec ÷ LZ4, on the tried) × (LZ4 ÷ input, on the probed) × (input of all)
func (p *planner) scaleUp(imageBytes int64, tried []*window, sizeOf func(*window) int64) float64 {
	codecPerProbe := float64(imageBytes) / sum(tried, sizeOf)
	probePerInput := sum(p.probed, sizeOf) / sum(p.probed, weightOf)
	return codecPerProbe * probePerInput * sum(p.windows, weightOf)
}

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
