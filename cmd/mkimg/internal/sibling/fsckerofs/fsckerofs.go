// Package fsckerofs takes the command line of fsck.erofs 1.9.
package fsckerofs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"runtime"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/hostpath"
	"github.com/mkimg/mkimg/internal/read/extract"
	"github.com/mkimg/mkimg/internal/read/verify"
)

// job is a command line of fsck.erofs.
type job struct {
	env       dropin.Env
	path      string // of the image
	open      mkimg.OpenOptions
	reply     string // to print instead of reading an image
	verbosity int

	// Either names the inode to start from.
	topPath string
	topNid  *lookup.ID

	dest          string // "" only checks
	force         bool
	overwrite     bool
	xattrs        bool
	owners, modes bool
	needsDest     string // a flag that was given, and means nothing without dest
}

// The C tool prints warnings from this level of -d on.
const warningLevel = 2

// Run does what fsck.erofs does with args, which do not start with the program's name.
func Run(ctx context.Context, args []string, env dropin.Env) error {
	j := &job{env: env, verbosity: warningLevel, owners: sibling.IsRoot(), modes: sibling.IsRoot()}
	if err := j.parse(args); err != nil {
		return err
	}
	if j.reply != "" {
		return sibling.Print(env, j.reply)
	}
	img, err := sibling.Open(j.path, mkimg.EROFS, j.open)
	if err != nil {
		return err
	}
	defer img.Close()
	top, err := j.findTop(img)
	switch {
	case err != nil:
		return err
	case top == nil && j.dest == "":
		return j.check(ctx, img)
	}
	plan, err := extract.NewPlan(ctx, img, extract.Options{Top: top, Stubs: true})
	switch {
	case err != nil:
		return err
	case j.dest == "":
		_, err = plan.WriteTar(ctx, io.Discard) // which reads all of it
		return err
	default:
		return j.extract(ctx, plan)
	}
}

// findTop returns nil for the root.
func (j *job) findTop(img *lookup.Image) (*lookup.Node, error) {
	switch {
	case j.topPath != "":
		return img.Lookup(j.topPath)
	case j.topNid != nil:
		return img.Node(*j.topNid)
	default:
		return nil, nil
	}
}

// check always decodes the data too, which the C tool does only for --extract.
func (j *job) check(ctx context.Context, img *lookup.Image) error {
	report, err := verify.Image(ctx, img, verify.Options{Workers: runtime.GOMAXPROCS(0)})
	if err != nil || report.ProblemCount == 0 {
		return err
	}
	for _, problem := range report.Problems[1:] {
		j.env.Warn(problem.String())
	}
	return fmt.Errorf("%s is corrupt: %v", j.path, report.Problems[0])
}

func (j *job) extract(ctx context.Context, plan *extract.Plan) error {
	if hostpath.Resolved(filepath.Clean(j.dest)) == "/" && !j.force {
		return errors.New("extracting to / needs --force")
	}
	if err := plan.CheckSpares(j.dest, j.path); err != nil {
		return err
	}
	plan.Style = extract.Style{NoOwners: !j.owners, Xattr: func(string) bool { return j.xattrs }, Existing: extract.MergeDirectories}
	if j.overwrite {
		plan.Style.Existing = extract.Replace
	}
	if !j.modes {
		umask := sibling.Umask()
		plan.Style.Mode = func(mode tree.Mode) tree.Mode { return mode &^ umask }
	}
	result, err := plan.WriteDirectory(ctx, j.dest, runtime.GOMAXPROCS(0))
	if errors.Is(err, fs.ErrExist) && !j.overwrite {
		return fmt.Errorf("%w; --overwrite replaces it", err)
	}
	if err != nil || j.verbosity < warningLevel {
		return err
	}
	for _, warning := range result.Warnings {
		j.env.Warn(warning.String())
	}
	return nil
}
