package main

import (
	"cmp"
	"runtime"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/read/extract"
)

// imageFlags say how to read an IMAGE argument.
func imageFlags() []cli.Flag {
	return []cli.Flag{
		sizeFlag("offset", "the image starts `SIZE` bytes into the file", ""),
		&cli.Uint64Flag{Name: "max-entries", Usage: "refuse an image with more than `N` entries", DefaultText: "by the image's size"},
	}
}

// treeFlags are imageFlags for a command that is about the files, and not the image's layout.
func treeFlags() []cli.Flag {
	return append(imageFlags(), &cli.StringFlag{Name: "objects", Usage: "take a composefs image's data from the object store `DIR`"})
}

func maxBytesFlag() *cli.GenericFlag {
	return sizeFlag("max-bytes", "refuse an image that expands to more than `SIZE`", "16g + 1000 times the image")
}

// maxBytes returns the value of maxBytesFlag, or 0.
func maxBytes(c *cli.Context) int64 { return sizeOf(c, "max-bytes") }

func workersFlag() cli.Flag {
	return &cli.UintFlag{Name: "jobs", Aliases: []string{"j"}, Usage: "use `N` workers", DefaultText: "all cores"}
}

func switchFlag(name, usage string, aliases ...string) cli.Flag {
	return &cli.BoolFlag{Name: name, Aliases: aliases, Usage: usage, DisableDefaultText: true}
}

// mostWorkers keeps a mistyped --jobs from taking all memory.
const mostWorkers = 1024

func workers(c *cli.Context) int {
	return cmp.Or(int(min(c.Uint("jobs"), mostWorkers)), runtime.GOMAXPROCS(0))
}

func openOptions(c *cli.Context) mkimg.OpenOptions {
	return mkimg.OpenOptions{Offset: sizeOf(c, "offset"), Objects: c.String("objects"), Options: lookup.Options{
		MaxEntries: int64(min(c.Uint64("max-entries"), 1<<62)),
		Workers:    workers(c),
		NoFilter:   c.Bool("no-filter"),
	}}
}

func openImage(c *cli.Context, path string) (*lookup.Image, error) {
	if path == "-" {
		path = "/dev/stdin" // which works if that is a file
	}
	return mkimg.Open(path, openOptions(c))
}

// pathArgs returns the arguments after the image, with their globs expanded. One that matches
// nothing stays as it is, for the command to report.
func pathArgs(c *cli.Context, img *lookup.Image) (paths []string) {
	for _, pattern := range c.Args().Tail() {
		matches, err := extract.Expand(img, pattern)
		if err != nil {
			matches = []string{pattern}
		}
		paths = append(paths, matches...)
	}
	return paths
}

// failures lets a command go on after an error, as ls and cat do.
type failures struct {
	c      *cli.Context
	failed bool
}

func (f *failures) add(err error) {
	if err != nil {
		f.failed = true
		report(f.c.App.ErrWriter, err)
	}
}

func (f *failures) status() error {
	if f.failed {
		return exitStatus(exitFailed)
	}
	return nil
}
