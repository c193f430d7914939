package mkimg

import (
	"cmp"
	"errors"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/build"
	"github.com/mkimg/mkimg/internal/build/rules"
)

// newJob checks the options, fills in their defaults, and deals them out to the steps of a build.
func newJob(o *Options, sources []source.Source) (*build.Job, error) {
	chosen, err := newWriter(o)
	if err != nil {
		return nil, optionsError{err}
	}
	checked, err := rules.New(o.rules())
	if errors.Is(err, rules.ErrInvalid) {
		return nil, optionsError{err}
	} else if err != nil {
		return nil, err
	}
	hints, err := o.hints(chosen)
	if err != nil {
		return nil, err
	}
	chosen = cmp.Or(chosen, new(chosenWriter))
	job := &build.Job{
		Sources:   sources,
		Load:      source.LoadOptions{NoXattrs: o.NoXattrs, OneFileSystem: o.OneFileSystem, Jobs: o.Jobs, MaxEntries: o.MaxEntries},
		Pipeline:  o.pipeline(),
		Rules:     checked,
		Order:     o.order(),
		Writer:    chosen.writer,
		Hints:     hints,
		Raw:       o.rawFiles(),
		Cache:     o.cache(chosen.settings),
		Composefs: o.composefs(),

		Inputs:    o.inputs(),
		TarIndex:  o.EROFS.TarIndex,
		Offset:    cmp.Or(o.SquashFS.Offset, o.EROFS.Offset),
		Preamble:  o.Preamble,
		BuildTime: o.BuildTime,
		Memory:    o.Memory,
		Strict:    o.Strict,
		Progress:  o.progress(),
	}
	return job, o.addVerity(job)
}

func (o *Options) inputs() []string {
	if o.CompressHints == "" {
		return o.Inputs
	}
	return append([]string{o.CompressHints}, o.Inputs...)
}

func (o *Options) rules() rules.Config {
	return rules.Config{
		Exclude: o.Exclude, ExcludeFunc: o.ExcludeFunc, ExcludeXattrs: o.ExcludeXattrs, ExcludeXattrFunc: o.ExcludeXattrFunc,
		Manifest: o.Manifest, ManifestText: o.ManifestText, FileContexts: o.FileContexts, MountPoint: o.MountPoint,
		Setcap: o.Setcap, PlainCapabilities: o.PlainCapabilities, MarkWhiteouts: o.MarkWhiteouts, NoXattrs: o.NoXattrs,
		Owner: (*rules.Owner)(o.Owner), User: o.User, Group: o.Group, Mtime: o.Mtime, ClampTime: o.ClampTime,
		FSConfig: o.FSConfig, ProductOut: o.ProductOut, NoHardlinks: o.NoHardlinks, Edit: o.Edit,
	}
}

func (o *Options) pipeline() pipeline.Options {
	return pipeline.Options{Jobs: o.Jobs, Serial: o.Serial}
}

func (o *Options) progress() func(build.Progress) {
	if o.Progress == nil {
		return nil
	}
	return func(p build.Progress) { o.Progress(Progress(p)) }
}

func (o *Options) order() build.Order {
	order := build.Order{By: build.Key(o.Order), First: o.First}
	if o.Format == EROFS {
		// A pcluster holds about three times its size.
		order.Reach = 3 * int64(cmp.Or(o.BlockSize, 64<<10))
		// Labels can part hard links, and before Linux 6.1 each inode needs the data again.
		isOld := o.Kernel != (kernel.Version{}) && !o.Kernel.AtLeast(kernel.Version{Major: 6, Minor: 1})
		order.Deferred = isOld && (o.FileContexts != "" || o.NoHardlinks)
	}
	return order
}
