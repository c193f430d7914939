package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/plan"
	"github.com/mkimg/mkimg/internal/base/display"
)

// plannedFlags are the flags of build that plan takes too, and passes on in its advice.
var plannedFlags = []string{"block-size", "kernel", "jobs"}

func planCommand() *cli.Command {
	shared := slices.DeleteFunc(buildFlags(), func(f cli.Flag) bool { return !slices.Contains(plannedFlags, f.Names()[0]) })
	return &cli.Command{
		Name:      "plan",
		Usage:     "predict size and time for each codec, and whether compressing pays",
		ArgsUsage: "--throughput RATE SOURCE...",
		Description: `From samples of the source, it predicts how long an image takes to reach a link or a disk.

Examples:
   mkimg plan --throughput 100MB/s rootfs/
   mkimg plan --throughput 1Gbit/s --format squashfs -z lz4,zstd:3,xz rootfs.tar`,
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "throughput", Usage: "the `RATE` of the link or disk, such as 100MB/s, 95MiB/s or 1Gbit/s"},
			&cli.StringFlag{Name: "format", Value: "erofs", Usage: "the `FORMAT`: erofs or squashfs"},
			&cli.StringFlag{Name: "compress", Aliases: []string{"z"}, Usage: "the `CODECS` to predict, with commas between (default: the usual ones)"},
			jsonFlag(),
		}, shared, sourceFlags()),
		Action: runPlan,
	}
}

// planReport is what plan --json prints.
type planReport struct {
	*plan.Plan
	Flags []string `json:"flags"`
}

func runPlan(c *cli.Context) error {
	if !c.IsSet("throughput") || c.NArg() == 0 {
		return usagef("usage: mkimg plan [FLAGS] %s", c.Command.ArgsUsage)
	}
	var rate float64
	options, err := buildOptions(c)
	if err = cmp.Or(err, parseFlag(c, "throughput", &rate, parseRate)); err != nil {
		return err
	}
	compressions, err := plannedCompressions(options)
	if err != nil {
		return err
	}
	sources, err := openSources(c, c.Args().Slice())
	if err != nil {
		return err
	}
	defer closeSources(sources)
	made, err := plan.Make(c.Context, options, compressions, rate, sources...)
	if err != nil {
		return err
	}
	report := planReport{made, []string{"--format", string(made.Format), "-z", made.Fastest}}
	for _, name := range plannedFlags {
		if c.IsSet(name) {
			report.Flags = append(report.Flags, "--"+name, c.String(name))
		}
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, report)
	}
	_, err = io.WriteString(c.App.Writer, report.String())
	return err
}

// plannedCompressions returns the codecs that were asked for, or else the usual ones that suit the
// other options.
func plannedCompressions(o mkimg.Options) (compressions []string, err error) {
	asked := o.Compression
	usual := "none,lz4,lz4hc:9,zstd:3,zstd:15,deflate:6,lzma"
	if o.Format == mkimg.SquashFS {
		usual = "none,lz4,lz4hc:9,lzo,zstd:3,zstd:15,gzip,xz"
	}
	for o.Compression = range strings.SplitSeq(cmp.Or(asked, usual), ",") {
		if err := o.Check(); err == nil {
			compressions = append(compressions, o.Compression)
		} else if asked != "" || o.Compression == "none" {
			return nil, usageError{err}
		}
	}
	return compressions, nil
}

func parseRate(text string) (bytesPerSecond float64, err error) {
	parts := regexp.MustCompile(`^([0-9]+(?:\.[0-9]+)?) ?([kKMGT]?)(i?)(B|bit|b)(?:/s|ps)$`).FindStringSubmatch(text)
	if parts != nil {
		bytesPerSecond, _ = strconv.ParseFloat(parts[1], 64) // too many digits give infinity
		step := map[string]float64{"": 1000, "i": 1024}[parts[3]]
		if parts[2] != "" {
			bytesPerSecond *= math.Pow(step, float64(1+strings.Index("KMGT", strings.ToUpper(parts[2]))))
		}
		if parts[4] != "B" {
			bytesPerSecond /= 8
		}
	}
	if bytesPerSecond <= 0 || math.IsInf(bytesPerSecond, 0) {
		return 0, fmt.Errorf("%q is not a rate such as 100MB/s, 95MiB/s or 1Gbit/s", text)
	}
	return bytesPerSecond, nil
}

func (r planReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s of data as %s, written at %.4g MB/s\n\n", display.Size(r.DataBytes), r.Format, r.BytesPerSecond/1e6)
	rows := [][]string{{"codec", "image", "ratio", "one core", fmt.Sprintf("all cores (%d)", r.Cores)}}
	var fastest plan.Prediction
	for _, p := range r.Codecs {
		rows = append(rows, []string{
			p.Compression, display.Size(p.ImageBytes), fmt.Sprintf("%.2f", float64(r.DataBytes)/float64(p.ImageBytes)),
			fmt.Sprintf("%.2f s", p.OneCore), fmt.Sprintf("%.2f s", p.AllCores),
		})
		if p.Compression == r.Fastest {
			fastest = p
		}
	}
	text.WriteString(display.Columns(rows, display.AfterTheFirst))
	if r.Pays {
		fmt.Fprintf(&text, "\nCompressing pays: %.2f s with %s, against %.2f s raw.\n", fastest.AllCores, r.Fastest, r.Codecs[0].AllCores)
	} else {
		fmt.Fprintf(&text, "\nCompressing does not pay at this rate: raw takes %.2f s.\n", fastest.AllCores)
	}
	fmt.Fprintf(&text, "Use: mkimg build %s\n", strings.Join(r.Flags, " "))
	return text.String()
}
