package extract

import (
	"cmp"
	"context"
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// A Compressor wraps the stream of a tar. Closing the result does not close w.
type Compressor func(w io.Writer) (io.WriteCloser, error)

var tarSuffix = regexp.MustCompile(`(?i)\.(tar|tar\.(gz|zst|zstd|xz|bz2|lz4|lzma|lzo|lz|z)|tgz|tzst|txz|tbz2?)$`)

// CompressorFor returns the Compressor that the name of a tar asks for, or nil for any other name.
func CompressorFor(name string) (Compressor, error) {
	switch strings.ToLower(tarSuffix.FindString(name)) {
	case "":
		return nil, nil
	case ".tar":
		return func(w io.Writer) (io.WriteCloser, error) { return uncompressed{w}, nil }, nil
	case ".tar.gz", ".tgz":
		return func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil }, nil
	case ".tar.zst", ".tar.zstd", ".tzst":
		return func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) }, nil
	}
	return nil, errors.New("only .tar, .tar.gz and .tar.zst can be written")
}

type uncompressed struct{ io.Writer }

func (uncompressed) Close() error { return nil }

// WriteCompressedTar is WriteTar through a Compressor.
func (p *Plan) WriteCompressedTar(ctx context.Context, w io.Writer, compress Compressor) (*Result, error) {
	stream, err := compress(w)
	if err != nil {
		return nil, err
	}
	result, err := p.WriteTar(ctx, stream)
	return result, cmp.Or(err, stream.Close())
}
