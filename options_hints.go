package mkimg

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/internal/build"
	"github.com/mkimg/mkimg/internal/build/hints"
)

// A Hint says how one file of an EROFS image is stored.
type Hint struct {
	// ClusterSize is its largest physical cluster, a multiple of 4 KiB up to 1 MiB. 0 stores it uncompressed.
	ClusterSize int
	// Codec is a place in the list that Options.Compression gives, from 0.
	Codec int
}

func (o *Options) hasHints() bool {
	return o.CompressHints != "" || o.HintFunc != nil && o.Format != SquashFS
}

// rawFiles returns the test for the files that HintFunc keeps uncompressed in SquashFS, or nil.
func (o *Options) rawFiles() func(path string) bool {
	if o.Format != SquashFS || o.HintFunc == nil {
		return nil
	}
	return func(path string) bool {
		hint, ok := o.HintFunc(path)
		return ok && hint.ClusterSize == 0
	}
}

// cutHintCodecs leaves the first codec in o.Compression, and returns those that only hints can ask for.
func (o *Options) cutHintCodecs() (others []codec.Config, err error) {
	switch {
	case !o.hasHints():
		return nil, nil
	case o.Format != EROFS:
		return nil, errors.New("only EROFS takes compress hints")
	case o.EROFS.TarIndex:
		return nil, errors.New("a tar index holds no file data, so it takes no compress hints")
	}
	names := strings.Split(o.Compression, ",")
	for _, name := range names[1:] {
		config, _, err := build.ParseCompression(string(EROFS), name)
		if err != nil {
			return nil, err
		}
		others = append(others, config)
	}
	o.Compression = names[0]
	return others, nil
}

// variants makes a writer for each way of storing files that hints ask for.
type variants struct {
	usual  erofs.Options
	codecs []codec.Config
	made   map[variantKey]*build.Variant
}

type variantKey struct {
	codec       codec.Config
	clusterSize int
}

func (v *variants) of(hint Hint) (*build.Variant, error) {
	if hint.Codec < 0 || hint.Codec >= len(v.codecs) {
		return nil, fmt.Errorf("a hint asks for codec %d, and the list of codecs, such as lz4,lzma, ends at %d", hint.Codec, len(v.codecs)-1)
	}
	key := variantKey{v.codecs[hint.Codec], hint.ClusterSize}
	if key.clusterSize == 0 || key.codec.Stream == codec.None {
		key = variantKey{}
	}
	if v.made[key] == nil {
		o := v.usual
		o.Codec, o.ClusterSize = key.codec, key.clusterSize
		// The packed inode has one algorithm.
		o.NoFragments = o.NoFragments || o.Codec.Stream != v.usual.Codec.Stream
		// fsck.erofs 1.9 extracts wrong bytes from inline data in a metabox.
		o.NoInlineData = o.NoInlineData || o.Kernel.AtLeast(kernel.Version{Major: 6, Minor: 17})
		chosen, err := chooseEROFS(o)
		if err != nil {
			return nil, err
		}
		v.made[key] = variantOf(chosen)
	}
	return v.made[key], nil
}

func variantOf(chosen *chosenWriter) *build.Variant {
	return &build.Variant{Writer: chosen.writer.(*erofs.Writer), CacheSettings: chosen.settings}
}

// hints returns nil if there are none.
func (o *Options) hints(chosen *chosenWriter) (*build.Hints, error) {
	if !o.hasHints() {
		return nil, nil
	}
	usual, v := variantOf(chosen), chosen.variants
	// A hint that asks for the usual gets the usual writer, so that equal files are still stored once.
	key := variantKey{v.usual.Codec, usual.Writer.ClusterSize()}
	if key.codec.Stream == codec.None {
		key = variantKey{}
	}
	v.made = map[variantKey]*build.Variant{key: usual}

	table, err := readHints(o.CompressHints)
	if err != nil {
		return nil, fmt.Errorf("compress hints: %w", err)
	}
	for _, rule := range table.Rules {
		if _, err := v.of(Hint{rule.ClusterSize, rule.Codec}); err != nil {
			return nil, fmt.Errorf("compress hints: %s:%d: %w", o.CompressHints, rule.Line, err)
		}
	}
	variantFor := func(path string) (*build.Variant, error) {
		if o.HintFunc != nil {
			if hint, ok := o.HintFunc(path); ok {
				return v.of(hint)
			}
		}
		if rule, ok := table.Match(path); ok {
			return v.of(Hint{rule.ClusterSize, rule.Codec})
		}
		return usual, nil
	}
	return &build.Hints{Usual: usual, For: variantFor, Warnings: table.Dropped}, nil
}

func readHints(path string) (*hints.Table, error) {
	if path == "" {
		return new(hints.Table), nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return hints.Parse(path, file)
}
