package mksquashfs

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/common/codec"
)

// compressor gathers -comp and the -X options, which may come before it.
type compressor struct {
	name       string
	given      []string // the -X options
	level      int      // or -1
	extreme    bool
	fastLZO    bool
	filters    codec.Filters
	dictionary string
	model      codec.LiteralModel
}

func newCompressor() compressor {
	return compressor{name: "gzip", level: -1, model: codec.LiteralModel{ContextBits: 3, PositionBits: 2}}
}

// codecOptions lists the -X options of each compressor.
var codecOptions = map[string][]string{
	"gzip": {"-Xcompression-level"},
	"zstd": {"-Xcompression-level"},
	"lzo":  {"-Xcompression-level", "-Xalgorithm"},
	"lz4":  {"-Xhc"},
	"xz":   {"-Xbcj", "-Xdict-size", "-Xpreset", "-Xe", "-Xlc", "-Xlp", "-Xpb"},
}

// lzoIsFast lists LZO's encoders. The four fast ones differ only in the size of a hash table.
var lzoIsFast = map[string]bool{"lzo1x_1": true, "lzo1x_1_11": true, "lzo1x_1_12": true, "lzo1x_1_15": true, "lzo1x_999": false}

func (c *compressor) isGiven() bool { return c.name != "gzip" || len(c.given) > 0 }

func (c *compressor) flags() cflag.Set {
	f := cflag.Set{
		"-Xcompression-level": cflag.Number(&c.level, 1, 22),
		"-Xalgorithm":         cflag.Choice(&c.fastLZO, lzoIsFast),
		"-Xhc":                cflag.NoEffect(), // settle finds it in given
		"-Xbcj":               cflag.Valued(c.addFilters),
		"-Xdict-size":         cflag.Text(&c.dictionary),
		"-Xpreset":            cflag.Number(&c.level, 0, 9),
		"-Xe":                 cflag.Sets(&c.extreme, true),
		"-Xlc":                cflag.Number(&c.model.ContextBits, 0, 4),
		"-Xlp":                cflag.Number(&c.model.LiteralPositionBits, 0, 4),
		"-Xpb":                cflag.Number(&c.model.PositionBits, 0, 4),
	}
	for name, option := range f {
		f[name] = cflag.Flag{Value: option.Value, Set: func(value string) error {
			c.given = append(c.given, name)
			return option.Set(value)
		}}
	}
	names := make(map[string]string)
	for name := range codecOptions {
		names[name] = name
	}
	f["-comp"] = cflag.Choice(&c.name, names)
	return f
}

func (c *compressor) addFilters(list string) error {
	var filter codec.Filters
	one := cflag.Choice(&filter, map[string]codec.Filters{
		"x86": codec.FilterX86, "powerpc": codec.FilterPowerPC, "ia64": codec.FilterIA64, "arm": codec.FilterARM,
		"armthumb": codec.FilterARMThumb, "sparc": codec.FilterSPARC, "arm64": codec.FilterARM64, "riscv": codec.FilterRISCV,
	})
	for name := range strings.SplitSeq(list, ",") {
		if err := one.Set(name); err != nil {
			return err
		}
		c.filters |= filter
	}
	return nil
}

func (c *compressor) settle(o *mkimg.Options) error {
	for _, name := range c.given {
		if !slices.Contains(codecOptions[c.name], name) {
			return fmt.Errorf("%s is not an option of %s", name, c.name)
		}
	}
	switch {
	case c.name == "xz":
		return c.settleXZ(o)
	case slices.Contains(c.given, "-Xhc"):
		o.Compression = "lz4hc"
	case c.fastLZO && c.level >= 0:
		return errors.New("-Xcompression-level applies only to lzo1x_999")
	case c.fastLZO:
		o.Compression = "lzo:0"
	case c.level >= 0:
		o.Compression = c.name + ":" + strconv.Itoa(c.level)
	default:
		o.Compression = c.name // mkimg's default levels are mksquashfs's
	}
	return nil
}

func (c *compressor) settleXZ(o *mkimg.Options) (err error) {
	const usualPreset, extremePresets = 6, 100
	level := c.level
	if level < 0 {
		level = usualPreset
	}
	if c.extreme {
		level += extremePresets
	}
	o.Compression, o.SquashFS.Filters = "xz:"+strconv.Itoa(level), &c.filters
	if slices.ContainsFunc(c.given, func(name string) bool { return name == "-Xlc" || name == "-Xlp" || name == "-Xpb" }) {
		o.SquashFS.Model = &c.model
	}
	if c.dictionary != "" {
		if o.SquashFS.Dictionary, err = parseDictionary(c.dictionary, o.BlockSize); err != nil {
			return fmt.Errorf("-Xdict-size: %w", err)
		}
	}
	return nil
}

func parseDictionary(text string, blockSize int) (int, error) {
	digits, relative := strings.CutSuffix(text, "%")
	if !relative {
		return cflag.ParseSize(text)
	}
	// The percentages that make a valid size, such as 37.5, are exact in binary.
	percent, err := strconv.ParseFloat(digits, 64)
	if size := int(percent * float64(blockSize) / 100); err == nil && percent <= 100 && size > 0 {
		return size, nil
	}
	return 0, fmt.Errorf("%q is not a percentage up to 100", text)
}

// SetCompressor applies -comp and -X options to o, whose BlockSize is set.
func SetCompressor(o *mkimg.Options, args []string) (err error) {
	c := newCompressor()
	for flags := c.flags(); len(args) > 0; {
		if args, err = flags.Apply(args[0], args[1:]); err != nil {
			return err
		}
	}
	return c.settle(o)
}
