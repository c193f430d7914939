package report

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

const (
	samples  = 128 // of lookups, and of reads
	pageSize = 4096
)

// Cost is what one operation takes in an image that has just been opened.
type Cost struct {
	// ReadBytes counts whole 4 KiB pages of the image. It and DecodedBytes are means, and do not
	// depend on the machine.
	ReadBytes    int64 `json:"read_bytes"`
	DecodedBytes int64 `json:"decoded_bytes"`
	// Microseconds is the median in this library, with the image in memory.
	Microseconds float64 `json:"microseconds"`
}

// A probe is a path to look up, or an offset in its file to read from.
type probe struct {
	path   string
	offset int64
}

// chooseProbes spreads lookups evenly over the paths and reads evenly over the content, so images
// of one tree get the same ones.
func chooseProbes(ctx context.Context, img *lookup.Image, in *Inspection) (lookups, reads []probe, err error) {
	pathStep, byteStep := max((in.Files.Inodes+in.Files.HardLinks)/samples, 1), max(in.Data.ContentBytes/samples, 1)
	paths, next := int64(0), byteStep/2
	met := map[lookup.ID]bool{}
	for step, err := range img.Root().Walk("/") {
		if err = cmp.Or(err, context.Cause(ctx)); err != nil {
			return nil, nil, err
		}
		paths++
		if paths%pathStep == 0 {
			lookups = append(lookups, probe{path: step.Path})
		}
		if n := step.Node; n.Mode.Type() == tree.Regular && !met[n.ID] && in.Data.ExternalBytes == 0 {
			met[n.ID] = true
			for ; next < n.Size && len(reads) < samples; grow(&next, byteStep) {
				reads = append(reads, probe{step.Path, next &^ (pageSize - 1)})
			}
			next = max(next-n.Size, 0)
		}
	}
	return lookups, reads, nil
}

// pageCounter notes which pages of an image are read.
type pageCounter struct {
	storage *lookup.Storage
	pages   map[int64]bool
}

func (c *pageCounter) ReadAt(p []byte, offset int64) (int, error) {
	for page := offset / pageSize; page*pageSize < offset+int64(len(p)); page++ {
		c.pages[page] = true
	}
	if err := c.storage.Read(p, offset); err != nil {
		return 0, err
	}
	return len(p), nil
}

// An operation is measured from the opening of the image, or else from when it calls restart.
type operation func(img *lookup.Image, p probe, restart func()) error

var labelKey = lookup.NewXattrKey(xattr.SELinux)

func lookUp(img *lookup.Image, p probe, _ func()) error {
	n, err := img.Lookup(p.path)
	if err == nil {
		_, _, err = n.Xattr(labelKey)
	}
	return err
}

func readPage(img *lookup.Image, p probe, restart func()) error {
	n, err := img.Lookup(p.path)
	if err != nil {
		return err
	}
	page := make([]byte, min(pageSize, n.Size-p.offset))
	restart()
	data, err := n.Data()
	if err == nil {
		_, err = data.ReadAt(page, p.offset)
	}
	return err
}

func costOnce(storage *lookup.Storage, caches lookup.Caches, op operation, p probe) (Cost, error) {
	counter, start := &pageCounter{storage, map[int64]bool{}}, time.Now()
	img, err := mkimg.OpenReaderAt(counter, storage.Size(), mkimg.OpenOptions{Options: lookup.Options{Caches: caches, Workers: 1}})
	if err != nil {
		return Cost{}, err
	}
	pages, decoded := 0, int64(0)
	err = op(img, p, func() { pages, decoded, start = len(counter.pages), img.Counters().BytesDecoded, time.Now() })
	elapsed := time.Since(start)
	return Cost{int64(len(counter.pages)-pages) * pageSize, img.Counters().BytesDecoded - decoded, float64(elapsed) / 1e3}, err
}

// measure counts pages without the caches if metadata is not compressed, since they read it ahead.
func measure(ctx context.Context, storage *lookup.Storage, rawMetadata bool, op operation, probes []probe) (Cost, error) {
	if len(probes) == 0 {
		return Cost{}, nil
	}
	var (
		total Cost
		times []float64
	)
	for _, p := range probes {
		cost, err := costOnce(storage, lookup.DefaultCaches, op, p)
		pages := cost
		if err == nil && rawMetadata {
			pages, err = costOnce(storage, lookup.NoCaches, op, p)
		}
		if err = cmp.Or(err, context.Cause(ctx)); err != nil {
			return Cost{}, err
		}
		total.ReadBytes, total.DecodedBytes = total.ReadBytes+pages.ReadBytes, total.DecodedBytes+cost.DecodedBytes
		times = append(times, cost.Microseconds)
	}
	slices.Sort(times)
	count := int64(len(probes))
	return Cost{total.ReadBytes / count, total.DecodedBytes / count, times[count/2]}, nil
}
