package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/base/textfile"
)

func buildFlags() []cli.Flag {
	const layout, content = "Layout:", "Content:"
	text := func(category, name, usage string, aliases ...string) cli.Flag {
		return &cli.StringFlag{Category: category, Name: name, Usage: usage, Aliases: aliases}
	}
	list := func(name, usage string) cli.Flag {
		return &cli.StringSliceFlag{Category: content, Name: name, Usage: usage, KeepSpace: true}
	}
	toggle := func(category, name, usage string, aliases ...string) cli.Flag {
		return &cli.BoolFlag{Category: category, Name: name, Usage: usage, Aliases: aliases, DisableDefaultText: true}
	}
	return slices.Concat([]cli.Flag{
		text("", "output", "write the image to `IMAGE`; - is standard output", "o"),
		text("", "format", "the `FORMAT`: erofs, squashfs or composefs (default: squashfs for names such as .squashfs, .sqfs, .sqsh and .snap, else erofs)"),
		text("", "compress", "`CODEC[:LEVEL]`: none, lz4, lz4hc, zstd, gzip or deflate, lzma (EROFS), xz and lzo (SquashFS) "+
			"(default: lz4 for EROFS, zstd for SquashFS)", "z"),
		text("", "kernel", "the oldest Linux, as `X.Y`, that must mount the image (default: 6.1, or the first with the codec)"),
		&cli.IntFlag{Name: "jobs", Aliases: []string{"j"}, Usage: "use `N` workers; the image is the same for any", DefaultText: "all cores"},
		text("", "memory", "bound buffers and encoders to `SIZE`, with fewer workers if need be (default: half of the cgroup's limit or of the machine's memory)"),
		toggle("", "serial", "use the reference pipeline, without workers"),
		&cli.IntFlag{Name: "max-entries", Usage: "refuse sources with more than `N` entries", Value: source.DefaultMaxEntries},
		toggle("", "strict", "fail on anything that the image cannot hold"),
		toggle("", "quiet", "print warnings and errors only", "q"),
		jsonFlag(),

		text(layout, "block-size", "SquashFS's block, or EROFS's largest cluster: a `SIZE` from 4k to 1m (default: 128k, 64k)", "b"),
		&cli.Float64Flag{Category: layout, Name: "min-ratio", DefaultText: "1.02",
			Usage: "store raw what is predicted to shrink less than `R` times; 1 tries everything"},
		text(layout, "order", "the `ORDER` of file data: source, path, similarity, or @FILE for the paths in FILE first (default: source)"),
		text(layout, "compress-hints", "choose cluster size and codec by path, from the lines SIZE [INDEX] REGEX of `FILE`; "+
			"INDEX counts in a list such as -z lz4,lzma (EROFS)"),
		text(layout, "align", "keep the offset of unchanged data modulo `SIZE`, for updaters that compare blocks (SquashFS)"),
		text(layout, "xattr-layout", "the `PLACE` of xattr values: auto, inline or shared"),
		text(layout, "xz-filters", "the branch `FILTERS` that xz may use: none, auto, or a list such as x86,arm64 (default: none)"),
		toggle(layout, "no-fragments", "do not pack small files and tails together"),
		toggle(layout, "no-dedupe", "store equal data again"),
		toggle(layout, "no-xattr-filter", "write no xattr name filter (EROFS)"),
		text(layout, "label", "the volume `NAME` (EROFS)"),
		text(layout, "uuid", "the `UUID` (EROFS; default: from the content)"),

		text(content, "mtime", "give every entry this `TIME`: seconds since 1970, a date such as 2024-01-01 (in UTC), or RFC 3339"),
		toggle(content, "all-root", "the same as --owner 0:0"),
		text(content, "owner", "give every entry to `USER:GROUP`: numbers, or names from the source's /etc/passwd and /etc/group"),
		text(content, "file-contexts", "take SELinux labels from `FILE`, or with auto from the policy in the source"),
		text(content, "fs-config", "take owners, modes and capabilities from Android's canned fs_config `FILE`"),
		text(content, "product-out", "take them from Android's rule tables in the product folder `DIR`"),
		text(content, "mount-point", "look paths up in those tables as if mounted at `PATH` (default: /)"),
		text(content, "manifest", "set or add owners, modes, devices, links and xattrs from the mtree `FILE`"),
		list("setcap", "give a file capabilities: `PATH=CAPS`, as setcap spells them"),
		toggle(content, "plain-capabilities", "untie capabilities from the user namespace that they were set in"),
		list("exclude", "leave out the paths that match `GLOB`"),
		list("exclude-xattr", "leave out the xattrs that match `GLOB`"),
		toggle(content, "no-xattrs", "leave out all xattrs"),
		toggle(content, "one-file-system", "leave out what is mounted inside a source directory"),
		toggle(content, "no-hardlinks", "give every name an inode of its own"),
	}, sealFlags(), composefsFlags(), sourceFlags())
}

func buildOptions(c *cli.Context) (o mkimg.Options, err error) {
	o = mkimg.Options{
		Format: mkimg.Format(c.String("format")), Compression: c.String("compress"), MinRatio: c.Float64("min-ratio"),
		Jobs: c.Int("jobs"), Serial: c.Bool("serial"), Strict: c.Bool("strict"), MaxEntries: c.Int("max-entries"),
		NoFragments: c.Bool("no-fragments"), NoDedupe: c.Bool("no-dedupe"), NoXattrFilter: c.Bool("no-xattr-filter"),
		NoXattrs: c.Bool("no-xattrs"), XattrLayout: mkimg.XattrLayout(c.String("xattr-layout")),
		Order: mkimg.Order(c.String("order")), Label: c.String("label"), CompressHints: c.String("compress-hints"),
		FileContexts: c.String("file-contexts"), MountPoint: c.String("mount-point"), Manifest: c.String("manifest"),
		FSConfig: c.String("fs-config"), ProductOut: c.String("product-out"),
		NoHardlinks: c.Bool("no-hardlinks"), OneFileSystem: c.Bool("one-file-system"),
		Setcap: c.StringSlice("setcap"), PlainCapabilities: c.Bool("plain-capabilities"),
		Exclude: c.StringSlice("exclude"), ExcludeXattrs: c.StringSlice("exclude-xattr"),
	}
	// An empty value is most often a shell variable that was never set.
	for _, name := range [...]string{"format", "compress", "file-contexts", "fs-config", "product-out", "manifest", "compress-hints", "order", "objects"} {
		if c.IsSet(name) && c.String(name) == "" {
			return o, usagef("--%s: the value is empty", name)
		}
	}
	if c.Bool("all-root") {
		if c.IsSet("owner") {
			return o, usagef("--all-root and --owner do not go together")
		}
		o.Owner = new(mkimg.Owner)
	}
	setComposefs(c, &o)
	err = cmp.Or(
		parseFlag(c, "block-size", &o.BlockSize, parseBlockSize),
		parseFlag(c, "align", &o.SquashFS.Align, parseAlignment),
		parseFlag(c, "memory", &o.Memory, parseMemory),
		parseFlag(c, "kernel", &o.Kernel, kernel.Parse),
		setXZFilters(c, &o),
		setVerity(c, &o.Verity),
		parseFlag(c, "mtime", &o.Mtime, parseTime),
		setOwner(c, &o),
		parseFlag(c, "uuid", &o.UUID, display.ParseUUID))
	if err != nil {
		return o, err
	}
	if epoch := os.Getenv("SOURCE_DATE_EPOCH"); epoch != "" {
		seconds, err := strconv.ParseInt(epoch, 10, 64)
		if err != nil {
			return o, usagef("SOURCE_DATE_EPOCH: %q is not a number of seconds", epoch)
		}
		o.ClampTime = new(time.Unix(seconds, 0))
	}
	if list, ok := strings.CutPrefix(string(o.Order), "@"); ok {
		o.Order, o.Inputs = mkimg.OrderSource, append(o.Inputs, list)
		o.First, err = textfile.ReadList(list)
	}
	return o, err
}

// parseFlag sets *value if the flag was given.
func parseFlag[T any](c *cli.Context, name string, value *T, parse func(string) (T, error)) (err error) {
	if c.IsSet(name) {
		if *value, err = parse(c.String(name)); err != nil {
			return usagef("--%s: %w", name, err)
		}
	}
	return nil
}

func parseBlockSize(text string) (int, error) {
	size, err := display.ParseSize(text)
	if err == nil && (size <= 0 || size > math.MaxInt32) {
		err = fmt.Errorf("%s is not from 4k to 1m", text)
	}
	return int(size), err
}

func parseAlignment(text string) (int, error) {
	size, err := display.ParseSize(text)
	if err == nil && (size <= 0 || size > math.MaxInt32) {
		err = fmt.Errorf("%s is not from 512 to 1m", text)
	}
	return int(size), err
}

func parseMemory(text string) (int64, error) {
	size, err := display.ParseSize(text)
	if err == nil && size <= 0 {
		err = fmt.Errorf("%s is no memory at all", text)
	}
	return size, err
}

func parseTime(text string) (*time.Time, error) {
	if seconds, err := strconv.ParseInt(strings.TrimPrefix(text, "@"), 10, 64); err == nil {
		return new(time.Unix(seconds, 0)), nil
	}
	// A time without a zone is in UTC, so that the image does not depend on the host's.
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05 -0700", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if moment, err := time.Parse(layout, strings.Replace(strings.TrimSuffix(text, " UTC"), " ", "T", 1)); err == nil {
			return &moment, nil
		}
	}
	return nil, fmt.Errorf("%q is neither seconds nor a time such as 2026-01-31 or 2026-01-31T12:00:00Z", text)
}

// setOwner takes --owner, of which each half is a number or a name.
func setOwner(c *cli.Context, o *mkimg.Options) error {
	if !c.IsSet("owner") {
		return nil
	}
	user, group, _ := strings.Cut(c.String("owner"), ":")
	o.Owner = new(mkimg.Owner)
	if !parseAccount(user, &o.Owner.UID, &o.User) || !parseAccount(group, &o.Owner.GID, &o.Group) {
		return usagef("--owner: %q is not USER:GROUP, each a name or a number below 4294967295, such as root:root or 1000:1000", c.String("owner"))
	}
	return nil
}

func parseAccount(text string, id *uint32, name *string) (ok bool) {
	if strings.Trim(text, "-+0123456789") != "" {
		*name = text
		return !strings.Contains(text, ":")
	}
	number, err := strconv.ParseUint(text, 10, 32)
	*id = uint32(number)
	return err == nil && number != math.MaxUint32
}
