package fsckerofs

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/common/lookup"
)

func (j *job) parse(args []string) error {
	if slices.Contains(args, "--extract=") { // an empty variable, most likely; the flag's table cannot tell it from none
		return errors.New("--extract= needs a directory")
	}
	operands, err := j.flags().ParseGNU(args)
	switch {
	case err != nil || j.reply != "":
		return err
	case len(operands) != 1:
		return errors.New("usage: fsck.erofs [OPTIONS] IMAGE; see fsck.erofs --help")
	case j.dest == "" && j.needsDest != "":
		return fmt.Errorf("%s needs --extract=DIR", j.needsDest)
	}
	j.path = operands[0]
	return nil
}

func (j *job) flags() cflag.Set {
	f := cflag.Set{
		"--help":      cflag.Sets(&j.reply, helpText),
		"--version":   cflag.Sets(&j.reply, fmt.Sprintf(versionText, j.env.Version)),
		"-d":          cflag.Number(&j.verbosity, 0, 9),
		"--extract":   cflag.Text(&j.dest).Optional(),
		"--offset":    cflag.Parsed(&j.open.Offset, func(text string) (int64, error) { return strconv.ParseInt(text, 0, 64) }),
		"--path":      cflag.Text(&j.topPath),
		"--nid":       cflag.Parsed(&j.topNid, parseNid),
		"--xattrs":    cflag.Sets(&j.xattrs, true),
		"--no-xattrs": cflag.Sets(&j.xattrs, false),
		"-a":          cflag.NoEffect(), // fsck passes it, to have faults repaired unasked
	}
	for name, targets := range map[string][]*bool{
		"--force": {&j.force}, "--overwrite": {&j.overwrite},
		"--preserve": {&j.owners, &j.modes}, "--preserve-owner": {&j.owners}, "--preserve-perms": {&j.modes},
		"--no-preserve": {&j.owners, &j.modes}, "--no-preserve-owner": {&j.owners}, "--no-preserve-perms": {&j.modes},
	} {
		f[name] = cflag.Do(func() {
			j.needsDest = name
			for _, target := range targets {
				*target = !strings.HasPrefix(name, "--no-")
			}
		})
	}
	f.Alias("--help", "-h")
	f.Alias("--version", "-V")
	f.Alias("-a", "-A", "-y")
	f.Refuse("mkimg inspect gives the compression ratio", "-p")
	f.Refuse("it reads no image whose data lies on other devices", "--device")
	f.Refuse("a wrong checksum is always an error", "--no-sbcrc")
	f.Refuse("", "--xattr-inode-digest")
	return f
}

func parseNid(text string) (*lookup.ID, error) {
	nid, err := strconv.ParseUint(text, 0, 64)
	if err != nil {
		return nil, fmt.Errorf("%q is not an inode's number", text)
	}
	return new(lookup.ID(nid)), nil
}

const versionText = `fsck.erofs (erofs-utils) 1.9
available decompressors: lz4, lz4hc, lzma, deflate, zstd
This is mkimg %s, with the flags of that release.
`

const helpText = `Usage: fsck.erofs [OPTIONS] IMAGE

Check or extract an EROFS image with mkimg, from the flags of fsck.erofs. Any
other flag is an error. A check decodes all data, with or without --extract.

  --extract[=DIR]         extract to DIR; without one, only check
  --path=PATH, --nid=N    start from this file or directory
  --offset=N              the image starts N bytes into the file
  --xattrs, --no-xattrs   restore xattrs, or none (default)
  -d0                     print no warnings
  -a, -A, -y              as fsck passes them; nothing is ever repaired
  -V, --version, -h, --help

With --extract=DIR:
  --overwrite             replace files that are there
  --force                 allow DIR to be /
  --[no-]preserve-owner   restore owners (default for root)
  --[no-]preserve-perms   restore modes without the umask (default for root)
  --[no-]preserve         both

Example:
  mkimg fsck.erofs --extract=rootfs --xattrs root.erofs
`
