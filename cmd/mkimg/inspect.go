package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	layouts "github.com/mkimg/mkimg/cmd/mkimg/internal/report"
	"github.com/mkimg/mkimg/internal/base/verity"
)

func inspectCommand() *cli.Command {
	return &cli.Command{
		Name:      "inspect",
		Usage:     "show where an image's bytes went, or how one file is stored",
		ArgsUsage: "IMAGE [PATH]",
		Description: `It shows the regions of the image, what dedupe and compression saved, the xattrs, the features
and the oldest Linux that mounts it. With PATH it shows that file's inode, filter word and extents.

Examples:
   mkimg inspect root.erofs
   mkimg inspect --html report.html root.squashfs
   mkimg inspect root.erofs /usr/bin/ping`,
		Flags:  append([]cli.Flag{htmlFlag(), jsonFlag(), maxBytesFlag()}, imageFlags()...),
		Action: runInspect,
	}
}

func runInspect(c *cli.Context) error {
	if err := cmp.Or(wantArgs(c, 1, 2), checkHTMLFlag(c)); err != nil {
		return err
	}
	if c.NArg() == 1 {
		inspection, err := examine(c, c.Args().First(), func(ctx context.Context, s layouts.Subject) (*layouts.Inspection, error) {
			inspection, err := layouts.Inspect(ctx, s)
			if err == nil {
				inspection.FindSeal(ctx, s)
			}
			return inspection, err
		})
		if err != nil {
			return err
		}
		return printPage(c, inspection)
	}
	if c.IsSet("html") {
		return usagef("--html shows a whole image, and does not go with a PATH")
	}
	file, err := examine(c, c.Args().First(), func(ctx context.Context, s layouts.Subject) (*layouts.File, error) {
		return layouts.InspectFile(ctx, s.Image, c.Args().Get(1))
	})
	if err != nil {
		return err
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, file)
	}
	return file.WriteText(c.App.Writer)
}

// examine opens an image as the flags say, and makes a report of it.
func examine[R any](c *cli.Context, path string, study func(context.Context, layouts.Subject) (*R, error)) (*R, error) {
	img, err := openImage(c, path)
	if err != nil {
		return nil, err
	}
	defer img.Close()
	result, err := study(c.Context, layouts.Subject{Name: path, Image: img, Offset: sizeOf(c, "offset"), MaxBytes: maxBytes(c)})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return result, nil
}

func htmlFlag() cli.Flag {
	return &cli.StringFlag{Name: "html", Usage: "also write a self-contained web page to `FILE`; with -, print only that"}
}

// checkHTMLFlag keeps a forgotten file name from costing the image that comes next on the line.
func checkHTMLFlag(c *cli.Context) error {
	switch path := c.String("html"); {
	case !c.IsSet("html"):
	case path == "":
		return usagef("--html: the value is empty")
	case path == "-" && c.Bool("json"):
		return usagef("--html - and --json do not go together")
	case path != "-":
		return checkPage(c, path, append(c.Args().Slice(), verity.SidePath(c.Args().First(), verity.TreeSuffix)))
	}
	return nil
}

type page interface {
	WriteText(io.Writer) error
	WriteHTML(io.Writer) error
}

func printPage(c *cli.Context, p page) error {
	path := c.String("html")
	if path == "-" {
		return p.WriteHTML(c.App.Writer)
	}
	if path != "" {
		var html bytes.Buffer
		if err := p.WriteHTML(&html); err != nil {
			return err
		}
		if err := saveFile(c, path, &html); err != nil {
			return err
		}
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, p)
	}
	return p.WriteText(c.App.Writer)
}
