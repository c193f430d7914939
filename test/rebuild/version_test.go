package rebuild

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/internal/build"
	"github.com/mkimg/mkimg/internal/build/cache"
	"github.com/mkimg/mkimg/squashfs"
)

var update = flag.Bool("update", false, "pin the encoders' bytes to a new cache.EncoderVersion")

// sample has text, something like machine code, zeros and noise.
func sample() []byte {
	random := rand.New(rand.NewPCG(9, 9))
	var code []byte
	for len(code) < 30_000 {
		code = append(code, 0x48, 0x89, byte(random.IntN(8)), 0xE8, byte(-len(code)), byte(-len(code)>>8), 0xFF, 0xFF)
	}
	noise := make([]byte, 20_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	return slices.Concat(text(random, 60_000), code, make([]byte, 5000), noise)
}

func policyOf(format, compression string) pipeline.Policy {
	config, _, err := build.ParseCompression(format, compression)
	must(0, err)
	if format == "erofs" {
		return must(erofs.NewWriter(erofs.Options{Codec: config, ClusterSize: 16 << 10})).Policy()
	}
	options := squashfs.Options{Codec: config}
	if config.Stream == codec.XZ {
		options.Filters = new(codec.FilterX86)
	}
	return must(squashfs.NewWriter(options)).Policy()
}

// A cache that an encoder filled must not serve one with other bytes.
func TestEncodersMatchTheirVersion(t *testing.T) {
	const path = "testdata/encoders.txt"
	version := fmt.Sprintf("version %d\n", cache.EncoderVersion)
	got, unit := version, sample()
	for _, name := range strings.Fields(`erofs/lz4hc:3 erofs/lz4hc:9 erofs/lz4hc:12 erofs/deflate:1 erofs/deflate:6 erofs/deflate:9
		erofs/zstd:1 erofs/zstd:3 erofs/zstd:9 erofs/zstd:15 erofs/zstd:19 erofs/lzma:0 erofs/lzma:6 erofs/lzma:109
		squashfs/lz4hc squashfs/gzip:1 squashfs/gzip:9 squashfs/zstd:1 squashfs/zstd:3 squashfs/zstd:6 squashfs/zstd:15
		squashfs/zstd:22 squashfs/xz:0 squashfs/xz:6 squashfs/lzo:0 squashfs/lzo:8`) {
		format, compression, _ := strings.Cut(name, "/")
		streams := make([]byte, len(unit))
		hash := sha256.New()
		for _, piece := range must(policyOf(format, compression).NewEncoder()).EncodeUnit(streams, unit, true, nil) {
			_, _ = fmt.Fprintf(hash, "%d %s", piece.Size, streams[:piece.Compressed])
			streams = streams[piece.Compressed:]
		}
		got += fmt.Sprintf("%s %x\n", name, hash.Sum(nil)[:12])
	}
	switch pinned := string(must(os.ReadFile(path))); {
	case got == pinned:
	case strings.HasPrefix(pinned, version):
		t.Errorf("an encoder's bytes changed: raise cache.EncoderVersion, and run this test with -update\n%s", got)
	case *update:
		must(0, os.WriteFile(path, []byte(got), 0o644))
	default:
		t.Error("cache.EncoderVersion is new: run this test with -update")
	}
}
