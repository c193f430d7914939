package dropin

import (
	"fmt"
	"maps"
	"math"
	"strings"

	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

func (j *squashfsJob) flags() flags {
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
	f.refuse("mkimg build reads a tar", "-tar")
	f.refuse("mkimg build lays several sources, images too, over each other", "-root-becomes", "-recover", "-recovery-path")
	f.refuse("mkimg build --manifest sets modes, owners and xattrs", "-action", "-action-file", "-force-file-mode",
		"-force-dir-mode", "-uid-gid-offset", "-xattrs-add", "-pd", "-pseudo-dir", "-pseudo-override")
	f.refuse("", "-noId", "-no-sparse", "-no-hardlinks", "-no-strip", "-tarstyle", "-cpiostyle", "-cpiostyle0", "-max-depth",
		"-one-file-system", "-one-file-system-x", "-info-file", "-throttle", "-limit", "-stream", "-fix", "-not-reproducible",
		"-Xwindow-size", "-Xstrategy")
	return f
}

func (j *squashfsJob) layoutFlags() flags {
	o, s := &j.options, &j.options.SquashFS
	return flags{
		"-b":   parsed(&o.BlockSize, func(size string) (int, error) { return parseSize(strings.TrimSuffix(size, "ytes")) }),
		"-noI": sets(&s.RawInodes, true), "-noD": sets(&s.RawData, true),
		"-noF": sets(&s.RawFragments, true), "-noX": sets(&s.RawXattrs, true),
		"-no-compression": action(func() { s.RawInodes, s.RawData, s.RawFragments, s.RawXattrs = true, true, true, true }),

		"-no-fragments":         sets(&o.NoFragments, true),
		"-always-use-fragments": sets(&s.NoTailFragments, false),
		"-no-tailends":          sets(&s.NoTailFragments, true),
		"-no-duplicates":        sets(&o.NoDedupe, true),
		"-no-exports":           sets(&s.NoExportTable, true),
		"-exports":              sets(&s.NoExportTable, false),
		"-nopad":                sets(&s.NoPadding, true),
		"-offset":               parsed(&s.Offset, display.ParseSize),
		"-sort":                 j.listFile(&j.sort),
	}
}

func (j *squashfsJob) contentFlags() flags {
	o := &j.options
	return flags{
		"-keep-as-directory": sets(&j.keepAsDirectory, true),
		"-ef":                j.listFile(&j.excludes),
		"-wildcards":         sets(&j.syntax, wildcardExcludes),
		"-regex":             sets(&j.syntax, regexExcludes),
		"-p":                 repeated(&j.pseudo, func(text string) (listLine, error) { return listLine{text, "-p"}, nil }),
		"-pf":                j.listFile(&j.pseudo),

		"-xattrs":         sets(&o.NoXattrs, false),
		"-no-xattrs":      sets(&o.NoXattrs, true),
		"-xattrs-exclude": repeated(&j.xattrsOut, compileRegex),
		"-xattrs-include": repeated(&j.xattrsIn, compileRegex),

		"-all-root":  action(j.allRoot),
		"-force-uid": parsed(&j.uid, parseID),
		"-force-gid": parsed(&j.gid, parseID),
		"-root-mode": parsed(&j.root.mode, parseMode),
		"-root-uid":  parsed(&j.root.uid, parseID),
		"-root-gid":  parsed(&j.root.gid, parseID),
		"-root-time": parsed(&j.root.mtime, parseSeconds),

		"-mkfs-time": valued(j.setBuildTime),
		"-all-time":  parsed(&o.Mtime, parseSeconds),
		"-repro":     action(func() { j.newestTime, o.BuildTime = true, nil }),
		"-repro-time": valued(func(value string) error {
			err := j.setBuildTime(value)
			o.Mtime = o.BuildTime
			return err
		}),
	}
}

// runFlags have no effect on what is in the image.
func (j *squashfsJob) runFlags() flags {
	var unused int
	return flags{
		"-help":       sets(&j.reply, squashfsHelp),
		"-version":    sets(&j.reply, fmt.Sprintf(squashfsVersion, j.env.Version)),
		"-noappend":   sets(&j.noAppend, true),
		"-quiet":      sets(&j.quiet, true),
		"-info":       sets(&j.info, true),
		"-percentage": sets(&j.percentage, true),
		"-processors": number(&j.options.Jobs, 1, mostWorkers),

		"-no-progress": harmless(), "-progress": harmless(), "-no-recovery": harmless(), "-no-pager": harmless(),
		"-exit-on-error": harmless(), "-reproducible": harmless(), "-single-reader": harmless(),
		"-mem":           parsed(new(int64), display.ParseSize),
		"-mem-percent":   number(&unused, 1, 100),
		"-block-readers": number(&unused, 1, math.MaxInt32),
		"-small-readers": number(&unused, 1, math.MaxInt32),
	}
}

func (j *squashfsJob) setBuildTime(value string) (err error) {
	if j.newestTime, j.options.BuildTime = value == "inode", nil; !j.newestTime {
		j.options.BuildTime, err = parseSeconds(value)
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
func (j *squashfsJob) listFile(list *[]listLine) flag {
	return valued(func(path string) (err error) {
		var file *textfile.File
		if path == "-" {
			file, err = textfile.Decode("standard input", j.env.Stdin, textfile.MaxListSize)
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
