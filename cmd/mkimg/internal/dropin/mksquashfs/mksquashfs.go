package mksquashfs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/base/posixre"
)

// job is a command line of mksquashfs.
type job struct {
	dropin.Job
	operands        []string
	codec           squashfsCodec
	noAppend        bool
	keepAsDirectory bool
	newestTime      bool // the build time is the newest entry's
	root            attributes
	syntax          excludeSyntax
	excludes        []listLine
	pseudo          []listLine
	sort            []listLine
	xattrsIn        []*posixre.Regexp
	xattrsOut       []*posixre.Regexp
	info            bool
	percentage      bool

	host hostTree
}

const squashfsBlockSize = 128 << 10

// Run does what mksquashfs does with args, which do not start with the program's name.
func Run(ctx context.Context, args []string, env dropin.Env) error {
	j, err := parse(args, env)
	if err != nil {
		return err
	}
	if j.Reply != "" {
		return j.Printf("%s", j.Reply)
	}
	for _, step := range []func() error{j.findSources, j.checkImage, j.settleExcludes, j.settlePseudo} {
		if err := step(); err != nil {
			return err
		}
	}
	if err := j.settleFiles(ctx); err != nil {
		return err
	}
	result, err := j.Build(ctx, j.host.sources()...)
	if err == nil && j.percentage {
		err = j.Printf("100\n")
	}
	if err != nil {
		return err
	}
	return j.Summarize(result)
}

func parse(args []string, env dropin.Env) (j *job, err error) {
	j = &job{codec: newSquashFSCodec(), Job: dropin.Job{Env: env, Options: mkimg.Options{
		Format: mkimg.SquashFS, BlockSize: squashfsBlockSize, SquashFS: mkimg.SquashFSOptions{NoTailFragments: true},
	}}}
	for len(args) > 0 && (args[0] == "-" || !strings.HasPrefix(args[0], "-")) {
		j.operands, args = append(j.operands, args[0]), args[1:]
	}
	for known := j.flags(); len(args) > 0 && j.Reply == ""; {
		if args[0] == "-e" {
			if len(args) == 1 {
				return nil, errors.New("-e needs a value")
			}
			for _, path := range args[1:] {
				j.excludes = append(j.excludes, listLine{text: path, origin: "-e"})
			}
			break
		}
		if args, err = known.Apply(args[0], args[1:]); err != nil {
			return nil, err
		}
	}
	if j.Reply != "" {
		return j, nil
	}
	if len(j.operands) < 2 {
		return nil, errors.New("usage: mksquashfs SOURCE... IMAGE [OPTIONS]; see mksquashfs -help")
	}
	j.Image = j.operands[len(j.operands)-1]
	if len(j.xattrsIn)+len(j.xattrsOut) > 0 {
		j.Options.ExcludeXattrFunc = func(name string) bool {
			return posixre.MatchAny(j.xattrsOut, name) || len(j.xattrsIn) > 0 && !posixre.MatchAny(j.xattrsIn, name)
		}
	}
	return j, cmp.Or(j.codec.settle(&j.Options), j.settleTimes(), j.SettleOwner("-force-uid", "-force-gid"))
}

func (j *job) settleTimes() error {
	o := &j.Options
	epoch, err := j.Epoch()
	if epoch != nil && (j.newestTime || o.BuildTime != nil || o.Mtime != nil) {
		return errors.New("SOURCE_DATE_EPOCH cannot be used together with options that set times")
	}
	if o.Mtime != nil && j.root.mtime != nil {
		return errors.New("-root-time is not supported together with -all-time")
	}
	if o.ClampTime = epoch; !j.newestTime {
		o.BuildTime = cmp.Or(epoch, o.BuildTime, dropin.Now())
	}
	return err
}

// checkImage refuses where mksquashfs would append, or would itself refuse.
func (j *job) checkImage() error {
	info, err := os.Stat(j.Image)
	switch {
	case err != nil || j.noAppend:
		return nil
	case info.Mode().IsRegular() && info.Size() > 0, info.Mode().Type() == fs.ModeDevice:
		return fmt.Errorf("%s exists, and mkimg cannot append to an image; -noappend replaces it", j.Image)
	default:
		return nil
	}
}

// settleFiles does what needs a list of the source's files before the build.
func (j *job) settleFiles(ctx context.Context) error {
	if len(j.sort) == 0 && !j.info && !j.percentage {
		return nil
	}
	files, err := j.host.files(ctx)
	if err != nil {
		return err
	}
	var total int64
	for _, file := range files {
		if total += file.size; j.info {
			if err := j.Printf("file %s, uncompressed size %d bytes\n", display.Escape(file.path), file.size); err != nil {
				return err
			}
		}
	}
	if shown := int64(-1); j.percentage {
		j.Options.Progress = func(p mkimg.Progress) {
			if percent := min(99, p.Bytes/(total/100+1)); percent > shown {
				shown = percent
				_ = j.Printf("%d\n", percent) // the last line reports a failure
			}
		}
	}
	return j.settleOrder(files)
}
