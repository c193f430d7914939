package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/bench"
	"github.com/mkimg/mkimg/internal/base/display"
)

func benchCommand() *cli.Command {
	return &cli.Command{
		Name:      "bench",
		Usage:     "time ls -lR, random lookups and random reads, in the library, through the kernel or through FUSE",
		ArgsUsage: "IMAGE...",
		Description: `Each run drops the image, and nothing else, from the page cache, and then does a workload twice:
cold and warm. In the library it also turns the xattr name filter and the caches on and off.
--mount needs root. Use it only on images that you would mount yourself.

Examples:
   mkimg bench rootfs.erofs rootfs.squashfs
   mkimg bench --fuse rootfs.erofs
   sudo mkimg bench --mount --workload walk --runs 21 ours.erofs theirs.erofs
   sudo mkimg bench --filter-experiment rootfs.erofs`,
		Flags: append([]cli.Flag{
			switchFlag("mount", "measure through the kernel, in a mount namespace of its own"),
			switchFlag("fuse", "also measure through mkimg mount, which needs no root; --mount does so where it can"),
			switchFlag("filter-experiment", "rebuild as EROFS with shared xattrs and walk it through the kernel: filter on and off, acl and noacl"),
			&cli.StringFlag{Name: "workload", Usage: "measure only those in `LIST`", DefaultText: "walk,lookup,read"},
			&cli.IntFlag{Name: "runs", Usage: "take the median of `N` runs", Value: bench.DefaultRuns},
			&cli.IntFlag{Name: "samples", Usage: "make `N` lookups and reads, and walk N entries without caches", Value: bench.DefaultSamples},
			&cli.Uint64Flag{Name: "seed", Usage: "pick the samples by `N`"},
			jsonFlag(), maxBytesFlag(),
		}, imageFlags()...),
		Action: runBench,
	}
}

func runBench(c *cli.Context) error {
	options, err := benchOptions(c)
	if err != nil {
		return err
	}
	bar := progressBar{out: io.Discard}
	if display.IsTerminal(c.App.ErrWriter) {
		bar.out = c.App.ErrWriter
	}
	options.Progress = func(done, total int) {
		_, _ = fmt.Fprintf(bar.out, "%smeasuring %d of %d", eraseLine, done+1, total) // not worth failing for
	}
	result, err := bench.Run(c.Context, c.Args().Slice(), options)
	bar.clear()
	if errors.Is(err, bench.ErrNoFUSE) && !c.Bool("fuse") {
		warn(c, err.Error())
	} else if err != nil {
		return err
	}
	for _, img := range result.Images {
		if img.InMemory {
			warn(c, img.Path+" is on a file system in memory, so the cold times include no disk")
		}
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, result)
	}
	_, err = io.WriteString(c.App.Writer, result.String())
	return err
}

func benchOptions(c *cli.Context) (options bench.Options, err error) {
	options = bench.Options{
		Runs: c.Int("runs"), Samples: c.Int("samples"), Seed: c.Uint64("seed"),
		Mount: c.Bool("mount"), FilterExperiment: c.Bool("filter-experiment"),
		Open: openOptions(c), MaxBytes: maxBytes(c),
	}
	err = cmp.Or(wantArgs(c, 1, -1), parseFlag(c, "workload", &options.Workloads, parseWorkloads))
	if err == nil && (c.Bool("fuse") || options.Mount && !options.FilterExperiment) {
		options.FUSEServer = []string{"", "mount"}
		options.FUSEServer[0], err = os.Executable()
	}
	switch {
	case err != nil:
	case options.Runs < 1 || options.Runs > bench.MaxRuns:
		err = usagef("--runs is from 1 to %d", bench.MaxRuns)
	case options.Samples < 1 || options.Samples > bench.MaxSamples:
		err = usagef("--samples is from 1 to %d", bench.MaxSamples)
	case options.FilterExperiment && slices.ContainsFunc(options.Workloads, func(w bench.Workload) bool { return w != bench.Walk }):
		err = usagef("--filter-experiment has only the workload walk")
	}
	return options, err
}

func workloadNames() (names []string) {
	for _, workload := range bench.Workloads {
		names = append(names, string(workload))
	}
	return names
}

func parseWorkloads(list string) (workloads []bench.Workload, err error) {
	names := workloadNames()
	for name := range strings.SplitSeq(list, ",") {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("unknown workload %q%s; the choices are %s", name, display.Suggest(name, names), strings.Join(names, ", "))
		}
		if workload := bench.Workload(name); !slices.Contains(workloads, workload) {
			workloads = append(workloads, workload)
		}
	}
	return workloads, nil
}
