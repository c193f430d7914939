package mkfserofs

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/common/codec"
)

// codecs gives mkimg's name for each of mkfs.erofs's, with the default level and the levels
// that mkimg has encoders for.
var codecs = map[string]struct {
	name                      string
	usual, least, most, limit int // limit is the highest that mkfs.erofs takes
}{
	"lz4hc":      {"lz4hc", 9, 1, 12, 12},
	"lzma":       {"lzma", 6, 0, 109, 109},
	"deflate":    {"deflate", 1, 1, 9, 9},
	"libdeflate": {"deflate", 1, 1, 9, 12},
	"zstd":       {"zstd", 3, 1, 22, 22},
}

func parseCodec(text string) (string, error) {
	if text == "lz4" {
		return text, nil
	}
	if strings.Contains(text, ":") {
		return "", errors.New("an image from mkimg has one compressor")
	}
	words := strings.Split(text, ",")
	codec, ok := codecs[words[0]]
	if !ok {
		return "", fmt.Errorf("%q is none of lz4, lz4hc[,N], lzma[,N], deflate[,N], libdeflate[,N] and zstd[,N]", text)
	}
	level := codec.usual
	for _, word := range words[1:] {
		value := strings.TrimPrefix(word, "level=")
		if name, _, other := strings.Cut(value, "="); other {
			return "", fmt.Errorf("mkimg does not support %s=", name)
		}
		var err error
		if level, err = cflag.ParseInt(value, 0, codec.limit); err != nil {
			return "", err
		}
	}
	if level < codec.least {
		level = codec.usual
	}
	return codec.name + ":" + strconv.Itoa(min(level, codec.most)), nil
}

func codecName(compression string) string {
	name, _, _ := strings.Cut(compression, ":")
	return name
}

// usualCodecs gives the compression for an earlier image's codec, which records no level.
var usualCodecs = map[codec.Stream]string{codec.LZ4: "lz4hc", codec.MicroLZMA: "lzma", codec.Deflate: "deflate", codec.Zstd: "zstd"}
