package tar2sqfs

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/glob"
)

func (j *job) flags() cflag.Set {
	o := &j.Options
	f := cflag.Set{
		"--root-becomes":        cflag.Parsed(&j.root, func(text string) (string, error) { return memberPath(text), nil }),
		"--no-symlink-retarget": cflag.Sets(&j.noRetarget, true),
		"--exclude-dir":         cflag.Repeated(&j.excludes, func(text string) (glob.Matcher, error) { return glob.Compile(memberPath(text)) }),
		"--defaults":            cflag.Valued(j.setDefaults),
		"--no-skip":             cflag.Sets(&j.noSkip, true),
		"--no-xattr":            cflag.Sets(&o.NoXattrs, true),
		"--no-keep-time":        cflag.Sets(&j.noKeepTime, true),

		"--compressor":      cflag.Text(&j.compressor),
		"--comp-extra":      cflag.Parsed(&j.extras, func(list string) ([]string, error) { return strings.Split(list, ","), nil }),
		"--block-size":      cflag.Parsed(&o.BlockSize, cflag.ParseSize),
		"--dev-block-size":  cflag.Parsed(&j.padTo, parsePadding),
		"--no-pad":          cflag.Sets(&j.padTo, 0),
		"--exportable":      cflag.Sets(&o.SquashFS.NoExportTable, false),
		"--no-tail-packing": cflag.Sets(&o.SquashFS.NoTailFragments, true),

		"--num-jobs":      cflag.Number(&o.Jobs, 0, dropin.MostWorkers),
		"--queue-backlog": cflag.Number(new(int), 0, math.MaxInt32), // mkimg's backlog follows the number of jobs
		"--force":         cflag.Sets(&j.force, true),
		"--quiet":         cflag.Sets(&j.Quiet, true),
		"--help":          cflag.Sets(&j.Reply, helpText),
		"--version":       cflag.Sets(&j.Reply, fmt.Sprintf(versionText, j.Env.Version)),
	}
	for name, letter := range map[string]string{
		"--root-becomes": "-r", "--no-symlink-retarget": "-S", "--exclude-dir": "-E", "--defaults": "-d", "--no-skip": "-s",
		"--no-xattr": "-x", "--no-keep-time": "-k", "--compressor": "-c", "--comp-extra": "-X", "--block-size": "-b",
		"--dev-block-size": "-B", "--exportable": "-e", "--no-tail-packing": "-T", "--num-jobs": "-j", "--queue-backlog": "-Q",
		"--force": "-f", "--quiet": "-q", "--help": "-h", "--version": "-V",
	} {
		f.Alias(name, letter)
	}
	return f
}

func parsePadding(text string) (int64, error) {
	const smallest = 1024
	size, err := cflag.ParseSize(text)
	if err == nil && size < smallest {
		err = fmt.Errorf("it must be at least %d", smallest)
	}
	return int64(size), err
}

// setDefaults reads a list such as "uid=1,mode=0700".
func (j *job) setDefaults(list string) error {
	for item := range strings.SplitSeq(list, ",") {
		key, text, _ := strings.Cut(item, "=")
		value, err := strconv.ParseUint(text, 0, 32)
		switch {
		case err != nil || key == "mode" && value > uint64(tree.PermMask):
			return fmt.Errorf("%q is not KEY=NUMBER, or the number is too large", item)
		case key == "uid":
			j.defaults.UID = uint32(value)
		case key == "gid":
			j.defaults.GID = uint32(value)
		case key == "mode":
			j.defaults.Mode = tree.Directory | tree.Mode(value)
		case key == "mtime":
			j.defaults.Mtime.Sec = int64(value)
		default:
			return fmt.Errorf("%q is none of uid, gid, mode and mtime", key)
		}
	}
	return nil
}

const versionText = `tar2sqfs (squashfs-tools-ng) 1.3.2
This is mkimg %s, with the flags of that release.
`

const helpText = `Usage: tar2sqfs [OPTIONS] IMAGE

Build a SquashFS image from a tar on standard input, with mkimg, from the flags
of tar2sqfs. Any other flag is an error.

  -f, --force                 replace IMAGE if it exists
  -c, --compressor NAME       gzip, lzo, lz4, zstd or xz (default)
  -X, --comp-extra LIST       gzip and zstd: level=N; lz4: hc;
                              lzo: algorithm=lzo1x_1|lzo1x_999, level=N;
                              xz: level=N, extreme, dictsize=SIZE, lc=N, lp=N,
                              pb=N, and branch filters such as x86
  -b, --block-size SIZE       (default: 128K)
  -B, --dev-block-size SIZE   pad IMAGE to a multiple of this (default: 4K)
      --no-pad                do not pad it
  -e, --exportable            write the export table, for NFS
  -T, --no-tail-packing       pack only files smaller than a block
  -r, --root-becomes DIR      take only DIR, as the root
  -S, --no-symlink-retarget   leave symlinks into DIR as they are
  -E, --exclude-dir GLOB      leave out the members that match
  -d, --defaults LIST         uid=, gid=, mode=, mtime= for directories that
                              have no member; mtime= is the build time too
  -k, --no-keep-time          give every file that time
  -x, --no-xattr              leave out xattrs
  -s, --no-skip               an xattr or ACL that cannot be stored is an error
  -j, --num-jobs N            number of threads (default: all cores)
  -q, --quiet, -h, --help, -V, --version

Example:
  mkimg tar2sqfs -c zstd root.squashfs <root.tar
`
