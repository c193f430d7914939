// Package mkfserofs takes the command line of mkfs.erofs 1.9.
//
// Flags that shape the image's bytes become the library's options, in layout.go. Those that change
// the tree are carried out in edit.go, once the source is read.
package mkfserofs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/posixre"
)

// job is a command line of mkfs.erofs.
type job struct {
	dropin.Job
	operands      []string // the sources
	tar           tarMode
	keepsTarLinks bool // in spite of --hard-dereference
	aufs          bool
	oci           *ociSource

	features
	codecs      []string // of -z, as the library spells them
	hintsFile   string
	largestHint int

	excludePaths map[string]bool
	excludeRegex []*posixre.Regexp

	timestamp            *time.Time // -T
	mkfsTime             bool
	ignoreMtime          bool
	fixedTime            bool       // every entry gets the build time
	latestTime           *time.Time // SOURCE_DATE_EPOCH
	uidOffset, gidOffset *uint32
	stripOverlay         bool

	copiesData    bool // --clean=data
	incremental   bool
	earlier       source.Source   // the image to add to
	earlierShares bool            // some of its files share data
	earlierKernel kernel.Version  // what it needs anyway
	layers        []source.Source // images to merge, from the lowest up
}

type tarMode uint8

const (
	noTar tarMode = iota
	tarFull
	tarIndex
)

// Run does what mkfs.erofs does with args, which do not start with the program's name.
func Run(ctx context.Context, args []string, env dropin.Env) error {
	j := newJob(env)
	defer j.Close()
	if err := j.parse(args); err != nil {
		return err
	}
	if j.Reply != "" {
		return j.Printf("%s", j.Reply)
	}
	if err := j.openEarlier(ctx); err != nil {
		return err
	}
	if err := j.settle(); err != nil {
		return err
	}
	sources, err := j.sources()
	if err != nil {
		return err
	}
	j.Options.Edit = func(t *tree.Tree, store tree.Store) error { return j.edit(ctx, t, store) }
	result, err := j.Build(ctx, sources...)
	if err != nil {
		return err
	}
	j.warnOfSharing(result.Kernel)
	return j.Summarize(result)
}

func newJob(env dropin.Env) *job {
	return &job{
		Job:          dropin.Job{Env: env, Options: mkimg.Options{Format: mkimg.EROFS}},
		excludePaths: make(map[string]bool),
	}
}

func (j *job) parse(args []string) error {
	operands, err := j.flags().ParseGNU(args)
	if err != nil || j.Reply != "" {
		return err
	}
	if len(operands) == 0 || len(operands) == 1 && j.tar == noTar {
		return errors.New("usage: mkfs.erofs [OPTIONS] IMAGE DIRECTORY; see mkfs.erofs --help")
	}
	j.Image, j.operands = operands[0], operands[1:]
	return nil
}

// settle works out what the flags come to together.
func (j *job) settle() error {
	j.Options.UUID = cmp.Or(j.Options.UUID, randomUUID())
	if len(j.excludePaths)+len(j.excludeRegex) > 0 {
		j.Options.ExcludeFunc = func(path string) bool {
			return j.excludePaths[path[1:]] || posixre.MatchAny(j.excludeRegex, path[1:])
		}
	}
	if j.tar != noTar {
		j.keepsTarLinks, j.Options.NoHardlinks = j.Options.NoHardlinks, false
	}
	j.Options.MarkWhiteouts = j.tar == noTar // a tar has them only with --aufs, which marks its own
	if j.aufs && j.Options.NoXattrs {        // a layer without its marks would show what it should hide
		j.Options.NoXattrs, j.Options.ExcludeXattrFunc = false, func(name string) bool { return name != opaqueMark }
	}
	if o := &j.Options; o.FileContexts+o.FSConfig+o.ProductOut == "" {
		o.MountPoint = "" // Android's build gives it either way
	}
	if j.Options.FileContexts == "auto" {
		j.Options.FileContexts = "./auto" // to mkfs.erofs it is a file's name
	}
	return cmp.Or(j.settleHints(), j.settleLayout(), j.settleTimes())
}

func (j *job) settleTimes() error {
	epoch, err := j.Epoch()
	j.Options.BuildTime, j.latestTime = cmp.Or(epoch, j.timestamp, dropin.Now()), epoch // the variable overrules -T
	j.fixedTime = epoch == nil && j.timestamp != nil && !j.mkfsTime
	return err
}

func (j *job) sources() ([]source.Source, error) {
	if j.oci != nil {
		image, err := j.openRegistry()
		return []source.Source{image}, err
	}
	if j.tar != noTar {
		archive, err := j.openTar()
		return []source.Source{archive}, err
	}
	if j.aufs {
		return nil, errors.New("--aufs needs --tar")
	}
	info, err := os.Stat(j.operands[0])
	switch {
	case err != nil:
		return nil, err
	case !info.IsDir():
		return nil, j.openLayers()
	case len(j.operands) > 1:
		return nil, errors.New("only images can be merged here; mkimg build lays several sources of any kind over each other")
	default:
		return []source.Source{source.Directory(j.operands[0])}, nil
	}
}

func (j *job) openTar() (source.Source, error) {
	options := source.Options{Aufs: j.aufs, MayBeEmpty: true} // Docker allows a layer of no bytes
	if len(j.operands) == 0 {
		return source.Tar("standard input", j.Env.Stdin, options), nil
	}
	if len(j.operands) > 1 {
		return nil, fmt.Errorf("--tar takes one archive, not %d; mkimg build lays several sources over each other", len(j.operands))
	}
	file, err := os.Open(j.operands[0])
	if err != nil {
		return nil, err
	}
	j.CloseLater(file)
	return source.Tar(j.operands[0], file, options), nil
}
