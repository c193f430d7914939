package unsquashfs

import (
	"maps"
	"math"
	"time"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/base/posixre"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

func (j *job) flags() cflag.Set {
	f := cflag.Set{}
	for _, group := range []cflag.Set{j.selectionFlags(), j.listingFlags(), j.restoringFlags(), j.runFlags()} {
		maps.Copy(f, group)
	}
	for name, alias := range map[string]string{
		"-dest": "-d", "-max-depth": "-max", "-no-wildcards": "-no-wild", "-regex": "-r", "-missing-symlinks": "-missing",
		"-all-time": "-all", "-force": "-f", "-stat": "-s", "-info": "-i", "-linfo": "-li", "-ls": "-l", "-lls": "-ll",
		"-llnumeric": "-lln", "-full-precision": "-full", "-mkfs-time": "-fstime", "-no-xattrs": "-no", "-xattrs": "-x",
		"-user-xattrs": "-u", "-version": "-v", "-processors": "-p", "-quiet": "-q", "-no-progress": "-n",
		"-strict-errors": "-st", "-no-exit-code": "-no-exit", "-offset": "-o", "-data-queue": "-da", "-frag-queue": "-fr",
	} {
		f.Alias(name, alias)
	}
	f.Alias("-extract-file", "-ef", "-e")
	f.Alias("-exclude-file", "-excf", "-exc")
	f.Alias("-follow-symlinks", "-follow", "-L")
	f.Alias("-help", "-h", "--help", "-help-all", "-ha", "-help-section", "-hs", "-help-option", "-ho")
	f.Refuse("mkimg ls --mtree and mkimg extract --manifest describe an image", "-pf", "-pseudo-file")
	f.Refuse("a file that cannot be written always stops it", "-ignore-errors", "-ig")
	return f
}

func (j *job) selectionFlags() cflag.Set {
	mustResolve := cflag.Do(func() { j.follow, j.mustResolve = true, true })
	return cflag.Set{
		"-max-depth":        cflag.Number(&j.maxDepth, 0, math.MaxInt32),
		"-excludes":         cflag.Sets(&j.operandsExclude, true),
		"-extract-file":     listFile(&j.picked),
		"-exclude-file":     listFile(&j.excluded),
		"-no-wildcards":     cflag.Sets(&j.literal, true),
		"-regex":            cflag.Sets(&j.regex, true),
		"-follow-symlinks":  cflag.Sets(&j.follow, true),
		"-missing-symlinks": mustResolve,
		"-match":            mustResolve,
	}
}

func listFile(list *[]string) cflag.Flag {
	return cflag.Valued(func(path string) error {
		lines, err := textfile.ReadList(path)
		*list = append(*list, lines...)
		return err
	})
}

func (j *job) listingFlags() cflag.Set {
	// asks picks an action, and switches on some ways of listing.
	asks := func(a action, switches ...*bool) cflag.Flag {
		return cflag.Do(func() {
			j.action = max(j.action, a)
			for _, s := range switches {
				*s = true
			}
		})
	}
	return cflag.Set{
		"-stat":           asks(printSuperblock),
		"-mkfs-time":      asks(printTime),
		"-cat":            asks(catFiles),
		"-ls":             asks(listFiles),
		"-lls":            asks(listFiles, &j.long),
		"-llnumeric":      asks(listFiles, &j.long, &j.numeric),
		"-lc":             asks(listFiles, &j.concise),
		"-llc":            asks(listFiles, &j.long, &j.concise),
		"-info":           asks(extractFiles, &j.info),
		"-linfo":          asks(extractFiles, &j.info, &j.long),
		"-full-precision": cflag.Sets(&j.seconds, true),
		"-UTC":            cflag.Sets(&j.utc, true),
	}
}

func (j *job) restoringFlags() cflag.Set {
	return cflag.Set{
		"-dest":           cflag.Text(&j.dest),
		"-force":          cflag.Sets(&j.force, true),
		"-all-time":       cflag.Parsed(&j.allTime, func(text string) (*time.Time, error) { return cflag.ParseDate(text, time.Now()) }),
		"-no-xattrs":      cflag.Sets(&j.noXattrs, true),
		"-xattrs":         cflag.Sets(&j.noXattrs, false),
		"-xattrs-exclude": cflag.Parsed(&j.xattrsOut, posixre.Compile),
		"-xattrs-include": cflag.Parsed(&j.xattrsIn, posixre.Compile),
		"-user-xattrs":    cflag.Do(func() { j.noXattrs, j.userXattrs = false, true }),
		"-strict-errors":  cflag.Sets(&j.strict, true),
		"-no-exit-code":   cflag.Sets(&j.noExitCode, true),
	}
}

// runFlags have no effect on the files.
func (j *job) runFlags() cflag.Set {
	var unused int
	megabytes := cflag.Valued(func(text string) error { // each of two queues adds to the cache
		count, err := cflag.ParseInt(text, 1, math.MaxInt32)
		j.open.CacheBytes += int64(count) << 20
		return err
	})
	return cflag.Set{
		"-help":       cflag.Sets(&j.reply, func() error { return sibling.Print(j.env, helpText) }),
		"-version":    cflag.Sets(&j.reply, j.printVersion),
		"-offset":     cflag.Parsed(&j.open.Offset, display.ParseSize),
		"-quiet":      cflag.Sets(&j.quiet, true),
		"-percentage": cflag.Sets(&j.percentage, true),
		"-processors": cflag.Number(&j.open.Workers, 1, dropin.MostWorkers),
		"-mem":        cflag.Parsed(&j.open.CacheBytes, display.ParseSize),
		"-data-queue": megabytes,
		"-frag-queue": megabytes,
		// These tune what mkimg does not have: a bar, a pager, and a cache that grows with the machine.
		"-no-progress": cflag.NoEffect(),
		"-no-pager":    cflag.NoEffect(),
		"-cols":        cflag.Number(&unused, 1, math.MaxInt32),
		"-mem-percent": cflag.Number(&unused, 1, 100),
	}
}
