package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/diff"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/read/verify"
)

func verifyCommand() *cli.Command {
	flags := append([]cli.Flag{ignoreFlag(), workersFlag(), jsonFlag()}, treeFlags()...)
	return &cli.Command{
		Name:      "verify",
		Usage:     "check an image, and that it equals its source",
		ArgsUsage: "IMAGE [SOURCE...]",
		Description: `It checks the structure, decodes all data and recomputes every xattr name filter.
With SOURCE, which is anything that build takes, it also compares the two as diff does.

Examples:
   mkimg verify root.erofs
   mkimg verify --ignore owner,mtime root.squashfs rootfs.tar`,
		Flags:  slices.Concat(flags, rootHashFlags(), sourceFlags()),
		Action: runVerify,
	}
}

// verifyReport is what verify --json prints.
type verifyReport struct {
	Image string `json:"image"`
	OK    bool   `json:"ok"`
	*verify.Report
	// Differences is null if there was no comparison: without SOURCE, or if the image is damaged.
	Differences []diff.Difference `json:"differences"`
	Verity      *sealReport       `json:"verity,omitempty"`
}

func runVerify(c *cli.Context) error {
	if err := wantArgs(c, 1, -1); err != nil {
		return err
	}
	options := verify.Options{Workers: workers(c), MaxBytes: maxBytes(c)}
	comparison, err := diffOptions(c)
	if err != nil {
		return err
	}
	root, err := rootHash(c)
	if err != nil {
		return err
	}
	sources, err := openSources(c, c.Args().Tail())
	if err != nil {
		return err
	}
	defer closeSources(sources)
	r := verifyReport{Image: c.Args().First()}
	img, err := openImage(c, r.Image)
	r.Verity = checkSeal(c, r.Image, img, root)
	if err != nil {
		return r.failedToOpen(c, err)
	}
	defer img.Close()
	if r.Report, err = verifyWithObjects(c, r.Image, img, options); err != nil {
		return err
	}
	r.Verity.addTo(r.Report)
	if len(sources) > 0 && r.ProblemCount == 0 {
		comparison.WholeSeconds = comparison.WholeSeconds || keepsWholeSeconds(img)
		if c.IsSet("objects") { // composefs splits them
			comparison.Ignore = append(comparison.Ignore, diff.Links)
		}
		image := []source.Source{source.Image(r.Image, img, source.Options{MaxBytes: options.MaxBytes})}
		if r.Differences, err = diff.Sources(c.Context, image, sources, comparison); err != nil {
			return err
		}
	}
	r.OK = r.ProblemCount == 0 && len(r.Differences) == 0
	return r.finish(c)
}

// failedToOpen gives --json and --root-hash their report also of an image that is too damaged to open.
func (r verifyReport) failedToOpen(c *cli.Context, err error) error {
	if !errors.Is(err, lookup.ErrCorrupt) && !errors.Is(err, mkimg.ErrNotImage) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	r.Report = &verify.Report{ProblemCount: 1, Problems: []verify.Finding{{Message: cmdline.WithFlags(err.Error())}}, Warnings: []verify.Warning{}}
	r.Verity.addTo(r.Report)
	if r.Verity != nil {
		return r.finish(c)
	}
	if c.Bool("json") {
		return cmp.Or(printJSON(c.App.Writer, r), err)
	}
	return err
}

func (r verifyReport) finish(c *cli.Context) (err error) {
	for i, problem := range r.Problems {
		r.Problems[i].Message = cmdline.WithFlags(problem.Message)
	}
	for _, w := range r.Warnings {
		if w.Count > 1 {
			w.Message += fmt.Sprintf(" (and %d more)", w.Count-1)
		}
		warn(c, w.String())
	}
	if c.Bool("json") {
		err = printJSON(c.App.Writer, r)
	} else {
		err = r.print(c)
	}
	switch {
	case err != nil:
		return err
	case r.ProblemCount > 0:
		return fmt.Errorf("%s has %s; the first: %s", r.Image, display.Count(r.ProblemCount, "problem", "problems"), r.Problems[0])
	case !r.OK:
		return fmt.Errorf("%s has %s from its source; the first: %s", r.Image,
			display.Count(len(r.Differences), "difference", "differences"), r.Differences[0].Line(imageSide, sourceSide))
	}
	return nil
}

const imageSide, sourceSide = "the image", "the source"

func (r verifyReport) print(c *cli.Context) error {
	var lines []string
	for _, problem := range r.Problems {
		lines = append(lines, problem.String())
	}
	if more := r.ProblemCount - int64(len(r.Problems)); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	for _, d := range r.Differences {
		lines = append(lines, d.Line(imageSide, sourceSide))
	}
	if r.OK {
		line := fmt.Sprintf("%s: ok: %s, %s, %s, %s", r.Image, r.Format, display.Count(r.Entries, "entry", "entries"),
			display.Count(r.Blocks, "compressed block", "compressed blocks"), display.Count(r.Filters, "filter word", "filter words"))
		if r.Verity != nil {
			line += "; every block matches the root hash"
		}
		if r.Differences != nil {
			line += "; equal to its source"
		}
		lines = append(lines, line)
	}
	return printLines(c, lines)
}

// printLines prints results that hold names from an image.
func printLines(c *cli.Context, lines []string) error {
	out, escape := bufio.NewWriter(c.App.Writer), display.Names(c.App.Writer)
	for _, line := range lines {
		_, _ = fmt.Fprintln(out, escape(line)) // out keeps the error
	}
	return out.Flush()
}
