package build

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/internal/base/display"
)

// codecChoice is what a codec's name means in one format. The levels are the C libraries'.
type codecChoice struct {
	stream             codec.Stream
	least, most, usual int
}

// extremeLevels is added to an LZMA level for its slower twin.
const extremeLevels = 100

func codecsOf(format string) map[string]codecChoice {
	codecs := map[string]codecChoice{"none": {}, "lz4": {stream: codec.LZ4}}
	if format == "erofs" {
		codecs["lz4hc"] = codecChoice{codec.LZ4, 1, 12, 9}
		codecs["gzip"] = codecChoice{codec.Deflate, 1, 9, 6}
		codecs["zstd"] = codecChoice{codec.Zstd, 1, 22, 3}
		codecs["lzma"] = codecChoice{codec.MicroLZMA, 0, 9, 6}
	} else {
		codecs["lz4hc"] = codecChoice{codec.LZ4, 1, 12, 12}
		codecs["gzip"] = codecChoice{codec.Zlib, 1, 9, 9}
		codecs["zstd"] = codecChoice{codec.Zstd, 1, 22, 15}
		codecs["xz"] = codecChoice{codec.XZ, 0, 9, 6}
		codecs["lzo"] = codecChoice{codec.LZO, 0, 9, 8}
	}
	codecs["deflate"] = codecs["gzip"]
	return codecs
}

// ParseCompression reads CODEC[:LEVEL], and returns it also spelled out with its level.
func ParseCompression(format string, text string) (config codec.Config, spelled string, err error) {
	name, levelText, hasLevel := strings.Cut(text, ":")
	if !hasLevel { // mkfs.erofs spells it CODEC,LEVEL or CODEC,level=LEVEL
		name, levelText, hasLevel = strings.Cut(text, ",")
		levelText = strings.TrimPrefix(levelText, "level=")
	}
	codecs := codecsOf(format)
	choice, ok := codecs[name]
	if !ok {
		return config, "", unknownCodec(format, name, slices.Sorted(maps.Keys(codecs)))
	}
	config = codec.Config{Stream: choice.stream, Level: choice.usual}
	if choice.most == 0 {
		if hasLevel {
			return config, "", fmt.Errorf("%s has no levels; lz4hc has", name)
		}
		return config, name, nil
	}
	if hasLevel {
		config.Level, err = strconv.Atoi(levelText)
		level := config.Level
		if (choice.stream == codec.MicroLZMA || choice.stream == codec.XZ) && level >= extremeLevels {
			level -= extremeLevels
		}
		if err != nil || level < choice.least || level > choice.most {
			return config, "", fmt.Errorf("level %q: %s has levels %d to %d", levelText, name, choice.least, choice.most)
		}
	}
	return config, name + ":" + strconv.Itoa(config.Level), nil
}

func unknownCodec(format, name string, names []string) error {
	hint := display.Suggest(name, names)
	if twin := map[string]string{"xz": "lzma", "lzma": "xz"}[name]; twin != "" {
		hint = display.Suggest(twin, names)
	}
	for _, known := range names {
		// Such as zstd19, zstd-19 and "zstd 19".
		level := strings.TrimLeft(strings.TrimPrefix(name, known), "-=_ ")
		if _, err := strconv.Atoi(level); err == nil && strings.HasPrefix(name, known) {
			hint = fmt.Sprintf(" (a level is spelled %s:%s)", known, level)
		}
	}
	if _, err := strconv.Atoi(name); err == nil {
		hint = " (a level is spelled CODEC:LEVEL)"
	}
	return fmt.Errorf("unknown codec %q for %s%s; it has %s", name, format, hint, strings.Join(names, ", "))
}
