package unsquashfs

import (
	"cmp"
	"fmt"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
)

// printVersion fails, as the C tool does when it is given no image.
func (j *job) printVersion() error {
	text := fmt.Sprintf("unsquashfs version 4.7.0\nThis is mkimg %s, with the flags of that release.\n", j.env.Version)
	return cmp.Or(sibling.Print(j.env, text), error(sibling.ExitStatus(1)))
}

// Callers read the help to learn what the tool can do, so it names no refused option.
const helpText = `SYNTAX: unsquashfs [OPTIONS] IMAGE [PATH...]

Extract or list a SquashFS image with mkimg, from the flags of unsquashfs. Any
other flag is an error. Each PATH is a glob; without one, all is taken.

Which files:
  -r[egex]                 each name in a PATH is a POSIX regular expression
  -no-wild[cards]          each PATH is just a path
  -follow[-symlinks]       also take the symlinks on a PATH, and where they lead
  -match                   the same, and a PATH that leads nowhere is an error
  -excludes                leave out the PATHs
  -ex[clude-list] PATH... ;
                           leave out these
  -extract-file FILE       read PATHs from FILE, one a line
  -exclude-file FILE       the same for those to leave out
  -max[-depth] N           go down at most N levels

Extracting:
  -d[est] DIR              where to (default: squashfs-root)
  -f[orce]                 replace what is there
  -no[-xattrs], -x[attrs]  restore no xattrs, or all (default)
  -u[ser-xattrs]           restore only user.*
  -xattrs-include RE       restore only those that match
  -xattrs-exclude RE       restore all but those
  -all[-time] TIME         give every file this time
  -i[nfo], -li[nfo]        list the files too, short or long
  -st[rict-errors]         exit with 1, not 2, if something was not restored
  -no-exit[-code]          exit with 0 then

Instead of extracting:
  -l[s], -ll[s], -lln      list: short, long, or long with numeric owners
  -lc, -llc                the same without directories that hold something
  -full[-precision], -UTC  show times with seconds; in UTC
  -cat                     print the files' data
  -s[tat], -mkfs-time      print the superblock, or just its time

Others:
  -o[ffset] SIZE           the image starts this far into the file
  -p[rocessors] N          number of threads (default: all cores)
  -mem SIZE                memory for caches
  -q[uiet], -n[o-progress], -percentage, -v[ersion], -h[elp]

Decompressors available:
	gzip
	lzo
	lz4
	xz
	zstd

Example:
  mkimg unsquashfs -d rootfs root.squashfs
`
