package convert

import (
	"context"
	"errors"
	"os"
	"slices"
	"sync"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/build"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/internal/read/layer"
)

// A Destination takes the parts of an image, each after all that it names.
type Destination interface {
	// CheckNames fails if the image would take the place of the source, which has those names.
	CheckNames(names []string) error
	// NewFile makes a temporary file where it is cheapest to hand to PutBlob.
	NewFile() (*outfile.Scratch, error)
	// PutBlob reports whether the blob was new. It is called from several goroutines.
	PutBlob(ctx context.Context, d spec.Descriptor, file *outfile.Scratch) (isNew bool, err error)
	PutManifest(ctx context.Context, d spec.Descriptor, document []byte) error
	// Commit is PutManifest for the last one, and moves the tag to it.
	Commit(ctx context.Context, d spec.Descriptor, document []byte) error
	// Close takes back what it can of an image that was not committed.
	Close()
}

// Job is one conversion.
type Job struct {
	Source source.Source
	// Options are those of each layer's build.
	Options mkimg.Options
	// Destination may be nil if there is a LayerCache.
	Destination Destination
	// LayerCache, if set, is a folder for containerd's layer_content_caches.
	LayerCache string
}

// Report describes a converted image.
type Report struct {
	// Digest is that of the manifest or, for several platforms, of the index.
	Digest   digest.Digest   `json:"digest"`
	Images   []Image         `json:"images"`
	Warnings []mkimg.Warning `json:"warnings"`
	// Cache sums up what the unit cache did for all layers. It is nil without one.
	Cache *mkimg.CacheResult `json:"cache,omitempty"`
}

// Image is the part of a Report about one platform.
type Image struct {
	Platform spec.Platform `json:"platform"`
	Digest   digest.Digest `json:"digest"`
	Layers   []Layer       `json:"layers"`
}

// run is the state of a Job.
type run struct {
	Job
	report    Report
	manifests []manifest
	blobs     sync.Map // the digests that have been given to the destination
}

// Run converts the image. If it fails, the destination's tag is as it was.
func (j Job) Run(ctx context.Context) (*Report, error) {
	r := &run{Job: j, report: Report{Warnings: []mkimg.Warning{}}}
	if r.Destination == nil {
		r.Destination = nowhere{}
	}
	defer r.Destination.Close()
	options := source.LoadOptions{
		Jobs: j.Options.Jobs, MaxEntries: j.Options.MaxEntries, OpenImage: layer.Open,
		NewScratch: func() (source.Scratch, error) { return r.Destination.NewFile() },
	}
	build.BoundSources(&options, j.Options.Memory)
	skipped, err := source.Split(ctx, j.Source, options, func(image *source.ContainerImage) error { return r.convert(ctx, image) })
	if err != nil {
		return nil, err
	}
	for _, message := range skipped {
		r.warn(mkimg.Warning{Message: message, Count: 1})
	}
	if err := r.checkStrict(); err != nil {
		return nil, err
	}
	if err := r.commit(ctx); err != nil {
		return nil, err
	}
	return &r.report, nil
}

// convert does all for one platform but hand over its manifest.
func (r *run) convert(ctx context.Context, image *source.ContainerImage) error {
	if err := r.Destination.CheckNames(image.Names); err != nil {
		return err
	}
	r.warn(image.Warnings...)
	if err := r.checkStrict(); err != nil {
		return err
	}
	options, cleanUp, err := optionsForLayers(r.Options, image)
	defer cleanUp()
	if err != nil {
		return err
	}
	layers, err := r.convertLayers(ctx, image.Layers, options)
	if err != nil {
		return err
	}
	m, err := r.describe(ctx, image, layers)
	if err != nil {
		return err
	}
	r.manifests = append(r.manifests, m)
	r.report.Images = append(r.report.Images, Image{Platform: *m.Platform, Digest: m.Digest, Layers: layers})
	return nil
}

// warn sums up the warnings of one kind over all layers.
func (r *run) warn(warnings ...mkimg.Warning) {
	for _, warning := range warnings {
		at := slices.IndexFunc(r.report.Warnings, func(known mkimg.Warning) bool { return known.Message == warning.Message })
		if at < 0 {
			r.report.Warnings = append(r.report.Warnings, warning)
		} else {
			r.report.Warnings[at].Count += warning.Count
		}
	}
}

func (r *run) checkStrict() error {
	for _, warning := range r.report.Warnings {
		if r.Options.Strict && !warning.Note {
			return errors.New(warning.String() + "; a strict conversion loses nothing")
		}
	}
	return nil
}

// nowhere is the Destination of a job that only fills a layer cache.
type nowhere struct{}

func (nowhere) CheckNames([]string) error          { return nil }
func (nowhere) NewFile() (*outfile.Scratch, error) { return outfile.NewScratch(os.TempDir()) }
func (nowhere) PutBlob(context.Context, spec.Descriptor, *outfile.Scratch) (bool, error) {
	return false, nil
}
func (nowhere) PutManifest(context.Context, spec.Descriptor, []byte) error { return nil }
func (nowhere) Commit(context.Context, spec.Descriptor, []byte) error      { return nil }
func (nowhere) Close()                                                     {}
