package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
	layouts "github.com/mkimg/mkimg/cmd/mkimg/internal/report"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/build/outfile"
)

func buildCommand() *cli.Command {
	return &cli.Command{
		Name:      "build",
		Usage:     "build an image",
		ArgsUsage: "-o IMAGE SOURCE...",
		Description: `SOURCE is a directory, a tar (plain or compressed; - is standard input), an OCI layout or
archive, or an image. Later sources lie over earlier ones. SOURCE_DATE_EPOCH clamps later times.

Examples:
   mkimg build -o root.erofs rootfs/
   mkimg build -o root.squashfs -z xz --file-contexts auto rootfs.tar`,
		Flags:  append(buildFlags(), cacheFlags("Cache:")...),
		Action: runBuild,
	}
}

// buildReport is what build --json prints.
type buildReport struct {
	Image string `json:"image"`
	*mkimg.Result
	Seconds       float64 `json:"seconds"`
	WorkerSeconds float64 `json:"worker_seconds"`
}

func runBuild(c *cli.Context) error {
	image := c.String("output")
	if image == "" && c.NArg() > 0 {
		return usagef("-o IMAGE is missing; usage: mkimg build [FLAGS] %s", c.Command.ArgsUsage)
	}
	if c.NArg() == 0 {
		return usagef("usage: mkimg build [FLAGS] %s", c.Command.ArgsUsage)
	}
	if image == "-" {
		if c.Bool("json") || display.IsTerminal(c.App.Writer) {
			return usagef("-o - needs standard output to be a file or a pipe, and does not go with --json")
		}
		image = outfile.Stdout
	}
	options, err := buildOptions(c)
	if err != nil {
		return err
	}
	if options.Cache, err = cacheOptions(c); err != nil {
		return err
	}
	sources, err := openSources(c, c.Args().Slice())
	if err != nil {
		return err
	}
	defer closeSources(sources)

	if os.Getenv("GOGC") == "" {
		tuneCollector(options.Memory != 0)
	}
	start, bar := time.Now(), progressBar{out: io.Discard}
	if !c.Bool("quiet") && display.IsTerminal(c.App.ErrWriter) {
		bar = progressBar{out: c.App.ErrWriter, drawn: start}
		options.Progress = bar.update
	}
	quiet := c.Bool("quiet") || isStandardOutput(c, image) // the build may replace that file
	result, err := mkimg.Build(c.Context, image, options, sources...)
	bar.clear()
	if errors.Is(err, mkimg.ErrOptions) {
		return usageError{err}
	} else if err != nil {
		return err
	}
	for i, warning := range result.Warnings {
		result.Warnings[i].Message = cmdline.WithFlags(warning.Message)
		warn(c, warning.String())
	}
	seconds := time.Since(start).Seconds()
	switch {
	case c.Bool("json"):
		return printJSON(c.App.Writer, buildReport{image, result, seconds, result.WorkerTime.Seconds()})
	case quiet:
		return nil
	}
	return printLines(c, summary(image, result, seconds))
}

// summary ends with the line that says most, whose last word scripts take for the kernel's version.
func summary(image string, r *mkimg.Result, seconds float64) (lines []string) {
	if r.Cache != nil {
		lines = append(lines, r.Cache.String())
	}
	lines = append(lines, sealLines(r.Seal)...)
	if r.FSVerityDigest != "" {
		lines = append(lines, "fs-verity digest: "+r.FSVerityDigest)
	}
	for line := range strings.Lines(layouts.NeedsText(r.Needs)) {
		lines = append(lines, strings.TrimSuffix(strings.TrimPrefix(line, "  "), "\n"))
	}
	return append(lines, fmt.Sprintf("%s: %s, %s, %s, %s in, %s out, %.2f s, needs Linux %v", image, r.Format, r.Compression,
		display.Count(r.Inodes, "file", "files"), display.Size(r.DataBytes), display.Size(r.ImageBytes), seconds, r.Kernel))
}

// isStandardOutput tells whether a summary would end up in the image.
func isStandardOutput(c *cli.Context, image string) bool {
	stdout, ok := c.App.Writer.(*os.File)
	if !ok || image == outfile.Stdout {
		return ok
	}
	a, errA := stdout.Stat()
	b, errB := os.Stat(image)
	return errA == nil && errB == nil && os.SameFile(a, b)
}

// tuneCollector suits Go's garbage collector to a build, whose heap is buffers and tables that only
// grow: the usual headroom would be a waste. A small heap is not worth collecting at all, unless
// memory is tight.
func tuneCollector(tight bool) {
	const headroomPercent, smallHeap = 20, 64 << 20
	if tight || os.Getenv("GOMEMLIMIT") != "" {
		debug.SetGCPercent(headroomPercent)
		return
	}
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(smallHeap)
	// The first collection finds this garbage, and so ends the exception.
	runtime.AddCleanup(new([64]byte), func(struct{}) {
		debug.SetGCPercent(headroomPercent)
		debug.SetMemoryLimit(math.MaxInt64)
	}, struct{}{})
}
