package main

import (
	"cmp"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg/internal/read/extract"
)

// A compressor wraps the stream of a tar. Closing the result does not close w.
type compressor func(w io.Writer) (io.WriteCloser, error)

var tarSuffix = regexp.MustCompile(`(?i)\.(tar|tar\.(gz|zst|zstd|xz|bz2|lz4|lzma|lzo|lz|z)|tgz|tzst|txz|tbz2?)$`)

// tarCompressor returns the compressor that the name of a tar asks for, or nil for a directory.
func tarCompressor(dest string) (compressor, error) {
	suffix := strings.ToLower(tarSuffix.FindString(dest))
	if dest == "-" {
		suffix = ".tar"
	} else if info, err := os.Stat(dest); err == nil && info.IsDir() {
		suffix = ""
	}
	switch suffix {
	case "":
		return nil, nil
	case ".tar":
		return func(w io.Writer) (io.WriteCloser, error) { return uncompressed{w}, nil }, nil
	case ".tar.gz", ".tgz":
		return func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil }, nil
	case ".tar.zst", ".tar.zstd", ".tzst":
		return func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) }, nil
	}
	return nil, usagef("%s: extract writes .tar, .tar.gz and .tar.zst; for others, give - and pipe it to the compressor", dest)
}

type uncompressed struct{ io.Writer }

func (uncompressed) Close() error { return nil }

func writeTar(c *cli.Context, plan *extract.Plan, dest string, compress compressor) (result *extract.Result, err error) {
	write := func(w io.Writer) error {
		stream, err := compress(w)
		if err != nil {
			return err
		}
		result, err = plan.WriteTar(c.Context, stream)
		return cmp.Or(err, stream.Close())
	}
	if dest == "-" {
		err = write(c.App.Writer)
	} else {
		err = saveWith(c, dest, write)
	}
	return result, err
}
