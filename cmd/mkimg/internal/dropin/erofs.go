package dropin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
)

// erofsJob is a command line of mkfs.erofs.
type erofsJob struct {
	job
	tar          tarMode
	aufs         bool
	timestamp    *time.Time // -T
	mkfsTime     bool
	ignoreMtime  bool
	packsTails   bool
	excludePaths []string
	excludeRegex []*regexp.Regexp
}

type tarMode uint8

const (
	noTar tarMode = iota
	tarFull
	tarIndex
)

const erofsBlockSize = 4096

// MkfsEROFS does what mkfs.erofs does with args, which do not start with the program's name.
func MkfsEROFS(ctx context.Context, args []string, env Env) error {
	j, operands, err := parseEROFS(args, env)
	if err != nil {
		return err
	}
	if j.reply != "" {
		return j.printf("%s", j.reply)
	}
	if len(operands) == 0 || len(operands) == 1 && j.tar == noTar {
		return errors.New("usage: mkfs.erofs [OPTIONS] IMAGE DIRECTORY; see mkfs.erofs --help")
	}
	if len(operands) > 2 {
		return errors.New("merging several sources is not supported here; use mkimg build")
	}
	j.image = operands[0]
	src, closeFile, err := j.source(operands[1:])
	if err != nil {
		return err
	}
	defer closeFile()
	result, err := j.run(ctx, src)
	if err != nil {
		return err
	}
	return j.summarize(result)
}

func parseEROFS(args []string, env Env) (j *erofsJob, operands []string, err error) {
	j = &erofsJob{job: job{env: env, options: mkimg.Options{
		Format: mkimg.EROFS, Compression: "none", NoFragments: true, NoDedupe: true, MarkWhiteouts: true, UUID: randomUUID(),
	}}}
	if operands, err = j.flags().parseGNU(args); err != nil || j.reply != "" {
		return j, nil, err
	}
	j.settleLayout()
	j.settleKernel()
	if len(j.excludePaths)+len(j.excludeRegex) > 0 {
		j.options.ExcludeFunc = func(path string) bool {
			return slices.Contains(j.excludePaths, path[1:]) || anyMatches(j.excludeRegex, path[1:])
		}
	}
	switch j.options.FileContexts {
	case "":
		j.options.MountPoint = "" // Android's build gives it either way
	case "auto":
		j.options.FileContexts = "./auto" // to mkfs.erofs it is a file's name
	}
	return j, operands, cmp.Or(j.settleTimes(), j.settleOwner("--force-uid", "--force-gid"))
}

func (j *erofsJob) source(operands []string) (_ source.Source, closeFile func(), _ error) {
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
		return source.Tar("standard input", j.env.Stdin, options), func() {}, nil
	}
	file, err := os.Open(operands[0])
	if err != nil {
		return nil, nil, err
	}
	return source.Tar(operands[0], file, options), func() { _ = file.Close() }, nil
}

func (j *erofsJob) compresses() bool { return j.options.Compression != "none" }

// settleLayout drops the sizes that mkfs.erofs has no use for in the chosen mode either.
func (j *erofsJob) settleLayout() {
	o := &j.options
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
func (j *erofsJob) settleKernel() {
	o, minor := &j.options, uint16(4)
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

func (j *erofsJob) settleTimes() error {
	epoch, err := j.epoch()
	o := &j.options
	o.BuildTime, o.ClampTime = cmp.Or(epoch, j.timestamp, now()), epoch // the variable overrules -T
	if j.ignoreMtime || epoch == nil && j.timestamp != nil && !j.mkfsTime {
		o.Mtime = o.BuildTime
	}
	return err
}
