// Package unsquashfs takes the command line of unsquashfs 4.7, and prints what callers parse of its
// output.
package unsquashfs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/common/lookup"
)

// job is a command line of unsquashfs.
type job struct {
	env   dropin.Env
	path  string // of the image
	open  mkimg.OpenOptions
	image *lookup.Image
	reply func() error // what to do instead of reading an image

	action action
	dest   string
	selection
	listing
	restoring
}

// action is what is done with the image. Of several, the greatest counts.
type action uint8

const (
	extractFiles action = iota
	listFiles
	catFiles
	printTime
	printSuperblock
)

// someFailed is the exit status for errors after which the work went on.
const someFailed = sibling.ExitStatus(2)

// Run does what unsquashfs does with args, which do not start with the program's name.
func Run(ctx context.Context, args []string, env dropin.Env) error {
	j := &job{env: env, dest: "squashfs-root", selection: selection{maxDepth: math.MaxInt}}
	if err := j.parse(args); err != nil {
		return err
	}
	if j.reply != nil {
		return j.reply()
	}
	var err error
	if j.image, err = sibling.Open(j.path, mkimg.SquashFS, j.open); err != nil {
		return err
	}
	defer j.image.Close()
	switch j.action {
	case printSuperblock, printTime:
		return j.describe()
	case catFiles:
		return j.cat(ctx)
	}
	if err := j.settle(j.image); err != nil {
		return err
	}
	if j.action == listFiles {
		err = j.list(ctx)
	} else {
		err = j.extract(ctx)
	}
	if err == nil {
		j.reportUnmatched(env.Warn)
	}
	return err
}

// parse reads [OPTIONS] IMAGE [PATH...].
func (j *job) parse(args []string) (err error) {
	for flags := j.flags(); len(args) > 0 && strings.HasPrefix(args[0], "-") && j.reply == nil; {
		if args[0] == "-exclude-list" || args[0] == "-ex" {
			end := slices.Index(args, ";")
			if end < 0 {
				return fmt.Errorf(`%s needs a ";" after its paths`, args[0])
			}
			j.excluded, args = append(j.excluded, args[1:end]...), args[end+1:]
			continue
		}
		if args, err = flags.Apply(args[0], args[1:]); err != nil {
			return err
		}
	}
	switch {
	case j.reply != nil:
		return nil
	case len(args) == 0:
		return errors.New("usage: unsquashfs [OPTIONS] IMAGE [PATH...]; see unsquashfs -help")
	case j.strict && j.noExitCode:
		return errors.New("-strict-errors and -no-exit-code exclude each other")
	case j.operandsExclude:
		j.path, j.excluded = args[0], append(j.excluded, args[1:]...)
	default:
		j.path, j.picked = args[0], append(j.picked, args[1:]...)
	}
	return nil
}

// finish returns the status of a run that went on after some errors.
func (j *job) finish(errorCount int) error {
	switch {
	case errorCount == 0 || j.noExitCode:
		return nil
	case j.strict:
		return sibling.ExitStatus(1)
	default:
		return someFailed
	}
}
