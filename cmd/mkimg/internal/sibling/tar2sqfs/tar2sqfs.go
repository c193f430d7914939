// Package tar2sqfs takes the command line of tar2sqfs, from squashfs-tools-ng 1.3.
package tar2sqfs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
)

// job is a command line of tar2sqfs.
type job struct {
	dropin.Job
	force      bool
	compressor string
	extras     []string // the words of --comp-extra
	padTo      int64    // 0 for no padding
	editing
}

const usualPadding = 4096

// Run does what tar2sqfs does with args, which do not start with the program's name.
func Run(ctx context.Context, args []string, env dropin.Env) error {
	j := &job{Job: dropin.Job{Env: env}, compressor: "xz", padTo: usualPadding, editing: editing{defaults: *tree.ImpliedDirectory()}}
	j.Options = mkimg.Options{Format: mkimg.SquashFS, BlockSize: 128 << 10, SquashFS: mkimg.SquashFSOptions{NoExportTable: true}}
	defer j.Close()
	epoch, err := j.Epoch()
	if err != nil {
		return err
	}
	if epoch != nil {
		j.defaults.Mtime.Sec = epoch.Unix()
	}
	operands, err := j.flags().ParseGNU(args)
	switch {
	case err != nil:
		return err
	case j.Reply != "" || slices.Contains(j.extras, "help"):
		return sibling.Print(env, cmp.Or(j.Reply, helpText))
	case len(operands) != 1:
		return errors.New("usage: tar2sqfs [OPTIONS] IMAGE <TAR; see tar2sqfs --help")
	}
	j.Image = operands[0]
	return j.build(ctx)
}

func (j *job) build(ctx context.Context) error {
	if _, err := os.Lstat(j.Image); err == nil && !j.force {
		return fmt.Errorf("%s exists; --force replaces it", j.Image)
	}
	o := &j.Options
	if err := setCompressor(o, j.compressor, j.extras); err != nil {
		return err
	}
	o.BuildTime, o.SquashFS.NoPadding = new(time.Unix(j.defaults.Mtime.Sec, 0)), j.padTo != usualPadding
	o.Edit = func(t *tree.Tree, _ tree.Store) error { return j.edit(t) }
	if j.removesFiles() {
		o.Order = mkimg.OrderPath // holds the data back, so that theirs is not in the image
	}
	result, err := j.Build(ctx, source.Tar("standard input", j.Env.Stdin, source.Options{MayBeEmpty: true}))
	if err != nil {
		return err
	}
	if err := j.pad(result); err != nil {
		return err
	}
	return j.Summarize(result)
}

// pad fills a file up to a block of --dev-block-size, where that is not the writer's own.
func (j *job) pad(result *mkimg.Result) error {
	if j.padTo == 0 || j.padTo == usualPadding {
		return nil
	}
	if info, err := os.Stat(j.Image); err != nil || !info.Mode().IsRegular() {
		return err
	}
	result.ImageBytes = (result.ImageBytes + j.padTo - 1) / j.padTo * j.padTo
	return os.Truncate(j.Image, result.ImageBytes)
}
