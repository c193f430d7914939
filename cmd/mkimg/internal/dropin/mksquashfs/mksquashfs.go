// Package mksquashfs takes the command line of mksquashfs 4.7.
//
// Flags that shape the image's bytes become the library's options. Those that change the tree are
// carried out in edit.go, once the sources are read, in the order in which mksquashfs applies them.
package mksquashfs

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/action"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/pseudo"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/xattr"
)

// job is a command line of mksquashfs.
type job struct {
	dropin.Job
	operands    []string // the sources
	style       sourceStyle
	ignoreZeros bool
	host        hostTree
	now         time.Time

	codec compressor
	// exports and tailEnds are nil if no flag sets them, since a tar has defaults of its own.
	exports, tailEnds *bool
	sort              []listLine

	filter
	pseudo    pseudo.Set
	actions   action.List
	addXattrs []xattr.Attr
	overrides

	noAppend    bool
	rootBecomes string
	earlier     *lookup.Image // the image to append to, or nil

	report
}

const usualBlockSize = 128 << 10

// Run does what mksquashfs does with args, which do not start with the program's name.
func Run(ctx context.Context, args []string, env dropin.Env) error {
	j := newJob(env)
	defer j.Close()
	if err := j.parse(args); err != nil {
		return err
	}
	if j.Reply != "" {
		return j.Printf("%s", j.Reply)
	}
	return j.build(ctx)
}

func newJob(env dropin.Env) *job {
	return &job{
		Job:    dropin.Job{Env: env, Options: mkimg.Options{Format: mkimg.SquashFS, BlockSize: usualBlockSize}},
		now:    *dropin.Now(),
		codec:  newCompressor(),
		filter: filter{maxDepth: noLimit},
		pseudo: pseudo.Set{Warn: env.Warn},
	}
}

// parse reads SOURCE... IMAGE [OPTIONS] [-e PATH...].
func (j *job) parse(args []string) (err error) {
	for len(args) > 0 && (args[0] == "-" || !strings.HasPrefix(args[0], "-")) {
		j.operands, args = append(j.operands, args[0]), args[1:]
	}
	for flags := j.flags(); len(args) > 0 && j.Reply == ""; {
		if args[0] == "-e" && len(args) > 1 {
			j.addExcludes("-e", args[1:])
			break
		}
		if args, err = flags.Apply(args[0], args[1:]); err != nil {
			return err
		}
	}
	if j.Reply != "" {
		return nil
	}
	if len(j.operands) < 2 {
		return errors.New("usage: mksquashfs SOURCE... IMAGE [OPTIONS]; see mksquashfs -help")
	}
	last := len(j.operands) - 1
	j.operands, j.Image = j.operands[:last], j.operands[last]
	return nil
}

func (j *job) build(ctx context.Context) error {
	for _, step := range []func() error{
		j.settleLayout, j.settleTimes, j.findSources, j.openEarlier, j.settleFilter,
		func() error { return j.settleOrder(ctx) }, j.settleReport,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	j.Options.Inputs = append(j.Options.Inputs, j.pseudo.HostPaths()...)
	scene := j.scene(nil)
	j.Options.Edit = func(t *tree.Tree, store tree.Store) error {
		scene.Tree = t
		return j.edit(ctx, t, store)
	}
	if j.actions.StoresAnyRaw() {
		j.Options.HintFunc = func(path string) (mkimg.Hint, bool) { return mkimg.Hint{}, j.actions.IsRaw(scene, path) }
	}
	result, err := j.Build(ctx, j.sources()...)
	if err != nil {
		return err
	}
	return j.finishReport(result)
}

func (j *job) settleLayout() error {
	s := &j.Options.SquashFS
	s.NoExportTable, s.NoTailFragments = !dropin.ValueOr(j.exports, true), !dropin.ValueOr(j.tailEnds, j.style == tarSource)
	s.RawIDs = s.RawIDs && !s.RawInodes // which implies it, without its flag
	return j.codec.settle(&j.Options)
}

// holdDataBack keeps file data out of the image until the tree is final.
func (j *job) holdDataBack() { j.Options.Order = mkimg.OrderPath }
