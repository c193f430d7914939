package mksquashfs

import (
	"fmt"
	"maps"
	"math"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/base/posixre"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

func (j *job) flags() cflag.Set {
	f := j.codec.flags()
	maps.Copy(f, j.layoutFlags())
	maps.Copy(f, j.contentFlags())
	maps.Copy(f, j.runFlags())
	for alias, name := range map[string]string{
		"-h": "-help", "--help": "-help", "-help-all": "-help", "-ha": "-help", "-Xhelp": "-help", "-help-comp": "-help",
		"-help-section": "-help", "-help-option": "-help", "--version": "-version",
		"-root-owned": "-all-root", "-fstime": "-mkfs-time", "-inode-time": "-all-time", "-o": "-offset",
		"-tailends": "-always-use-fragments", "-noInodeCompression": "-noI", "-noDataCompression": "-noD",
		"-noFragmentCompression": "-noF", "-noXattrCompression": "-noX",
	} {
		f[alias] = f[name]
	}
	f.Refuse("mkimg build reads a tar", "-tar")
	f.Refuse("mkimg build lays several sources, images too, over each other", "-root-becomes", "-recover", "-recovery-path")
	f.Refuse("mkimg build --manifest sets modes, owners and xattrs", "-action", "-action-file", "-force-file-mode",
		"-force-dir-mode", "-uid-gid-offset", "-xattrs-add", "-pd", "-pseudo-dir", "-pseudo-override")
	f.Refuse("", "-noId", "-no-sparse", "-no-hardlinks", "-no-strip", "-tarstyle", "-cpiostyle", "-cpiostyle0", "-max-depth",
		"-one-file-system", "-one-file-system-x", "-info-file", "-throttle", "-limit", "-stream", "-fix", "-not-reproducible",
		"-Xwindow-size", "-Xstrategy")
	return f
}

func (j *job) layoutFlags() cflag.Set {
	o, s := &j.Options, &j.Options.SquashFS
	return cflag.Set{
		"-b":   cflag.Parsed(&o.BlockSize, func(size string) (int, error) { return cflag.ParseSize(strings.TrimSuffix(size, "ytes")) }),
		"-noI": cflag.Sets(&s.RawInodes, true), "-noD": cflag.Sets(&s.RawData, true),
		"-noF": cflag.Sets(&s.RawFragments, true), "-noX": cflag.Sets(&s.RawXattrs, true),
		"-no-compression": cflag.Do(func() { s.RawInodes, s.RawData, s.RawFragments, s.RawXattrs = true, true, true, true }),

		"-no-fragments":         cflag.Sets(&o.NoFragments, true),
		"-always-use-fragments": cflag.Sets(&s.NoTailFragments, false),
		"-no-tailends":          cflag.Sets(&s.NoTailFragments, true),
		"-no-duplicates":        cflag.Sets(&o.NoDedupe, true),
		"-no-exports":           cflag.Sets(&s.NoExportTable, true),
		"-exports":              cflag.Sets(&s.NoExportTable, false),
		"-nopad":                cflag.Sets(&s.NoPadding, true),
		"-offset":               cflag.Parsed(&s.Offset, display.ParseSize),
		"-sort":                 j.listFile(&j.sort),
	}
}

func (j *job) contentFlags() cflag.Set {
	o := &j.Options
	return cflag.Set{
		"-keep-as-directory": cflag.Sets(&j.keepAsDirectory, true),
		"-ef":                j.listFile(&j.excludes),
		"-wildcards":         cflag.Sets(&j.syntax, wildcardExcludes),
		"-regex":             cflag.Sets(&j.syntax, regexExcludes),
		"-p":                 cflag.Repeated(&j.pseudo, func(text string) (listLine, error) { return listLine{text, "-p"}, nil }),
		"-pf":                j.listFile(&j.pseudo),

		"-xattrs":         cflag.Sets(&o.NoXattrs, false),
		"-no-xattrs":      cflag.Sets(&o.NoXattrs, true),
		"-xattrs-exclude": cflag.Repeated(&j.xattrsOut, posixre.Compile),
		"-xattrs-include": cflag.Repeated(&j.xattrsIn, posixre.Compile),

		"-all-root":  cflag.Do(j.AllRoot),
		"-force-uid": cflag.Parsed(&j.UID, cflag.ParseID),
		"-force-gid": cflag.Parsed(&j.GID, cflag.ParseID),
		"-root-mode": cflag.Parsed(&j.root.mode, parseMode),
		"-root-uid":  cflag.Parsed(&j.root.uid, cflag.ParseID),
		"-root-gid":  cflag.Parsed(&j.root.gid, cflag.ParseID),
		"-root-time": cflag.Parsed(&j.root.mtime, cflag.ParseSeconds),

		"-mkfs-time": cflag.Valued(j.setBuildTime),
		"-all-time":  cflag.Parsed(&o.Mtime, cflag.ParseSeconds),
		"-repro":     cflag.Do(func() { j.newestTime, o.BuildTime = true, nil }),
		"-repro-time": cflag.Valued(func(value string) error {
			err := j.setBuildTime(value)
			o.Mtime = o.BuildTime
			return err
		}),
	}
}

// runFlags have no effect on what is in the image.
func (j *job) runFlags() cflag.Set {
	var unused int
	return cflag.Set{
		"-help":       cflag.Sets(&j.Reply, helpText),
		"-version":    cflag.Sets(&j.Reply, fmt.Sprintf(versionText, j.Env.Version)),
		"-noappend":   cflag.Sets(&j.noAppend, true),
		"-quiet":      cflag.Sets(&j.Quiet, true),
		"-info":       cflag.Sets(&j.info, true),
		"-percentage": cflag.Sets(&j.percentage, true),
		"-processors": cflag.Number(&j.Options.Jobs, 1, dropin.MostWorkers),

		"-no-progress": cflag.NoEffect(), "-progress": cflag.NoEffect(), "-no-recovery": cflag.NoEffect(), "-no-pager": cflag.NoEffect(),
		"-exit-on-error": cflag.NoEffect(), "-reproducible": cflag.NoEffect(), "-single-reader": cflag.NoEffect(),
		"-mem":           cflag.Parsed(new(int64), display.ParseSize),
		"-mem-percent":   cflag.Number(&unused, 1, 100),
		"-block-readers": cflag.Number(&unused, 1, math.MaxInt32),
		"-small-readers": cflag.Number(&unused, 1, math.MaxInt32),
	}
}

func (j *job) setBuildTime(value string) (err error) {
	if j.newestTime, j.Options.BuildTime = value == "inode", nil; !j.newestTime {
		j.Options.BuildTime, err = cflag.ParseSeconds(value)
	}
	return err
}

// listLine is one exclude, pseudo definition or priority.
type listLine struct {
	text   string
	origin string // a flag, or FILE:LINE
}

func (l listLine) wrap(err error) error { return fmt.Errorf("%s: %q: %w", l.origin, l.text, err) }

// listFile is a flag that adds the lines of a file, or of standard input, to a list.
func (j *job) listFile(list *[]listLine) cflag.Flag {
	return cflag.Valued(func(path string) (err error) {
		var file *textfile.File
		if path == "-" {
			file, err = textfile.Decode("standard input", j.Env.Stdin, textfile.MaxListSize)
		} else {
			file, err = textfile.Read(path, textfile.MaxListSize)
		}
		if err != nil {
			return err
		}
		for number, text := range file.Records() {
			*list = append(*list, listLine{text, fmt.Sprintf("%s:%d", file.Name, number)})
		}
		return nil
	})
}
