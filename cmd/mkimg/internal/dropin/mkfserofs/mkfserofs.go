package mkfserofs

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
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/posixre"
)

// job is a command line of mkfs.erofs.
type job struct {
	dropin.Job
	tar          tarMode
	aufs         bool
	timestamp    *time.Time // -T
	mkfsTime     bool
	ignoreMtime  bool
	packsTails   bool
	excludePaths []string
	excludeRegex []*posixre.Regexp
}

type tarMode uint8

const (
	noTar tarMode = iota
	tarFull
	tarIndex
)

const erofsBlockSize = 4096

// Run does what mkfs.erofs does with args, which do not start with the program's name.
func Run(ctx context.Context, args []string, env dropin.Env) error {
	j, operands, err := parse(args, env)
	if err != nil {
		return err
	}
	if j.Reply != "" {
		return j.Printf("%s", j.Reply)
	}
	if len(operands) == 0 || len(operands) == 1 && j.tar == noTar {
		return errors.New("usage: mkfs.erofs [OPTIONS] IMAGE DIRECTORY; see mkfs.erofs --help")
	}
	if len(operands) > 2 {
		return errors.New("merging several sources is not supported here; use mkimg build")
	}
	j.Image = operands[0]
	src, closeFile, err := j.source(operands[1:])
	if err != nil {
		return err
	}
	defer closeFile()
	result, err := j.Build(ctx, src)
	if err != nil {
		return err
	}
	return j.Summarize(result)
}

func parse(args []string, env dropin.Env) (j *job, operands []string, err error) {
	j = &job{Job: dropin.Job{Env: env, Options: mkimg.Options{
		Format: mkimg.EROFS, Compression: "none", NoFragments: true, NoDedupe: true, MarkWhiteouts: true, UUID: randomUUID(),
	}}}
	if operands, err = j.flags().ParseGNU(args); err != nil || j.Reply != "" {
		return j, nil, err
	}
	j.settleLayout()
	j.settleKernel()
	if len(j.excludePaths)+len(j.excludeRegex) > 0 {
		j.Options.ExcludeFunc = func(path string) bool {
			return slices.Contains(j.excludePaths, path[1:]) || posixre.MatchAny(j.excludeRegex, path[1:])
		}
	}
	switch j.Options.FileContexts {
	case "":
		j.Options.MountPoint = "" // Android's build gives it either way
	case "auto":
		j.Options.FileContexts = "./auto" // to mkfs.erofs it is a file's name
	}
	return j, operands, cmp.Or(j.settleTimes(), j.SettleOwner("--force-uid", "--force-gid"))
}

func (j *job) source(operands []string) (_ source.Source, closeFile func(), _ error) {
	options := source.Options{Aufs: j.aufs}
	switch {
	case j.tar == noTar && j.aufs:
		return nil, nil, errors.New("--aufs needs --tar")
	case j.tar == noTar:
		if ok, err := isDirectory(operands[0]); !ok {
			return nil, nil, cmp.Or(err, fmt.Errorf("%s is not a directory; for an archive add --tar=f, and for an image use mkimg build", operands[0]))
		}
		return source.Directory(operands[0]), func() {}, nil
	case len(operands) == 0:
		return source.Tar("standard input", j.Env.Stdin, options), func() {}, nil
	}
	file, err := os.Open(operands[0])
	if err != nil {
		return nil, nil, err
	}
	return source.Tar(operands[0], file, options), func() { _ = file.Close() }, nil
}

func (j *job) compresses() bool { return j.Options.Compression != "none" }

// settleLayout drops the sizes that mkfs.erofs has no use for in the chosen mode either.
func (j *job) settleLayout() {
	o := &j.Options
	if o.EROFS.ChunkSize != 0 {
		o.NoDedupe = false // chunks exist to be shared
	}
	if j.compresses() {
		o.BlockSize, o.EROFS.ChunkSize = cmp.Or(o.BlockSize, erofsBlockSize), 0
	} else {
		o.BlockSize = 0
	}
	if j.tar == tarIndex {
		o.EROFS.TarIndex, o.EROFS.FSBlockSize = true, 0
	}
}

// settleKernel keeps out every feature that is newer than those the flags ask for, so the image
// mounts wherever mkfs.erofs's would.
func (j *job) settleKernel() {
	o, minor := &j.Options, uint16(4)
	codec := codecName(o.Compression)
	switch {
	case codec == "deflate" || codec == "zstd", o.EROFS.TarIndex, j.compresses() && (!o.NoFragments || !o.NoDedupe),
		o.EROFS.FSBlockSize != 0 && o.EROFS.FSBlockSize < erofsBlockSize:
		return // these need 6.1 or later, which is the library's default
	case j.compresses() && j.packsTails:
		minor = 17
	case codec == "lzma":
		minor = 16
	case o.EROFS.ChunkSize != 0:
		minor = 15
	case o.BlockSize > erofsBlockSize:
		minor = 13
	}
	o.Kernel = kernel.Version{Major: 5, Minor: minor}
}

func (j *job) settleTimes() error {
	epoch, err := j.Epoch()
	o := &j.Options
	o.BuildTime, o.ClampTime = cmp.Or(epoch, j.timestamp, dropin.Now()), epoch // the variable overrules -T
	if j.ignoreMtime || epoch == nil && j.timestamp != nil && !j.mkfsTime {
		o.Mtime = o.BuildTime
	}
	return err
}

func isDirectory(path string) (bool, error) {
	info, err := os.Stat(path)
	return err == nil && info.IsDir(), err
}
