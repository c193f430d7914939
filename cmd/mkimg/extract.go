package main

import (
	"cmp"
	"errors"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/read/extract"
)

func extractCommand() *cli.Command {
	return &cli.Command{
		Name:      "extract",
		Usage:     "unpack an image into a directory, or as a tar",
		ArgsUsage: "IMAGE DIR",
		Description: `It restores owners, modes, times, xattrs, devices, hard links and holes, and says what it could not.
It replaces what DIR has under the image's names, and never writes outside DIR.
DIR - writes a pax tar to standard output, which keeps all that without root.

Examples:
   mkimg extract --manifest root.mtree root.erofs rootfs
   mkimg extract root.squashfs - | zstd > rootfs.tar.zst`,
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "manifest", Usage: "save all metadata in `FILE`, for build --manifest"},
			switchFlag("strict", "fail if anything could not be restored"),
			workersFlag(), jsonFlag(), maxBytesFlag(),
		}, imageFlags()...),
		Action: runExtract,
	}
}

func runExtract(c *cli.Context) error {
	if err := checkExtractArgs(c); err != nil {
		return err
	}
	var maxBytes int64
	if err := parseFlag(c, "max-bytes", &maxBytes, display.ParseSize); err != nil {
		return err
	}
	img, err := openImage(c, c.Args().First())
	if err != nil {
		return err
	}
	defer img.Close()
	plan, err := extract.NewPlan(c.Context, img, maxBytes)
	if err != nil {
		return err
	}
	// The manifest comes first: afterwards its path might lead through a symlink of the image.
	if err := saveManifest(plan, c.String("manifest")); err != nil {
		return err
	}
	plan.KeepReadable = c.IsSet("manifest") && os.Geteuid() != 0
	var result *extract.Result
	if dir := c.Args().Get(1); dir == "-" {
		result, err = plan.WriteTar(c.Context, c.App.Writer)
	} else {
		result, err = plan.WriteDirectory(c.Context, dir, workers(c))
	}
	if err != nil {
		return err
	}
	return reportExtraction(c, result)
}

func checkExtractArgs(c *cli.Context) error {
	if err := wantArgs(c, 2, 2); err != nil {
		return err
	}
	switch dir := c.Args().Get(1); {
	case dir == "":
		return usagef("DIR is empty; the current directory is .")
	case dir == "-" && c.Bool("json"):
		return usagef("--json and the tar would both go to standard output")
	case dir == "-" && display.IsTerminal(c.App.Writer):
		return usagef("standard output is a terminal; send the tar to a file or a pipe")
	}
	image, imageErr := os.Stat(c.Args().First())
	manifest, manifestErr := os.Stat(c.String("manifest"))
	if imageErr == nil && manifestErr == nil && os.SameFile(image, manifest) {
		return usagef("--manifest would overwrite the image")
	}
	return nil
}

func saveManifest(plan *extract.Plan, path string) error {
	if path == "" {
		return nil
	}
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	return cmp.Or(plan.WriteManifest(f), f.Close())
}

func reportExtraction(c *cli.Context, result *extract.Result) error {
	for _, warning := range result.Warnings {
		warn(c, warning.String())
	}
	lost := len(result.Warnings) > 0
	if lost && !c.IsSet("manifest") {
		warn(c, "--manifest FILE saves all of that, for mkimg build --manifest FILE")
	}
	if c.Bool("json") {
		if err := printJSON(c.App.Writer, result); err != nil {
			return err
		}
	}
	if lost && c.Bool("strict") {
		return errors.New("not everything was restored (--strict)")
	}
	return nil
}
