// Package sqfs2tar takes the command line of sqfs2tar, from squashfs-tools-ng 1.3.
package sqfs2tar

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/internal/read/extract"
)

// job is a command line of sqfs2tar.
type job struct {
	reply       string // to print instead of reading an image
	compressor  compressor
	subdirs     []string // such as "/usr"
	keepAsDir   bool
	rootName    string
	noXattrs    bool
	noHardlinks bool
	noSkip      bool
}

// Run does what sqfs2tar does with args, which do not start with the program's name.
func Run(ctx context.Context, args []string, env dropin.Env) error {
	var j job
	operands, err := j.flags(env).ParseGNU(args)
	switch {
	case err != nil:
		return err
	case j.reply != "":
		return sibling.Print(env, j.reply)
	case len(operands) != 1:
		return errors.New("usage: sqfs2tar [OPTIONS] IMAGE; see sqfs2tar --help")
	}
	img, err := sibling.Open(operands[0], mkimg.SquashFS, mkimg.OpenOptions{})
	if err != nil {
		return err
	}
	defer img.Close()
	if err := outfile.CheckInputs(outfile.Stdout, operands[0]); err != nil {
		return err
	}
	plan, err := j.plan(ctx, img)
	if err != nil {
		return err
	}
	result, err := j.write(ctx, plan, env.Stdout)
	if err != nil {
		return err
	}
	for _, warning := range result.Warnings {
		if j.noSkip {
			return fmt.Errorf("%v; --no-skip makes that an error", warning)
		}
		env.Warn(warning.String())
	}
	return nil
}

func (j *job) plan(ctx context.Context, img *lookup.Image) (*extract.Plan, error) {
	options := extract.Options{NoHardlinks: j.noHardlinks, Stubs: true}
	for _, dir := range j.subdirs {
		n, err := img.Lookup(dir)
		if err != nil {
			return nil, err
		}
		if len(j.subdirs) > 1 || j.keepAsDir {
			options.Wanted = j.wants
		} else if n.IsDir() {
			options.Top = n
		} else {
			return nil, fmt.Errorf("--subdir %s: not a directory", dir)
		}
	}
	plan, err := extract.NewPlan(ctx, img, options)
	if err != nil {
		return nil, err
	}
	plan.Style = extract.Style{TarRoot: j.rootName, Rootless: j.rootName == "", NoSparse: true, Xattr: func(string) bool { return !j.noXattrs }}
	return plan, nil
}

// wants takes the subdirectories, and the directories above them.
func (j *job) wants(path string) bool {
	within := func(inner, outer string) bool { return outer == "/" || strings.HasPrefix(inner+"/", outer+"/") }
	return slices.ContainsFunc(j.subdirs, func(dir string) bool { return within(path, dir) || within(dir, path) })
}

func (j *job) write(ctx context.Context, plan *extract.Plan, out io.Writer) (*extract.Result, error) {
	if j.compressor == nil {
		return plan.WriteTar(ctx, out)
	}
	compressed, err := j.compressor(out)
	if err != nil {
		return nil, err
	}
	result, err := plan.WriteTar(ctx, compressed)
	if err != nil {
		return nil, err // without the stream's end, so that no reader takes it for whole
	}
	return result, compressed.Close()
}
