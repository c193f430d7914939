package oci

import (
	"context"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/source/internal/decompress"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
	"github.com/mkimg/mkimg/common/source/internal/spool"
	"github.com/mkimg/mkimg/internal/base/descriptors"
)

// sideBySide is the most layers in progress, each with a few MiB of buffers. More would gain little:
// an image's bytes are mostly in a few layers.
const sideBySide = 6

// eachLayer calls use for each layer in turn, while later ones are still being unpacked. Their data
// stays readable until the source is closed.
func (o *Origin) eachLayer(l *load.Loader, layers []catalog.Layer, use func(unpacked) error) error {
	l.HoldAll = true
	ctx, cancel := context.WithCancel(l.Ctx)
	width := min(l.Jobs, sideBySide)
	if o.remote { // downloads wait for the network, not for a core
		width = sideBySide
	}
	files := descriptors.Share()
	u := newUnpacker(l, min(width, len(layers), max(files/2, 1))) // each holds a blob and a spool
	u.spareFiles.Store(int64(files - 2*cap(u.spools)))
	u.meter.report = o.progress
	defer u.stop(cancel)
	results := u.start(ctx, layers)
	for i, result := range results {
		layer, err := result()
		layer.name = layerName(i, layers[i])
		if err == nil {
			err = use(layer)
		}
		if err != nil {
			return inLayer(layer.name, err)
		}
	}
	return nil
}

func layerName(index int, layer catalog.Layer) string {
	return fmt.Sprintf("layer %d (%s)", index+1, layer.Name)
}

func inLayer(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}

// unpacker works on several layers at a time.
type unpacker struct {
	loader *load.Loader
	// spools has one for each layer in progress, so that every layer lies in one piece.
	spools chan *spool.Spool
	// spareFiles is how many more plain layers may stay open. The others are copied like compressed ones.
	spareFiles atomic.Int64
	running    sync.WaitGroup
	meter      meter

	mu      sync.Mutex
	inPlace []io.Closer // the files that stay open; only the loader's goroutine may hand them to it
}

func newUnpacker(l *load.Loader, width int) *unpacker {
	u := &unpacker{loader: l, spools: make(chan *spool.Spool, width)}
	for range width {
		s := spool.New(l.NewScratch)
		l.Own(s)
		u.spools <- s
	}
	return u
}

// start returns a function for each layer that waits for it, or unpacks it if no goroutine has begun to.
func (u *unpacker) start(ctx context.Context, layers []catalog.Layer) []func() (unpacked, error) {
	type identity struct {
		name           string
		size           int64
		digest, diffID string
	}
	var results, distinct []func() (unpacked, error)
	known := make(map[identity]func() (unpacked, error))
	for _, layer := range layers {
		id := identity{layer.Name, layer.Size, layer.Digest.String(), layer.DiffID.String()}
		if known[id] == nil {
			known[id] = sync.OnceValues(func() (unpacked, error) { return u.unpack(ctx, layer) })
			distinct = append(distinct, known[id])
			u.meter.total += max(layer.Size, 0)
		}
		results = append(results, known[id])
	}
	if cap(u.spools) < 2 {
		return results
	}
	var next atomic.Int64
	for range cap(u.spools) {
		u.running.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(distinct)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				_, _ = distinct[i]() // kept for eachLayer
			}
		})
	}
	return results
}

func (u *unpacker) unpack(ctx context.Context, layer catalog.Layer) (unpacked, error) {
	into := <-u.spools
	defer func() { u.spools <- into }()
	opened, err := layer.Open(ctx)
	if err != nil {
		return unpacked{}, err
	}
	if u.spareFiles.Load() <= 0 {
		opened.File = nil
	}
	opened.ReadCloser = u.meter.watch(opened.ReadCloser)
	result, err := unpacking{Layer: layer, opened: opened, budget: u.decoderBudget(), take: into.AddAll}.run(ctx)
	if err != nil || !result.inPlace {
		_ = opened.Close() // it was only read
		return result, err
	}
	u.spareFiles.Add(-1)
	u.mu.Lock()
	defer u.mu.Unlock()
	u.inPlace = append(u.inPlace, opened)
	return result, nil
}

// decoderBudget is the share of one layer. Layers differ so much in size that the largest often ends up
// alone, so it never has fewer than two workers, unless the whole build has one.
func (u *unpacker) decoderBudget() decompress.Budget {
	l, layers := u.loader, cap(u.spools)
	return decompress.Budget{Workers: max(l.Jobs/layers, min(l.Jobs, 2)), Memory: (l.Memory + int64(layers) - 1) / int64(layers)}
}

func (u *unpacker) stop(cancel context.CancelFunc) {
	cancel()
	u.running.Wait()
	for _, file := range u.inPlace {
		u.loader.Own(file)
	}
}
