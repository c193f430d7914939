package build

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/build/cache"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/internal/build/rules"
)

// Writer is what erofs.Writer and squashfs.Writer have in common.
type Writer interface {
	Policy() pipeline.Policy
	Finish(ctx context.Context, out pipeline.Output, t *tree.Tree, placement *pipeline.Placement, buildTime int64) (
		size int64, oldest kernel.Version, err error)
}

// A Job is a build whose choices are all made and checked.
type Job struct {
	Sources []source.Source
	// Load and Pipeline hold the caller's part of those options. The build adds its own.
	Load      source.LoadOptions
	Pipeline  pipeline.Options
	Rules     *rules.Rules
	Order     Order
	Writer    Writer
	Composefs *Composefs // if set, there is no Writer
	Cache     *Cache     // may be nil
	Verity    *Verity    // may be nil
	Hints     *Hints     // may be nil
	// Raw, if set, picks by path the files whose units skip the encoder.
	Raw func(path string) bool

	Inputs    []string       // files that the caller has read, which the image must not replace
	TarIndex  bool           // write metadata only, which points into the one source
	Memory    int64          // a bound on buffers and encoders; 0 follows the cgroup and the machine
	Offset    int64          // bytes before the image
	Preamble  io.Reader      // gives them; nil gives zeros
	BuildTime *time.Time     // nil takes the newest entry's
	Strict    bool           // a warning is an error
	Progress  func(Progress) // may be nil
}

// Outcome is what a build learned of its image.
type Outcome struct {
	Inodes                int
	DataBytes, ImageBytes int64
	Needs                 layout.Needs
	Warnings              []tree.Warning
	WorkerTime            time.Duration
	Cache                 cache.Stats
	FSVerityDigest        string
	Seal                  *Seal
}

// run is the state of a Job while it runs.
type run struct {
	Job
	tree         *tree.Tree
	newScratch   func() (*outfile.Scratch, error)
	sides        sideFiles
	outcome      Outcome
	tally        tally
	placedBefore int64 // bytes that earlier pipelines took
}

// WriteFile builds the image at path, which keeps what it had unless all goes well.
func (j *Job) WriteFile(ctx context.Context, path string) (*Outcome, error) {
	r := &run{Job: *j, tree: tree.New()}
	file, err := r.createOutput(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r.sides = sideFiles{}
	defer r.sides.close()
	if err := r.createSideFiles(path, file); err != nil {
		return nil, err
	}
	if err := r.write(ctx, file); err != nil {
		return nil, err
	}
	if err := r.commit(ctx, path, file); err != nil {
		return nil, err
	}
	r.note(file.Remark())
	return &r.outcome, nil
}

// Write builds the image into out.
func (j *Job) Write(ctx context.Context, out pipeline.Output) (*Outcome, error) {
	if j.Verity != nil && !j.Verity.Append {
		return nil, errors.New("a separate dm-verity tree needs an image that is a file; append it instead")
	}
	r := &run{Job: *j, tree: tree.New()}
	r.newScratch = func() (*outfile.Scratch, error) { return outfile.NewScratch(os.TempDir()) }
	if err := r.write(ctx, out); err != nil {
		return nil, err
	}
	return &r.outcome, nil
}

func (r *run) write(ctx context.Context, out pipeline.Output) error {
	if err := r.writePreamble(out); err != nil {
		return err
	}
	write := r.writeImage
	if r.TarIndex {
		write = r.writeTarIndex
	} else if r.Composefs != nil {
		write = r.writeComposefs
	} else if r.Hints != nil {
		write = r.writeHinted
	}
	if err := write(ctx, shiftedOutput{out, r.Offset}); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	if err := r.findNeeds(ctx, shiftedOutput{out, r.Offset}); err != nil {
		return err
	}
	r.sumUp()
	if err := r.checkStrict(); err != nil || r.Verity == nil {
		return err
	}
	return r.seal(ctx, out)
}

// writeImage writes the file data as it arrives, and then the metadata, which holds its addresses.
func (r *run) writeImage(ctx context.Context, out pipeline.Output) error {
	p, stop, err := r.startPipeline(ctx, out, r.Writer.Policy(), r.Cache.settings())
	if err != nil {
		return err
	}
	defer stop()
	placement, err := r.writeData(ctx, p)
	if err != nil {
		return err
	}
	r.outcome.WorkerTime += placement.WorkerTime
	r.outcome.ImageBytes, _, err = r.Writer.Finish(ctx, out, r.tree, placement, r.buildTime())
	return err
}

func (r *run) startPipeline(
	ctx context.Context, out pipeline.Output, policy pipeline.Policy, cacheSettings string,
) (p *pipeline.Pipeline, stop func(), err error) {
	r.Pipeline.NewScratch = func() (pipeline.Scratch, error) { return r.newScratch() }
	if r.Progress != nil {
		r.Pipeline.Progress = func(placed, submitted int64) {
			r.Progress(r.tally.progress(r.placedBefore+placed, r.placedBefore+submitted))
		}
	}
	policy.TailsInOrder = r.Order.By == BySimilarity
	r.Pipeline.Memory = pipelineMemory(r.Memory, &policy)
	closeCache := r.useCache(&policy, cacheSettings)
	p, err = pipeline.New(ctx, out, policy, r.Pipeline)
	if err != nil {
		closeCache()
		return nil, nil, err
	}
	return p, func() { p.Close(); closeCache() }, nil
}

// buildTime comes from the content unless it was given.
func (r *run) buildTime() int64 {
	if r.BuildTime != nil {
		return r.BuildTime.Unix()
	}
	newest := int64(0)
	for _, n := range r.tree.Inodes {
		newest = max(newest, n.Mtime.Sec)
	}
	return newest
}

func (r *run) sumUp() {
	o := &r.outcome
	o.ImageBytes += r.Offset
	o.Inodes, o.Warnings = len(r.tree.Inodes), append([]tree.Warning{}, r.tree.Warnings()...)
	for _, n := range r.tree.Inodes {
		o.DataBytes += min(n.Size, math.MaxInt64-o.DataBytes) // sparse files can add up to more
	}
}

// note tells the user of something that cost the image nothing.
func (r *run) note(message string) {
	if message != "" {
		r.outcome.Warnings = append(r.outcome.Warnings, tree.Warning{Message: message, Count: 1, Note: true})
	}
}

func (r *run) checkStrict() error {
	for _, warning := range r.outcome.Warnings {
		if r.Strict && !warning.Note {
			return fmt.Errorf("%v; a strict build loses nothing", warning)
		}
	}
	return nil
}
