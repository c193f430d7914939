package main

import (
	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
)

// sourceFlags say how to read a SOURCE argument.
func sourceFlags() []cli.Flag {
	const category = "Sources:"
	limit := maxBytesFlag()
	limit.Category = category
	return []cli.Flag{
		limit,
		&cli.StringFlag{Category: category, Name: "tag", Usage: "pick the container image that has this `TAG`, name or digest"},
		&cli.StringFlag{Category: category, Name: "platform", Usage: "pick `OS/ARCH` or OS/ARCH/VARIANT from a container image"},
		&cli.BoolFlag{Category: category, Name: "aufs", Usage: "keep one layer as an overlayfs layer", DisableDefaultText: true},
		&cli.BoolFlag{Category: category, Name: "plain", DisableDefaultText: true,
			Usage: "take a container image as the directory or tar that it also is"},
	}
}

func openSources(c *cli.Context, paths []string) (sources []source.Source, err error) {
	options := source.Options{Tag: c.String("tag"), Platform: c.String("platform"), Aufs: c.Bool("aufs"), Plain: c.Bool("plain")}
	options.MaxBytes = maxBytes(c)
	for _, path := range paths {
		opened, err := mkimg.OpenSource(path, options)
		if err != nil {
			closeSources(sources)
			return nil, err
		}
		sources = append(sources, opened)
	}
	return sources, nil
}

func closeSources(sources []source.Source) {
	for _, s := range sources {
		_ = s.Close() // they were only read
	}
}
