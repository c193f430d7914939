package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/overlay"
	"github.com/mkimg/mkimg/internal/read/verify"
)

func composefsFlags() []cli.Flag {
	const category = "Composefs:"
	return []cli.Flag{
		&cli.StringFlag{Category: category, Name: "objects", Usage: "put the files' data into the object store `DIR`; implies --format composefs"},
		&cli.BoolFlag{Category: category, Name: "keep-hardlinks", DisableDefaultText: true,
			Usage: "keep hard links, as mkcomposefs does from a dump but not from a directory"},
	}
}

func setComposefs(c *cli.Context, o *mkimg.Options) {
	o.Composefs = mkimg.ComposefsOptions{Objects: c.String("objects"), KeepHardLinks: c.Bool("keep-hardlinks")}
	if o.Format == "" && o.Composefs.Objects != "" {
		o.Format = mkimg.Composefs
	}
	if o.Format != mkimg.Composefs && slices.ContainsFunc(c.Args().Slice(), isComposefs) {
		o.Composefs.Objects = "" // the store is only read
	}
	if o.Format == mkimg.Composefs && o.Composefs.Objects == "" {
		warn(c, "without --objects the files' data is only hashed, and stored nowhere")
	}
}

func isComposefs(path string) bool {
	image, err := mkimg.Open(path, mkimg.OpenOptions{})
	if err != nil {
		return false
	}
	defer image.Close()
	head, _ := image.Storage().Bytes(0, len(overlay.ComposefsMagic)) // whoever reads it next reports a failure
	return string(head) == overlay.ComposefsMagic
}

// verifyWithObjects checks img. With --objects that is a view, so the image under it is checked first.
func verifyWithObjects(c *cli.Context, path string, img *lookup.Image, options verify.Options) (*verify.Report, error) {
	if c.String("objects") == "" {
		return verify.Image(c.Context, img, options)
	}
	open := openOptions(c)
	open.Objects = ""
	alone, err := mkimg.Open(path, open)
	if err != nil {
		return nil, err
	}
	defer alone.Close()
	structure, err := verify.Image(c.Context, alone, options)
	if err != nil || structure.ProblemCount > 0 {
		return structure, err
	}
	report, err := verify.Image(c.Context, img, options)
	if err == nil {
		report.Filters, report.Blocks = structure.Filters, structure.Blocks
	}
	return report, err
}
