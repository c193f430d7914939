package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/diff"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/display"
)

func diffCommand() *cli.Command {
	return &cli.Command{
		Name:      "diff",
		Usage:     "show the differences between two images, tars, directories or container images",
		ArgsUsage: "A B",
		Description: `It compares names, types, modes, owners, times, targets, devices, xattrs, hard links and data,
and exits with 1 if any differ. Beside a SquashFS image, times count in whole seconds.

With --update, A and B are an old and a new image. It prints what an updater that holds A would
fetch, by 4 KiB blocks as RAUC does and by a rolling hash as rsync does, and which paths cause it.

Examples:
   mkimg diff old.erofs new.erofs
   mkimg diff --ignore mtime root.squashfs rootfs/
   mkimg diff --update old.erofs new.erofs`,
		Flags: append([]cli.Flag{
			switchFlag("update", "print what an update from image A to image B would fetch"), ignoreFlag(), workersFlag(), jsonFlag(),
		}, sourceFlags()...),
		Action: runDiff,
	}
}

func kindNames() (names []string) {
	for _, kind := range diff.Kinds {
		names = append(names, string(kind))
	}
	return names
}

func ignoreFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "ignore", Usage: "pass over these `KINDS` of difference: " + strings.Join(kindNames(), ", ")}
}

// diffOptions takes all arguments for sources.
func diffOptions(c *cli.Context) (diff.Options, error) {
	options := diff.Options{Workers: workers(c)}
	for _, list := range c.StringSlice("ignore") {
		for name := range strings.SplitSeq(list, ",") {
			if !slices.Contains(kindNames(), name) {
				return options, usagef("--ignore: no difference is called %q%s", name, display.Suggest(name, kindNames()))
			}
			options.Ignore = append(options.Ignore, diff.Kind(name))
		}
	}
	for _, path := range c.Args().Slice() {
		if img, err := mkimg.Open(path, mkimg.OpenOptions{}); err == nil {
			options.WholeSeconds = options.WholeSeconds || keepsWholeSeconds(img)
			_ = img.Close() // it was only read
		}
	}
	return options, nil
}

func keepsWholeSeconds(img *lookup.Image) bool { return img.Format().Name == string(mkimg.SquashFS) }

// diffReport is what diff --json prints.
type diffReport struct {
	A           string            `json:"a"`
	B           string            `json:"b"`
	Equal       bool              `json:"equal"`
	Differences []diff.Difference `json:"differences"`
}

func runDiff(c *cli.Context) error {
	if err := wantArgs(c, 2, 2); err != nil {
		return err
	}
	if c.Bool("update") {
		return runUpdate(c)
	}
	r := diffReport{A: c.Args().Get(0), B: c.Args().Get(1)}
	if r.A == "-" && r.B == "-" {
		return usagef("only one of A and B can be standard input")
	}
	options, err := diffOptions(c)
	if err != nil {
		return err
	}
	sources, err := openSources(c, c.Args().Slice())
	if err != nil {
		return err
	}
	defer closeSources(sources)
	if r.Differences, err = diff.Sources(c.Context, sources[:1], sources[1:], options); err != nil {
		return err
	}
	if r.Equal = len(r.Differences) == 0; c.Bool("json") {
		err = printJSON(c.App.Writer, r)
	} else {
		lines := make([]string, len(r.Differences))
		for i, d := range r.Differences {
			lines[i] = d.Line(r.A, r.B)
		}
		err = printLines(c, lines)
	}
	if err == nil && !r.Equal {
		return exitStatus(exitFailed)
	}
	return err
}
