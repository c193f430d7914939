package sqfs2tar

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
)

type compressor func(io.Writer) (io.WriteCloser, error)

var compressors = map[string]compressor{
	"gzip": func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil },
	"zstd": func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) },
	"xz":   func(w io.Writer) (io.WriteCloser, error) { return xz.NewWriter(w) },
}

func (j *job) flags(env dropin.Env) cflag.Set {
	f := cflag.Set{
		"--compressor":    cflag.Choice(&j.compressor, compressors),
		"--subdir":        cflag.Repeated(&j.subdirs, func(dir string) (string, error) { return path.Join("/", dir), nil }),
		"--root-becomes":  cflag.Parsed(&j.rootName, parseRootName),
		"--keep-as-dir":   cflag.Sets(&j.keepAsDir, true),
		"--no-xattr":      cflag.Sets(&j.noXattrs, true),
		"--no-hard-links": cflag.Sets(&j.noHardlinks, true),
		"--no-skip":       cflag.Sets(&j.noSkip, true),
		"--help":          cflag.Sets(&j.reply, helpText),
		"--version":       cflag.Sets(&j.reply, fmt.Sprintf(versionText, env.Version)),
	}
	for name, letter := range map[string]string{
		"--compressor": "-c", "--subdir": "-d", "--root-becomes": "-r", "--keep-as-dir": "-k", "--no-xattr": "-X",
		"--no-hard-links": "-L", "--no-skip": "-s", "--help": "-h", "--version": "-V",
	} {
		f.Alias(name, letter)
	}
	return f
}

func parseRootName(text string) (string, error) {
	name := path.Clean(strings.TrimLeft(text, "/"))
	if strings.Trim(text, "/") == "" || slices.Contains(strings.Split(text, "/"), "..") {
		return "", fmt.Errorf("%q cannot name a directory in a tar", text)
	}
	return name, nil
}

const versionText = `sqfs2tar (squashfs-tools-ng) 1.3.2
This is mkimg %s, with the flags of that release.
`

const helpText = `Usage: sqfs2tar [OPTIONS] IMAGE

Write a SquashFS image to standard output as a tar, with mkimg, from the flags
of sqfs2tar. Any other flag is an error.

  -c, --compressor NAME   compress the tar with gzip, xz or zstd
  -d, --subdir DIR        take only DIR, as the root; several keep their paths
  -k, --keep-as-dir       a single DIR keeps its path too
  -r, --root-becomes DIR  give the root a member of this name, such as "."
  -X, --no-xattr          leave out xattrs
  -L, --no-hard-links     store each name as a file of its own
  -s, --no-skip           a socket, which no tar can hold, is an error
  -h, --help, -V, --version

Example:
  mkimg sqfs2tar -r . root.squashfs >root.tar
`
