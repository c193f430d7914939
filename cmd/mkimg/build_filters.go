package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/squashfs"
)

// setXZFilters reads --xz-filters, once o.Kernel is set.
func setXZFilters(c *cli.Context, o *mkimg.Options) error {
	switch c.String("xz-filters") {
	case "none":
		return nil
	case "auto":
		o.SquashFS.Filters = new(squashfs.CommonFilters(o.Kernel))
		return nil
	}
	return parseFlag(c, "xz-filters", &o.SquashFS.Filters, parseXZFilters)
}

func parseXZFilters(list string) (*codec.Filters, error) {
	var names []string // by bit
	for filter := codec.FilterX86; filter <= codec.FilterRISCV; filter <<= 1 {
		names = append(names, filter.String())
	}
	var filters codec.Filters
	for name := range strings.SplitSeq(list, ",") {
		bit := slices.Index(names, strings.TrimSpace(name))
		if bit < 0 {
			return nil, fmt.Errorf("unknown filter %q%s; give none, auto, or a list of %s",
				name, display.Suggest(name, names), strings.Join(names, ", "))
		}
		filters |= 1 << bit
	}
	return &filters, nil
}
