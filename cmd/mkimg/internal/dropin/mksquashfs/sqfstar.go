package mksquashfs

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
)

// notInSqfstar are the flags about sources on the host, appending and actions.
var notInSqfstar = []string{
	"-keep-as-directory", "-no-strip", "-tarstyle", "-cpiostyle", "-cpiostyle0", "-tar", "-e", "-wildcards", "-max-depth",
	"-one-file-system", "-one-file-system-x", "-noappend", "-root-becomes", "-sort", "-action", "-a", "-action-file", "-af",
}

// RunSqfstar does what sqfstar does with args, which do not start with the program's name. That is
// "mksquashfs - IMAGE -tar -wildcards", with the options first and the excludes last.
func RunSqfstar(ctx context.Context, args []string, env dropin.Env) (err error) {
	j := newJob(env)
	defer j.Close()
	j.style, j.operands, j.syntax = tarSource, []string{"-"}, wildcardExcludes
	for flags := j.sqfstarFlags(); len(args) > 0 && strings.HasPrefix(args[0], "-") && j.Reply == ""; {
		if args, err = flags.Apply(args[0], args[1:]); err != nil {
			return err
		}
	}
	switch {
	case j.Reply != "":
		return j.Printf("%s", j.Reply)
	case len(args) == 0:
		return errors.New("usage: sqfstar [OPTIONS] IMAGE [PATH...] <TAR; see sqfstar -help")
	}
	j.Image = args[0]
	j.addExcludes("exclude", args[1:])
	if info, err := os.Stat(j.Image); err == nil && !j.noAppend && (info.Size() > 0 || !info.Mode().IsRegular()) {
		return fmt.Errorf("%s exists; -force replaces it", j.Image)
	}
	return j.build(ctx)
}

func (j *job) sqfstarFlags() cflag.Set {
	f := j.flags()
	f["-force"] = f["-noappend"]
	for _, name := range notInSqfstar {
		delete(f, name)
	}
	f["-help"] = cflag.Sets(&j.Reply, sqfstarHelp)
	f["-version"] = cflag.Sets(&j.Reply, strings.Replace(fmt.Sprintf(versionText, j.Env.Version), "mksquashfs", "sqfstar", 1))
	f.Alias("-help", helpAliases...)
	f.Alias("-version", "--version")
	return f
}

const sqfstarHelp = `SYNTAX: sqfstar [OPTIONS] IMAGE [PATH...]

Build a SquashFS image from a tar on standard input, with mkimg, from the flags
of sqfstar. Any other flag is an error.
Each PATH is a glob of what to leave out.

  -force                   replace IMAGE if it exists
  -regex                   each name in a PATH is a POSIX regular expression
  -ef FILE                 read PATHs from FILE, one a line
  -ignore-zeros            read on past the end, for tars joined with cat
  -exports                 write the export table, for NFS
  -no-tailends             pack only files smaller than a block
  -default-mode MODE, -default-uid N, -default-gid N
                           for directories that have no member

The flags for compression, owners, times, xattrs and pseudo files, such as
-comp, -b, -all-root, -root-mode and -mkfs-time, are as in mksquashfs -help.

Example:
  mkimg sqfstar -comp zstd root.squashfs <root.tar
`
