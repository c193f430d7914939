package dropin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/internal/base/display"
)

// squashfsJob is a command line of mksquashfs.
type squashfsJob struct {
	job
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
	xattrsIn        []*regexp.Regexp
	xattrsOut       []*regexp.Regexp
	info            bool
	percentage      bool

	host hostTree
}

const squashfsBlockSize = 128 << 10

// Mksquashfs does what mksquashfs does with args, which do not start with the program's name.
func Mksquashfs(ctx context.Context, args []string, env Env) error {
	j, err := parseSquashFS(args, env)
	if err != nil {
		return err
	}
	if j.reply != "" {
		return j.printf("%s", j.reply)
	}
	for _, step := range []func() error{j.findSources, j.checkImage, j.settleExcludes, j.settlePseudo} {
		if err := step(); err != nil {
			return err
		}
	}
	if err := j.settleFiles(ctx); err != nil {
		return err
	}
	result, err := j.run(ctx, j.host.sources()...)
	if err == nil && j.percentage {
		err = j.printf("100\n")
	}
	if err != nil {
		return err
	}
	return j.summarize(result)
}

func parseSquashFS(args []string, env Env) (j *squashfsJob, err error) {
	j = &squashfsJob{codec: newSquashFSCodec(), job: job{env: env, options: mkimg.Options{
		Format: mkimg.SquashFS, BlockSize: squashfsBlockSize, SquashFS: mkimg.SquashFSOptions{NoTailFragments: true},
	}}}
	for len(args) > 0 && (args[0] == "-" || !strings.HasPrefix(args[0], "-")) {
		j.operands, args = append(j.operands, args[0]), args[1:]
	}
	for known := j.flags(); len(args) > 0 && j.reply == ""; {
		if args[0] == "-e" {
			if len(args) == 1 {
				return nil, errors.New("-e needs a value")
			}
			for _, path := range args[1:] {
				j.excludes = append(j.excludes, listLine{text: path, origin: "-e"})
			}
			break
		}
		if args, err = known.apply(args[0], "", false, args[1:]); err != nil {
			return nil, err
		}
	}
	if j.reply != "" {
		return j, nil
	}
	if len(j.operands) < 2 {
		return nil, errors.New("usage: mksquashfs SOURCE... IMAGE [OPTIONS]; see mksquashfs -help")
	}
	j.image = j.operands[len(j.operands)-1]
	if len(j.xattrsIn)+len(j.xattrsOut) > 0 {
		j.options.ExcludeXattrFunc = func(name string) bool {
			return anyMatches(j.xattrsOut, name) || len(j.xattrsIn) > 0 && !anyMatches(j.xattrsIn, name)
		}
	}
	return j, cmp.Or(j.codec.settle(&j.options), j.settleTimes(), j.settleOwner("-force-uid", "-force-gid"))
}

func (j *squashfsJob) settleTimes() error {
	o := &j.options
	epoch, err := j.epoch()
	if epoch != nil && (j.newestTime || o.BuildTime != nil || o.Mtime != nil) {
		return errors.New("SOURCE_DATE_EPOCH cannot be used together with options that set times")
	}
	if o.Mtime != nil && j.root.mtime != nil {
		return errors.New("-root-time is not supported together with -all-time")
	}
	if o.ClampTime = epoch; !j.newestTime {
		o.BuildTime = cmp.Or(epoch, o.BuildTime, now())
	}
	return err
}

// checkImage refuses where mksquashfs would append, or would itself refuse.
func (j *squashfsJob) checkImage() error {
	info, err := os.Stat(j.image)
	switch {
	case err != nil || j.noAppend:
		return nil
	case info.Mode().IsRegular() && info.Size() > 0, info.Mode().Type() == fs.ModeDevice:
		return fmt.Errorf("%s exists, and mkimg cannot append to an image; -noappend replaces it", j.image)
	default:
		return nil
	}
}

// settleFiles does what needs a list of the source's files before the build.
func (j *squashfsJob) settleFiles(ctx context.Context) error {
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
			if err := j.printf("file %s, uncompressed size %d bytes\n", display.Escape(file.path), file.size); err != nil {
				return err
			}
		}
	}
	if shown := int64(-1); j.percentage {
		j.options.Progress = func(p mkimg.Progress) {
			if percent := min(99, p.Bytes/(total/100+1)); percent > shown {
				shown = percent
				_ = j.printf("%d\n", percent) // the last line reports a failure
			}
		}
	}
	return j.settleOrder(files)
}
