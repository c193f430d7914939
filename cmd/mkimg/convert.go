package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/convert"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/registry"
)

func convertCommand() *cli.Command {
	return &cli.Command{
		Name:      "convert",
		Usage:     "turn a container image into one with EROFS layers",
		ArgsUsage: "SOURCE DEST",
		Description: `SOURCE is a container image, on disk or as docker://REF. DEST is oci:DIR[:TAG] or docker://REF, and
may be left out with --layer-cache. Without --platform, every platform is converted.

Examples:
   mkimg convert app.tar oci:images:app
   mkimg convert -z zstd docker://registry.example/app:1 docker://registry.example/app:1-erofs`,
		Flags:  convertFlags(),
		Action: runConvert,
	}
}

// layerFlags are those of build that mean the same for one layer as for a whole tree. Flags that
// name paths do not: most layers lack the path.
var layerFlags = strings.Fields(`compress kernel jobs memory max-entries strict quiet json
	block-size min-ratio xattr-layout no-fragments no-dedupe no-xattr-filter label
	mtime all-root owner file-contexts mount-point plain-capabilities exclude-xattr no-xattrs
	verity verity-salt sign-key sign-cert max-bytes tag platform plain-http cert-dir registry-timeout`)

func convertFlags() []cli.Flag {
	flags := slices.DeleteFunc(buildFlags(), func(flag cli.Flag) bool { return !slices.Contains(layerFlags, flag.Names()[0]) })
	usages := map[string]string{
		"compress": "`CODEC[:LEVEL]`: none, lz4, lz4hc, zstd, deflate or lzma (default: lz4)",
		"verity":   "put a dm-verity tree after each layer; `WHERE` is append",
	}
	for _, flag := range flags {
		if text, ok := flag.(*cli.StringFlag); ok {
			text.Usage = cmp.Or(usages[text.Name], text.Usage)
		}
	}
	return append(append(flags, cacheFlags("Cache:")...),
		&cli.StringFlag{Name: "layer-cache", Usage: "also put the layers into `DIR`, for containerd's layer_content_caches"},
		&cli.StringFlag{Name: "blobs-from", DefaultText: "SOURCE's",
			Usage: "have the registry link the layers that its repository `REF` has, instead of uploading them"})
}

// convertReport is what convert --json prints.
type convertReport struct {
	Destination string `json:"destination"`
	*convert.Report
	Seconds float64 `json:"seconds"`
}

func runConvert(c *cli.Context) error {
	start, bar := time.Now(), newPassingBar(c)
	defer bar.clear()
	job, err := convertJob(c, bar)
	if err != nil {
		return err
	}
	defer job.Source.Close()
	report, err := job.Run(c.Context)
	bar.clear()
	switch {
	case errors.Is(err, source.ErrNotContainer):
		return fmt.Errorf("%s is %w; mkimg build makes an image of it", c.Args().First(), err)
	case errors.Is(err, mkimg.ErrOptions):
		return usageError{err}
	case err != nil:
		return err
	}
	for _, warning := range report.Warnings {
		warn(c, warning.String())
	}
	r := convertReport{c.Args().Get(1), report, time.Since(start).Seconds()}
	if c.Bool("json") {
		return printJSON(c.App.Writer, r)
	}
	if c.Bool("quiet") {
		return nil
	}
	name := display.Names(c.App.Writer)(cmp.Or(r.Destination, job.LayerCache))
	_, err = fmt.Fprint(c.App.Writer, report.Text(name, r.Destination != "", r.Seconds))
	return err
}

func convertJob(c *cli.Context, bar *passingBar) (job convert.Job, err error) {
	job.LayerCache = c.String("layer-cache")
	if c.IsSet("layer-cache") && job.LayerCache == "" {
		return job, usagef("--layer-cache: the value is empty")
	}
	if c.NArg() != 2 && (c.NArg() != 1 || job.LayerCache == "") {
		return job, usagef("usage: mkimg convert [FLAGS] %s", c.Command.ArgsUsage)
	}
	if job.Options, err = buildOptions(c); err != nil {
		return job, err
	}
	job.Options.Progress = func(p mkimg.Progress) { bar.update(p.Bytes, p.Total) }
	if job.Options.Verity.Placement == mkimg.VeritySeparate {
		return job, usagef("--verity separate: a layer has no files beside it; use --verity append")
	}
	if err := convert.CheckOptions(c.Context, job.Options); errors.Is(err, mkimg.ErrOptions) {
		return job, usageError{err}
	} else if err != nil {
		return job, err
	}
	if job.Options.Cache, err = cacheOptions(c); err != nil {
		return job, err
	}
	if job.Source, err = openSource(c, c.Args().First(), bar); err != nil {
		return job, err
	}
	if job.Destination, err = openDestination(c, c.Args().First(), c.Args().Get(1)); err != nil {
		_ = job.Source.Close() // it was not even read
	}
	return job, err
}

func openDestination(c *cli.Context, from, to string) (convert.Destination, error) {
	if c.IsSet("blobs-from") && !strings.HasPrefix(to, registry.Prefix) {
		return nil, usagef("--blobs-from needs a registry as DEST")
	}
	layout, isLayout := strings.CutPrefix(to, "oci:")
	dir, tag, _ := strings.Cut(layout, ":")
	switch {
	case c.NArg() == 1:
		return nil, nil
	case isLayout && dir != "":
		sourcePath, _ := withoutTransport(from)
		return convert.ToLayout(c.Context, dir, cmp.Or(tag, "latest"), sourcePath)
	case !strings.HasPrefix(to, registry.Prefix):
		return nil, usagef("DEST is oci:DIR[:TAG] or docker://REF, not %q", to)
	}
	repository, err := openRepository(c, to, nil)
	if err != nil {
		return nil, err
	}
	destination := convert.ToRegistry{Repository: repository}
	if c.IsSet("blobs-from") || strings.HasPrefix(from, registry.Prefix) {
		destination.BlobsFrom, err = openRepository(c, cmp.Or(c.String("blobs-from"), from), nil)
	}
	return destination, err
}
