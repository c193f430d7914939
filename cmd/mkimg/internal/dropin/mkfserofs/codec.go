package mkfserofs

import (
	"fmt"
	"math/bits"
	"os"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/internal/build/hints"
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

// usualCodecs gives the compression for an earlier image's codec, which records no level.
var usualCodecs = map[codec.Stream]string{codec.LZ4: "lz4hc", codec.MicroLZMA: "lzma", codec.Deflate: "deflate", codec.Zstd: "zstd"}

// setCodecs reads -z's ALG[,OPTION...][:ALG...]. A second -z adds to the list, as in mkfs.erofs, and
// only hints can ask for any but the first.
func (j *job) setCodecs(list string) error {
	for text := range strings.SplitSeq(list, ":") {
		compression, err := j.parseCodec(text)
		if err != nil {
			return err
		}
		j.codecs = append(j.codecs, compression)
	}
	return nil
}

func (j *job) parseCodec(text string) (_ string, err error) {
	if text == "lz4" {
		return text, nil
	}
	words := strings.Split(text, ",")
	choice, ok := codecs[words[0]]
	if !ok {
		return "", fmt.Errorf("%q is none of lz4, lz4hc[,N], lzma[,N], deflate[,N], libdeflate[,N] and zstd[,N]", text)
	}
	level := choice.usual
	for _, word := range words[1:] {
		if name, value, isSetting := strings.Cut(strings.TrimPrefix(word, "level="), "="); isSetting {
			err = j.setCodecOption(choice.name, name, value)
		} else {
			level, err = cflag.ParseInt(name, 0, choice.limit)
		}
		if err != nil {
			return "", err
		}
	}
	if level < choice.least {
		level = choice.usual
	}
	return choice.name + ":" + strconv.Itoa(min(level, choice.most)), nil
}

func (j *job) setCodecOption(algorithm, name, value string) (err error) {
	if name == "dictsize" {
		return j.setDictionary(algorithm, value)
	}
	o := &j.Options.EROFS
	if o.Model == nil {
		o.Model = &codec.LiteralModel{ContextBits: 3, PositionBits: 2} // LZMA's own defaults
	}
	field := map[string]*int{"lc": &o.Model.ContextBits, "lp": &o.Model.LiteralPositionBits, "pb": &o.Model.PositionBits}[name]
	if field == nil || algorithm != "lzma" {
		return fmt.Errorf("%s has no option %s", algorithm, name)
	}
	*field, err = cflag.ParseInt(value, 0, 4)
	return err
}

func (j *job) setDictionary(algorithm, value string) error {
	const deflateWindow = 32 << 10
	size, err := cflag.ParseSize(value)
	switch {
	case err != nil || algorithm == "deflate" && size == deflateWindow:
		return err
	case algorithm != "lzma" && algorithm != "zstd":
		return fmt.Errorf("mkimg has one dictsize for %s", algorithm)
	default:
		// It bounds the kernel's memory, so the encoders take the power of two below it.
		j.Options.EROFS.Dictionary = 1 << (bits.Len(uint(size)) - 1)
		return nil
	}
}

func codecName(compression string) string {
	name, _, _ := strings.Cut(compression, ":")
	return name
}

// settleHints reads the hints here, since the kernel that the image is for depends on them.
func (j *job) settleHints() error {
	if j.hintsFile == "" || !j.compresses() {
		j.codecs = j.codecs[:min(len(j.codecs), 1)]
		return nil
	}
	file, err := os.Open(j.hintsFile)
	if err != nil {
		return fmt.Errorf("--compress-hints: %w", err)
	}
	defer file.Close()
	table, err := hints.Parse(j.hintsFile, file)
	if err != nil {
		return fmt.Errorf("--compress-hints: %w", err)
	}
	for _, dropped := range table.Dropped {
		j.Env.Warn(dropped)
	}
	for _, rule := range table.Rules {
		if rule.Codec >= len(j.codecs) {
			return fmt.Errorf("--compress-hints: %s:%d: -z lists no algorithm %d; it counts from 0", j.hintsFile, rule.Line, rule.Codec)
		}
		j.largestHint = max(j.largestHint, rule.ClusterSize)
	}
	j.Options.Inputs = append(j.Options.Inputs, j.hintsFile)
	j.Options.HintFunc = func(path string) (mkimg.Hint, bool) {
		rule, ok := table.Match(path)
		return mkimg.Hint{ClusterSize: rule.ClusterSize, Codec: rule.Codec}, ok
	}
	return nil
}
