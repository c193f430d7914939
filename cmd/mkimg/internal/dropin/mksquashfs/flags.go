package mksquashfs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/chmod"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs/pseudo"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/base/posixre"
	"github.com/mkimg/mkimg/internal/build"
)

var helpAliases = []string{"-h", "--help", "-help-all", "-ha", "-Xhelp", "-help-comp", "-help-section", "-hs", "-help-option", "-ho"}

func (j *job) flags() cflag.Set {
	f := j.codec.flags()
	for _, group := range []cflag.Set{j.layoutFlags(), j.sourceFlags(), j.editFlags(), j.overrideFlags(), j.runFlags()} {
		maps.Copy(f, group)
	}
	f.Alias("-help", helpAliases...)
	for name, alias := range map[string]string{
		"-version": "--version", "-all-root": "-root-owned", "-mkfs-time": "-fstime", "-inode-time": "-all-time",
		"-offset": "-o", "-tailends": "-always-use-fragments", "-no-strip": "-tarstyle", "-pd": "-pseudo-dir",
		"-noI": "-noInodeCompression", "-noId": "-noIdTableCompression", "-noD": "-noDataCompression",
		"-noF": "-noFragmentCompression", "-noX": "-noXattrCompression", "-action": "-a", "-action-file": "-af",
	} {
		f.Alias(name, alias)
	}
	f.Refuse("an append replaces the image in one step, so there is nothing to recover", "-recover")
	f.Refuse("no kernel mounts a streamed image; mkimg build -o - writes a whole one to a pipe", "-stream", "-fix")
	f.Refuse("-processors, nice and ionice lighten a build", "-throttle", "-limit")
	f.Refuse("-action and -action-file work, without a log", "-log-action", "-true-action", "-false-action",
		"-log-action-file", "-true-action-file", "-false-action-file")
	f.Refuse("its deflate encoder has one window size, and picks a strategy for each block", "-Xwindow-size", "-Xstrategy")
	return f
}

// layoutFlags change how the tree is stored.
func (j *job) layoutFlags() cflag.Set {
	o, s := &j.Options, &j.Options.SquashFS
	return cflag.Set{
		"-b":              cflag.Parsed(&o.BlockSize, parseBlockSize),
		"-noI":            cflag.Sets(&s.RawInodes, true),
		"-noId":           cflag.Sets(&s.RawIDs, true),
		"-noD":            cflag.Sets(&s.RawData, true),
		"-noF":            cflag.Sets(&s.RawFragments, true),
		"-noX":            cflag.Sets(&s.RawXattrs, true),
		"-no-compression": cflag.Do(func() { s.RawInodes, s.RawData, s.RawFragments, s.RawXattrs = true, true, true, true }),

		"-no-fragments":  cflag.Sets(&o.NoFragments, true),
		"-tailends":      cflag.Sets(&j.tailEnds, new(true)),
		"-no-tailends":   cflag.Sets(&j.tailEnds, new(false)),
		"-no-duplicates": cflag.Sets(&o.NoDedupe, true),
		"-no-sparse":     cflag.Sets(&s.NoHoles, true),
		"-exports":       cflag.Sets(&j.exports, new(true)),
		"-no-exports":    cflag.Sets(&j.exports, new(false)),
		"-nopad":         cflag.Sets(&s.NoPadding, true),
		"-offset":        cflag.Parsed(&s.Offset, display.ParseSize),
		"-sort":          j.listFile(&j.sort),
	}
}

func parseBlockSize(text string) (int, error) {
	return cflag.ParseSize(strings.TrimSuffix(text, "ytes"))
}

// sourceFlags say what is read.
func (j *job) sourceFlags() cflag.Set {
	return cflag.Set{
		"-keep-as-directory": cflag.Do(func() { j.style = cmp.Or(j.style, keptSources) }),
		"-no-strip":          j.styleFlag(wholePaths),
		"-cpiostyle":         j.styleFlag(listedByLines),
		"-cpiostyle0":        j.styleFlag(listedByNULs),
		"-tar":               j.styleFlag(tarSource),
		"-ignore-zeros":      cflag.Sets(&j.ignoreZeros, true),
		"-numeric-owner":     cflag.NoEffect(), // a tar's owners are always taken by number
		"-no-hardlinks":      cflag.Sets(&j.Options.NoHardlinks, true),

		"-e":                 cflag.Valued(nil), // parse takes all words after it, so here it can only lack one
		"-ef":                j.listFile(&j.excludes),
		"-wildcards":         cflag.Sets(&j.syntax, wildcardExcludes),
		"-regex":             cflag.Sets(&j.syntax, regexExcludes),
		"-max-depth":         cflag.Number(&j.maxDepth, 1, noLimit),
		"-one-file-system":   cflag.Do(func() { j.mounts = max(j.mounts, emptyMounts) }),
		"-one-file-system-x": cflag.Sets(&j.mounts, skipMounts),

		"-xattrs":         cflag.Sets(&j.Options.NoXattrs, false),
		"-no-xattrs":      cflag.Sets(&j.Options.NoXattrs, true),
		"-xattrs-exclude": cflag.Parsed(&j.xattrsOut, posixre.Compile),
		"-xattrs-include": cflag.Parsed(&j.xattrsIn, posixre.Compile),

		"-noappend":     cflag.Sets(&j.noAppend, true),
		"-root-becomes": cflag.Text(&j.rootBecomes),
	}
}

func (j *job) styleFlag(style sourceStyle) cflag.Flag {
	return cflag.Flag{Set: func(string) error {
		if j.style > keptSources && j.style != style {
			return errors.New("only one of -no-strip, -cpiostyle, -cpiostyle0 and -tar can be given")
		}
		j.style = style
		return nil
	}}
}

// editFlags add entries, or change those that they pick.
func (j *job) editFlags() cflag.Set {
	return cflag.Set{
		"-p":           cflag.Valued(func(text string) error { return j.pseudo.Add("definition", text) }),
		"-pf":          cflag.Valued(j.addPseudoFile),
		"-pd":          cflag.Parsed(&j.pseudo.Default, pseudo.ParseDefault),
		"-action":      cflag.Valued(j.actions.Add),
		"-action-file": cflag.Valued(j.addActionFile),
		"-xattrs-add":  cflag.Repeated(&j.addXattrs, pseudo.ParseXattr),
	}
}

func (j *job) overrideFlags() cflag.Set {
	return cflag.Set{
		"-all-root":        cflag.Do(j.AllRoot),
		"-force-uid":       cflag.Parsed(&j.UID, cflag.ParseUser),
		"-force-gid":       cflag.Parsed(&j.GID, cflag.ParseGroup),
		"-force-file-mode": cflag.Parsed(&j.fileMode, chmod.Parse),
		"-force-dir-mode":  cflag.Parsed(&j.dirMode, chmod.Parse),
		"-uid-gid-offset":  cflag.Parsed(&j.idOffset, cflag.ParseID),
		"-pseudo-override": cflag.Sets(&j.pseudoWins, true),

		"-root-mode":    cflag.Parsed(&j.root.mode, chmod.Parse),
		"-root-uid":     cflag.Parsed(&j.root.uid, cflag.ParseUser),
		"-root-gid":     cflag.Parsed(&j.root.gid, cflag.ParseGroup),
		"-default-mode": defaultFlag(&j.implied.mode, &j.root.mode, chmod.Parse),
		"-default-uid":  defaultFlag(&j.implied.uid, &j.root.uid, cflag.ParseUser),
		"-default-gid":  defaultFlag(&j.implied.gid, &j.root.gid, cflag.ParseGroup),

		"-mkfs-time":  j.timeFlag(&j.buildTime),
		"-inode-time": cflag.Valued(func(text string) error { j.forcesTime = true; return j.timeFlag(&j.inodeTime).Set(text) }),
		"-root-time":  j.timeFlag(&j.rootTime),
		"-repro-time": j.timeFlag(&j.buildTime, &j.inodeTime),
		"-repro":      cflag.Sets(&j.buildTime, &moment{newest: true}),
	}
}

// defaultFlag sets what implied directories get. A tar's root is one of them, so the flag also takes
// back an earlier one for the root.
func defaultFlag[T any](implied, root *T, parse func(string) (T, error)) cflag.Flag {
	return cflag.Valued(func(text string) (err error) {
		*root = *new(T)
		*implied, err = parse(text)
		return err
	})
}

// runFlags have no effect on what is in the image.
func (j *job) runFlags() cflag.Set {
	var unused int
	return cflag.Set{
		"-help":       cflag.Sets(&j.Reply, helpText),
		"-version":    cflag.Sets(&j.Reply, fmt.Sprintf(versionText, j.Env.Version)),
		"-quiet":      cflag.Sets(&j.Quiet, true),
		"-info":       cflag.Sets(&j.info, true),
		"-info-file":  cflag.Text(&j.infoFile),
		"-percentage": cflag.Sets(&j.percentage, true),
		"-processors": cflag.Number(&j.Options.Jobs, 1, dropin.MostWorkers),

		"-mem":         cflag.Parsed(&j.Options.Memory, parseMemory),
		"-mem-percent": cflag.Parsed(&j.Options.Memory, parseMemoryShare),
		"-mem-default": cflag.Do(func() { j.Reply = fmt.Sprintln(build.DefaultMemory() >> 20) }),

		// These tune what mkimg does not have: a bar, a pager, reader threads, recovery files.
		"-no-progress": cflag.NoEffect(), "-progress": cflag.NoEffect(),
		"-no-pager": cflag.NoEffect(), "-cols": cflag.Number(&unused, 1, math.MaxInt32),
		"-single-reader": cflag.NoEffect(), "-overcommit": cflag.Number(&unused, 0, 100),
		"-block-readers": cflag.Number(&unused, 1, math.MaxInt32), "-small-readers": cflag.Number(&unused, 1, math.MaxInt32),
		"-no-recovery": cflag.NoEffect(), "-recovery-path": cflag.Text(new(string)),
		// These ask for what it always does.
		"-exit-on-error": cflag.NoEffect(), "-reproducible": cflag.NoEffect(),
	}
}

func parseMemory(text string) (int64, error) {
	size, err := display.ParseSize(text)
	if err == nil && size <= 0 {
		err = fmt.Errorf("%s is no memory at all", text)
	}
	return size, err
}

func parseMemoryShare(text string) (int64, error) {
	percent, err := cflag.ParseInt(text, 1, 100)
	return build.AvailableMemory() / 100 * int64(percent), err
}
