package main

import (
	"flag"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
)

// An axis is a flag of build for which compare takes a list.
type axis struct{ name, short, usage string }

var axes = [...]axis{
	{"format", "", "the formats, as a `LIST` with commas (default: erofs,squashfs)"},
	{"compress", "z", "a `LIST` of codecs, such as lz4,zstd:19"},
	{"block-size", "b", "a `LIST` of block or cluster sizes, such as 16k,64k"},
	{"xattr-layout", "", "a `LIST` of auto, inline and shared"},
	{"order", "", "a `LIST` of source, path, similarity and @FILE"},
	{"kernel", "", "a `LIST` of Linux versions that must mount the image"},
}

// The places in axes.
const (
	formatAxis = iota
	codecAxis
	_
	xattrAxis
)

var (
	bothFormats = []string{string(mkimg.EROFS), string(mkimg.SquashFS)}
	usualCodecs = map[string][]string{
		string(mkimg.EROFS):    {"none", "lz4", "lz4hc", "zstd", "lzma"},
		string(mkimg.SquashFS): {"lz4", "gzip", "zstd", "xz"},
	}
)

// variantFlags are build's, with lists for the axes.
func variantFlags() []cli.Flag {
	isSealing := func(f cli.Flag) bool { return f.(cli.CategorizableFlag).GetCategory() == sealCategory }
	flags := slices.DeleteFunc(buildFlags(), func(f cli.Flag) bool {
		name := f.Names()[0]
		return name == "output" || name == "json" || isSealing(f) || slices.ContainsFunc(axes[:], func(a axis) bool { return a.name == name })
	})
	for _, a := range axes {
		flags = append(flags, &cli.StringSliceFlag{Category: "Layouts to try:", Name: a.name, Aliases: strings.Fields(a.short), Usage: a.usage})
	}
	return append(flags, &cli.StringFlag{Name: "keep", Usage: "keep the images that it builds in `DIR`"})
}

// A variant is one layout to build.
type variant struct {
	values      [len(axes)]string // "" leaves the default
	options     mkimg.Options
	needsXattrs bool // without any it would repeat another
}

// flags returns the variant as flags of build.
func (v *variant) flags() string {
	var words []string
	for i, value := range v.values {
		if a := axes[i]; value != "" && a.short != "" {
			words = append(words, "-"+a.short, value)
		} else if value != "" {
			words = append(words, "--"+a.name, value)
		}
	}
	return strings.Join(words, " ")
}

func (v *variant) fileName() string {
	values := slices.DeleteFunc(slices.Clone(v.values[codecAxis:]), func(value string) bool { return value == "" })
	if len(values) == 0 {
		values = []string{"default"}
	}
	return strings.NewReplacer(":", "-", "/", "_", `\`, "_").Replace(strings.Join(values, "-")) + "." + v.values[formatAxis]
}

// chooseVariants leaves out a combination that cannot be built, such as EROFS with xz, as long as
// each of its values is in another.
func chooseVariants(c *cli.Context) ([]variant, error) {
	var lists [len(axes)][]string
	for i, a := range axes {
		for _, list := range c.StringSlice(a.name) {
			for value := range strings.SplitSeq(list, ",") {
				value = strings.TrimSpace(value)
				if value == "" {
					return nil, usagef("--%s: a value is empty", a.name)
				} else if !slices.Contains(lists[i], value) {
					lists[i] = append(lists[i], value)
				}
			}
		}
	}
	var built []variant
	refusals := map[[len(axes)]string]error{}
	candidates := combine(lists)
	for _, v := range candidates {
		var err error
		v.options, err = buildOptions(v.context(c))
		if err != nil {
			return nil, err
		}
		if !strings.HasPrefix(v.options.Compression, "xz") {
			v.options.SquashFS.Filters = nil // --xz-filters is for the layouts that can use it
		}
		refusals[v.values] = v.options.Check()
		if refusals[v.values] == nil {
			built = append(built, v)
		}
	}
	for _, v := range candidates {
		for i, value := range v.values {
			isBuilt := slices.ContainsFunc(built, func(b variant) bool { return b.values[i] == value })
			if len(built) == 0 || !isBuilt && len(lists[i]) > 0 {
				return nil, usagef("%s: %w", v.flags(), refusals[v.values])
			}
		}
	}
	return built, nil
}

// context returns c as build would see it, with one value for each axis.
func (v *variant) context(c *cli.Context) *cli.Context {
	set := flag.NewFlagSet("", flag.ContinueOnError)
	for i, a := range axes {
		set.String(a.name, "", "")
		if v.values[i] != "" {
			_ = set.Set(a.name, v.values[i]) // any string will do
		}
	}
	return cli.NewContext(c.App, set, c)
}

// combine returns every combination of the values, or the usual set if only formats are given.
func combine(lists [len(axes)][]string) (variants []variant) {
	if len(lists[formatAxis]) == 0 {
		lists[formatAxis] = bothFormats
	}
	if len(slices.Concat(lists[codecAxis:]...)) == 0 {
		for _, format := range lists[formatAxis] {
			for _, codec := range usualCodecs[format] {
				variants = append(variants, variant{values: [len(axes)]string{formatAxis: format, codecAxis: codec}})
			}
			for _, layout := range [...]mkimg.XattrLayout{mkimg.XattrsInline, mkimg.XattrsShared} {
				values := [len(axes)]string{formatAxis: format, codecAxis: "lz4", xattrAxis: string(layout)}
				variants = append(variants, variant{values: values, needsXattrs: true})
			}
		}
		return variants
	}
	variants = make([]variant, 1)
	for i, list := range lists {
		var longer []variant
		for _, v := range variants {
			for _, v.values[i] = range list {
				longer = append(longer, v)
			}
		}
		if len(list) > 0 {
			variants = longer
		}
	}
	return variants
}
