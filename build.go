package mkimg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"time"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/internal/build/rules"
)

// ErrOptions matches the errors that come from Options which are wrong or do not go together.
var ErrOptions = errors.New("wrong options")

type optionsError struct{ error }

func (e optionsError) Unwrap() []error { return []error{e.error, ErrOptions} }

// Result describes a finished image.
type Result struct {
	Format Format `json:"format"`
	// Compression is the codec, with its level if it has levels.
	Compression string `json:"compression"`
	// Inodes counts files of every type; hard links count once.
	Inodes int `json:"inodes"`
	// DataBytes is the sum of the regular files' sizes.
	DataBytes  int64 `json:"data_bytes"`
	ImageBytes int64 `json:"image_bytes"`
	// Kernel is the oldest Linux that mounts the image.
	Kernel kernel.Version `json:"kernel"`
	// Warnings has one entry for each kind of thing that did not reach the image as it was.
	Warnings []Warning `json:"warnings"`
	// WorkerTime is the time spent on file data in the stages that use all cores, summed over them.
	WorkerTime time.Duration `json:"-"`
}

// Warning tells of one kind of loss, with a count and the first path.
type Warning = tree.Warning

// Build writes an image of the sources, of which later ones lie over earlier ones. The file
// appears whole or not at all: after an error, what was at that path is untouched. The caller
// closes the sources.
func Build(ctx context.Context, image string, options Options, sources ...source.Source) (*Result, error) {
	options.Format = cmp.Or(options.Format, formatOfName(image))
	b, err := newBuild(options, sources)
	if err != nil {
		return nil, err
	}
	file, err := outfile.Create(image)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	b.newScratch, b.ownFiles = file.NewScratch, file.Own()
	result, err := b.run(ctx, file)
	if err != nil {
		return nil, err
	}
	if err := file.Commit(ctx, result.ImageBytes); err != nil {
		return nil, err
	}
	return result, nil
}

// Output is where BuildTo writes. Only what was written is read back, perhaps during another write.
type Output interface {
	io.ReaderAt
	io.WriterAt
}

// BuildTo is Build for an image that is not a file. Every byte of the image is written once, nearly
// in order, and the first ones last. Temporary files, if any are needed, go to os.TempDir.
func BuildTo(ctx context.Context, out Output, options Options, sources ...source.Source) (*Result, error) {
	b, err := newBuild(options, sources)
	if err != nil {
		return nil, err
	}
	b.newScratch = func() (*outfile.Scratch, error) { return outfile.NewScratch(os.TempDir()) }
	return b.run(ctx, out)
}

// Check returns the error that a build would give for the choice of format, codec and layout.
// It reads no file.
func (o Options) Check() error {
	if _, err := newWriter(&o); err != nil {
		return optionsError{err}
	}
	return nil
}

// build is one run of Build.
type build struct {
	options    Options // checked, with the defaults filled in
	sources    []source.Source
	writer     formatWriter
	rules      *rules.Rules
	tree       *tree.Tree
	newScratch func() (*outfile.Scratch, error)
	ownFiles   []fs.FileInfo
}

func newBuild(o Options, sources []source.Source) (*build, error) {
	writer, err := newWriter(&o)
	if err != nil {
		return nil, optionsError{err}
	}
	r, err := rules.New(rules.Config{
		Exclude: o.Exclude, ExcludeFunc: o.ExcludeFunc, ExcludeXattrs: o.ExcludeXattrs, ExcludeXattrFunc: o.ExcludeXattrFunc,
		Manifest: o.Manifest, ManifestText: o.ManifestText, FileContexts: o.FileContexts, MountPoint: o.MountPoint,
		Setcap: o.Setcap, PlainCapabilities: o.PlainCapabilities, MarkWhiteouts: o.MarkWhiteouts, NoXattrs: o.NoXattrs,
		Owner: (*rules.Owner)(o.Owner), Mtime: o.Mtime, ClampTime: o.ClampTime,
	})
	if errors.Is(err, rules.ErrInvalid) {
		err = optionsError{err}
	}
	return &build{options: o, sources: sources, writer: writer, rules: r, tree: tree.New()}, err
}

func (b *build) run(ctx context.Context, out pipeline.Output) (*Result, error) {
	result := &Result{Format: b.options.Format, Compression: b.options.Compression}
	write := b.writeImage
	if b.options.EROFS.TarIndex {
		write = b.writeTarIndex
	}
	offset := b.options.SquashFS.Offset
	if _, err := io.CopyN(io.NewOffsetWriter(out, 0), zeroReader{}, offset); err != nil {
		return nil, err
	}
	if err := write(ctx, shiftedOutput{out, offset}, result); err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	result.ImageBytes += offset
	result.Inodes, result.Warnings = len(b.tree.Inodes), append([]Warning{}, b.tree.Warnings()...)
	for _, n := range b.tree.Inodes {
		result.DataBytes += min(n.Size, math.MaxInt64-result.DataBytes)
	}
	return result, b.checkStrict()
}

func (b *build) writeImage(ctx context.Context, out pipeline.Output, result *Result) error {
	options := pipeline.Options{
		Jobs: b.options.Jobs, Serial: b.options.Serial,
		NewScratch: func() (pipeline.Scratch, error) { return b.newScratch() },
	}
	if report := b.options.Progress; report != nil {
		options.Progress = func(placed, submitted int64) { report(Progress{Bytes: placed, Total: submitted}) }
	}
	policy := b.writer.Policy()
	policy.TailsInOrder = b.options.Order == OrderSimilarity
	p, err := pipeline.New(ctx, out, policy, options)
	if err != nil {
		return err
	}
	defer p.Close()
	placement, err := b.writeData(ctx, p)
	if err != nil {
		return err
	}
	result.WorkerTime = placement.WorkerTime
	result.ImageBytes, result.Kernel, err = b.writer.Finish(ctx, out, b.tree, placement, b.buildTime())
	return err
}

// buildTime comes from the content unless it was given.
func (b *build) buildTime() int64 {
	if b.options.BuildTime != nil {
		return b.options.BuildTime.Unix()
	}
	newest := int64(0)
	for _, n := range b.tree.Inodes {
		newest = max(newest, n.Mtime.Sec)
	}
	return newest
}

func (b *build) checkStrict() error {
	for _, warning := range b.tree.Warnings() {
		if b.options.Strict && !warning.Note {
			return fmt.Errorf("%v; a strict build loses nothing", warning)
		}
	}
	return nil
}

// shiftedOutput puts an image after other bytes.
type shiftedOutput struct {
	out    pipeline.Output
	offset int64
}

func (s shiftedOutput) ReadAt(p []byte, at int64) (int, error)  { return s.out.ReadAt(p, s.offset+at) }
func (s shiftedOutput) WriteAt(p []byte, at int64) (int, error) { return s.out.WriteAt(p, s.offset+at) }

type zeroReader struct{}

func (zeroReader) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}
