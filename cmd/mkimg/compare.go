package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	layouts "github.com/mkimg/mkimg/cmd/mkimg/internal/report"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

func compareCommand() *cli.Command {
	return &cli.Command{
		Name:      "compare",
		Usage:     "show layouts side by side",
		ArgsUsage: "SOURCE | IMAGE IMAGE...",
		Description: `Given images, it compares them. Given one source, it builds it in both formats with the usual
codecs and xattr layouts, or else in each combination of the values listed under "Layouts to try".
The other flags of build apply to every layout.

Examples:
   mkimg compare rootfs.tar
   mkimg compare --format erofs -z lz4,zstd -b 16k,64k,1m --html layouts.html rootfs/
   mkimg compare ours.erofs theirs.erofs theirs.squashfs`,
		Flags:  slices.Concat([]cli.Flag{htmlFlag(), jsonFlag()}, variantFlags()),
		Action: runCompare,
	}
}

func runCompare(c *cli.Context) error {
	if err := cmp.Or(wantArgs(c, 1, -1), checkHTMLFlag(c)); err != nil {
		return err
	}
	compare := compareImages
	if c.NArg() == 1 {
		compare = compareBuilds
	}
	comparison, err := compare(c)
	if err != nil {
		return err
	}
	return printPage(c, comparison)
}

func compareImages(c *cli.Context) (*layouts.Comparison, error) {
	for _, flag := range variantFlags() {
		if name := flag.Names()[0]; c.IsSet(name) && !slices.Contains([]string{"max-bytes", "max-entries", "quiet"}, name) {
			return nil, usagef("--%s applies to one SOURCE, not to images that are already built", name)
		}
	}
	comparison := new(layouts.Comparison)
	for _, path := range c.Args().Slice() {
		layout, err := examine(c, path, layouts.Measure)
		if errors.Is(err, mkimg.ErrNotImage) {
			err = fmt.Errorf("%w; compare takes one source, or several images", err)
		}
		if err != nil {
			return nil, err
		}
		comparison.Layouts = append(comparison.Layouts, layout)
	}
	return comparison, nil
}

// A trial builds one source in several ways.
type trial struct {
	c      *cli.Context
	source string // a path that can be read again and again
	warned map[string]bool
}

func compareBuilds(c *cli.Context) (*layouts.Comparison, error) {
	variants, err := chooseVariants(c)
	if err != nil {
		return nil, err
	}
	t := trial{c: c, source: c.Args().First(), warned: map[string]bool{}}
	if info, err := os.Stat(t.source); t.source == "-" || err == nil && info.Mode()&os.ModeNamedPipe != 0 {
		remove, err := t.spool()
		if err != nil {
			return nil, err
		}
		defer remove()
	}
	if keep := c.String("keep"); keep != "" {
		for _, v := range variants {
			if err := checkOutput(c, filepath.Join(keep, v.fileName()), c.Args().First()); err != nil {
				return nil, err
			}
		}
		if err := os.MkdirAll(keep, 0o777); err != nil {
			return nil, err
		}
	}
	comparison := &layouts.Comparison{Source: c.Args().First()}
	for i, v := range variants {
		if v.needsXattrs && comparison.Layouts[0].Xattrs.Inodes == 0 {
			continue
		}
		done := t.showProgress(fmt.Sprintf("building %d of %d: %s", i+1, len(variants), v.flags()))
		layout, warnings, err := t.try(v)
		done()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", v.flags(), err)
		}
		for _, warning := range warnings {
			if text := warning.String(); !t.warned[text] {
				t.warned[text] = true
				warn(c, text)
			}
		}
		comparison.Layouts = append(comparison.Layouts, layout)
	}
	return comparison, nil
}

func (t *trial) showProgress(line string) (done func()) {
	out := t.c.App.ErrWriter
	if t.c.Bool("quiet") || !display.IsTerminal(out) {
		return func() {}
	}
	_, _ = fmt.Fprint(out, display.Escape(line)) // progress is not worth failing for
	return func() { _, _ = fmt.Fprint(out, "\r\x1b[K") }
}

// spool replaces a source that can be read only once with a copy.
func (t *trial) spool() (remove func(), err error) {
	stream := t.c.App.Reader
	if t.source != "-" {
		pipe, err := os.Open(t.source)
		if err != nil {
			return nil, err
		}
		defer pipe.Close()
		stream = pipe
	}
	file, err := os.CreateTemp("", "mkimg-input-")
	if err != nil {
		return nil, err
	}
	remove = func() { _ = os.Remove(file.Name()) } // nothing more can be done
	context.AfterFunc(t.c.Context, remove)         // an interrupt does not end a read of a pipe
	_, err = io.Copy(file, stream)
	if err = errors.Join(err, file.Close()); err != nil {
		remove()
		return nil, err
	}
	t.source = file.Name()
	return remove, nil
}

// try builds into a file without a name, so that nothing is left behind and no time goes into a sync.
func (t *trial) try(v variant) (*layouts.Layout, []mkimg.Warning, error) {
	c, subject := t.c, layouts.Subject{Name: v.fileName(), MaxBytes: maxBytes(t.c)}
	scratch, err := outfile.NewScratch(cmp.Or(c.String("keep"), os.TempDir()))
	if err != nil {
		return nil, nil, err
	}
	defer scratch.Close()
	start := time.Now()
	sources, err := openSources(c, []string{t.source})
	if err != nil {
		return nil, nil, err
	}
	defer closeSources(sources)
	result, err := mkimg.BuildTo(c.Context, scratch, v.options, sources...)
	if errors.Is(err, mkimg.ErrOptions) {
		return nil, nil, usageError{err}
	} else if err != nil {
		return nil, nil, err
	}
	seconds := time.Since(start).Seconds()
	limits := lookup.Options{MaxEntries: int64(v.options.MaxEntries)}
	subject.Image, err = mkimg.OpenReaderAt(scratch, result.ImageBytes, mkimg.OpenOptions{Options: limits})
	if err != nil {
		return nil, nil, err
	}
	if keep := c.String("keep"); keep != "" {
		subject.Name = filepath.Join(keep, subject.Name)
		if err := saveFile(c, subject.Name, io.NewSectionReader(scratch, 0, result.ImageBytes)); err != nil {
			return nil, nil, err
		}
	}
	layout, err := layouts.Measure(c.Context, subject)
	if err != nil {
		return nil, nil, err
	}
	layout.Flags, layout.BuildSeconds = v.flags(), seconds
	return layout, result.Warnings, nil
}
