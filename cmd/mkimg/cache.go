package main

import (
	"cmp"
	"fmt"
	"os"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/build/cache"
)

// The variables that set the cache where there are no flags for it.
const cacheVariable, cacheSizeVariable = "MKIMG_CACHE", "MKIMG_CACHE_SIZE"

func cacheFlags(category string) []cli.Flag {
	size := sizeFlag("cache-size", "trim the cache to `SIZE`", "$"+cacheSizeVariable+", or 10g")
	size.Category = category
	return []cli.Flag{
		&cli.StringFlag{Category: category, Name: "cache", DefaultText: "$" + cacheVariable + ", or none",
			Usage: "keep compressed data in `DIR`, so that a rebuild compresses only what changed"},
		size,
	}
}

// cacheOptions takes the flags, of a command that has them, before the environment. --cache= turns the cache off.
func cacheOptions(c *cli.Context) (o mkimg.CacheOptions, err error) {
	o.Dir, o.MaxBytes = os.Getenv(cacheVariable), cache.DefaultLimit
	if c.IsSet("cache") {
		o.Dir = c.String("cache")
	}
	if c.IsSet("cache-size") {
		o.MaxBytes = sizeOf(c, "cache-size")
	} else if text := os.Getenv(cacheSizeVariable); text != "" && o.Dir != "" {
		if o.MaxBytes, err = display.ParseSize(text); err != nil {
			return o, usagef("%s: %w", cacheSizeVariable, err)
		}
	}
	if c.IsSet("cache-size") && o.Dir == "" && c.Command.Name != "cache" {
		return o, usagef("--cache-size needs --cache or %s", cacheVariable)
	}
	if o.MaxBytes == 0 && c.Command.Name != "cache" { // the library would take it for the default
		o.MaxBytes = 1
	}
	return o, nil
}

func cacheCommand() *cli.Command {
	return &cli.Command{
		Name:      "cache",
		Usage:     "show, trim or empty the cache of compressed data",
		ArgsUsage: "[show|trim|clear] [DIR]",
		Description: `DIR, or --cache, defaults to $MKIMG_CACHE. Every build trims the cache too. Only the files that mkimg wrote there are counted or removed.

Examples:
   mkimg cache ~/.cache/mkimg-units
   mkimg cache trim --cache-size 2g
   mkimg cache clear`,
		Flags:  append(cacheFlags(""), jsonFlag()),
		Action: runCache,
	}
}

// cacheReport is what cache --json prints.
type cacheReport struct {
	Dir        string    `json:"dir"`
	Files      int       `json:"files"`
	Bytes      int64     `json:"bytes"`
	FreedBytes int64     `json:"freed_bytes"`
	LastUse    time.Time `json:"last_use,omitzero"`
}

func runCache(c *cli.Context) error {
	o, err := cacheOptions(c)
	if err != nil {
		return err
	}
	action, args := "show", c.Args().Slice()
	if first := c.Args().First(); first == "show" || first == "trim" || first == "clear" {
		action, args = first, args[1:]
	} else if c.IsSet("cache-size") {
		action = "trim"
	}
	if len(args) == 1 && !c.IsSet("cache") {
		if _, err := os.Stat(args[0]); err != nil && c.NArg() == 1 {
			return usagef("%q is neither a folder nor one of show, trim and clear", args[0])
		}
		o.Dir, args = args[0], nil
	}
	if len(args) > 0 || o.Dir == "" {
		return usagef("usage: mkimg cache %s; without DIR, %s must be set", c.Command.ArgsUsage, cacheVariable)
	}
	before, err := cache.Measure(o.Dir)
	if limit, trims := map[string]int64{"trim": o.MaxBytes, "clear": 0}[action]; trims && err == nil {
		err = cache.Trim(o.Dir, limit)
	}
	after, afterErr := cache.Measure(o.Dir)
	if err := cmp.Or(err, afterErr); err != nil {
		return err
	}
	r := cacheReport{o.Dir, after.Files, after.Bytes, max(before.Bytes-after.Bytes, 0), after.LastUse}
	if c.Bool("json") {
		return printJSON(c.App.Writer, r)
	}
	line := fmt.Sprintf("%s: %s in %s", r.Dir, display.Size(r.Bytes), display.Count(r.Files, "file", "files"))
	if action != "show" {
		line += ", " + display.Size(r.FreedBytes) + " freed"
	} else if r.Files > 0 {
		line += ", last used " + r.LastUse.Format(time.DateTime)
	}
	return printLines(c, []string{line})
}
