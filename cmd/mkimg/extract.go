package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/internal/read/extract"
)

func extractCommand() *cli.Command {
	return &cli.Command{
		Name:      "extract",
		Usage:     "unpack an image into a directory, or as a tar",
		ArgsUsage: "IMAGE DIR|TAR [PATH...]",
		Description: `It restores owners, modes, times, xattrs, devices, hard links and holes, and says what it could not.
It replaces what DIR has under the image's names, and never writes outside DIR.

TAR is a name that ends in .tar, .tar.gz, .tgz or .tar.zst, or - for standard output. A tar keeps all that without root.

With PATHs, which may be globs, it takes only those and the way to them.

Examples:
   mkimg extract --manifest root.mtree root.erofs rootfs
   mkimg extract root.erofs out /etc /usr/bin/ping
   mkimg extract root.squashfs rootfs.tar`,
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "manifest", Usage: "save all metadata in `FILE`, for build --manifest"},
			switchFlag("strict", "fail if anything could not be restored"),
			switchFlag("stubs", "write a file whose data is elsewhere, as in composefs, the way it is stored: zeros and overlayfs's xattrs"),
			workersFlag(), jsonFlag(), maxBytesFlag(),
		}, treeFlags()...),
		Action: runExtract,
	}
}

func runExtract(c *cli.Context) error {
	if err := checkExtractArgs(c); err != nil {
		return err
	}
	dest := c.Args().Get(1)
	compress, err := tarCompressor(dest)
	if err != nil {
		return err
	}
	defer collectLate()()
	img, err := openImage(c, c.Args().First())
	if err != nil {
		return err
	}
	defer img.Close()
	plan, err := planExtraction(c, img)
	if err != nil {
		return err
	}
	if err := checkExtractOutputs(c, plan, compress != nil); err != nil {
		return err
	}
	// The manifest comes first: afterwards its path might lead through a symlink of the image.
	if manifest := c.String("manifest"); manifest != "" {
		if err := saveWith(c, manifest, plan.WriteManifest); err != nil {
			return err
		}
	}
	var result *extract.Result
	if compress != nil {
		result, err = writeTar(c, plan, dest, compress)
	} else {
		plan.KeepReadable = c.IsSet("manifest") && os.Geteuid() != 0
		result, err = plan.WriteDirectory(c.Context, dest, workers(c))
	}
	if err != nil {
		return err
	}
	return reportExtraction(c, result)
}

// collectLate keeps the collector away from a small heap. The plan only grows, so there is little to free.
func collectLate() (undo func()) {
	ballast := make([]byte, 32<<20) // never touched, so it takes no memory
	return func() { runtime.KeepAlive(ballast) }
}

func checkExtractArgs(c *cli.Context) error {
	if err := wantArgs(c, 2, -1); err != nil {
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
	return nil
}

// tarCompressor returns nil if dest is to be a directory.
func tarCompressor(dest string) (extract.Compressor, error) {
	if dest == "-" {
		return extract.CompressorFor(".tar")
	}
	if info, err := os.Stat(dest); err == nil && info.IsDir() {
		return nil, nil
	}
	compress, err := extract.CompressorFor(dest)
	if err != nil {
		return nil, usagef("%s: %w; for others, give - and pipe it to the compressor", dest, err)
	}
	return compress, nil
}

func writeTar(c *cli.Context, plan *extract.Plan, dest string, compress extract.Compressor) (result *extract.Result, err error) {
	if dest == "-" {
		return plan.WriteTar(c.Context, c.App.Writer)
	}
	err = saveWith(c, dest, func(w io.Writer) (err error) {
		result, err = plan.WriteCompressedTar(c.Context, w, compress)
		return err
	})
	return result, err
}

func planExtraction(c *cli.Context, img *lookup.Image) (plan *extract.Plan, err error) {
	options := extract.Options{MaxBytes: maxBytes(c), Stubs: c.Bool("stubs")}
	options.Wanted, err = extract.Paths(img, c.Args().Slice()[2:])
	if err != nil {
		return nil, err
	}
	plan, err = extract.NewPlan(c.Context, img, options)
	if errors.Is(err, extract.ErrDataElsewhere) {
		err = fmt.Errorf("%w; --stubs extracts such files as zeros", err)
	}
	return plan, err
}

// checkExtractOutputs makes sure that nothing replaces the image, or the manifest once it is written.
func checkExtractOutputs(c *cli.Context, plan *extract.Plan, toTar bool) error {
	image, dest, manifest := c.Args().First(), c.Args().Get(1), c.String("manifest")
	if err := cmp.Or(checkOutput(c, manifest, image), checkNoArchive("manifest", manifest)); err != nil {
		return err
	}
	switch {
	case dest == "-":
		return checkOutput(c, outfile.Stdout, image)
	case toTar && dest == manifest:
		return usagef("--manifest and the tar are the same file")
	case toTar:
		return checkOutput(c, dest, image, manifest)
	}
	return cmp.Or(plan.CheckSpares(dest, image), plan.CheckSpares(dest, manifest))
}

func reportExtraction(c *cli.Context, result *extract.Result) error {
	for _, warning := range result.Warnings {
		warn(c, warning.String())
	}
	lost := result.Losses() > 0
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
