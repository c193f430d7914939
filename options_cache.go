package mkimg

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/build"
	"github.com/mkimg/mkimg/internal/build/cache"
	"github.com/mkimg/mkimg/squashfs"
)

// CacheOptions name a folder in which compressed data is kept between builds, so that a rebuild
// compresses only what changed. The image is the same with and without it. Trouble with the folder
// is a note among the warnings. It is as trusted as a compiler's cache: whoever can write there can
// change images.
type CacheOptions struct {
	// Dir turns the cache on. Builds may share it at once.
	Dir string
	// MaxBytes is what the folder is trimmed to, by last use. The default is 10 GiB.
	MaxBytes int64
}

// CacheResult says what the cache did for a build. All is zero if it stood aside, as it does for
// a codec that is faster than it.
type CacheResult struct {
	// Hits and Misses count units: runs of file data that are compressed on their own.
	Hits   int64 `json:"hits"`
	Misses int64 `json:"misses"`
	// ReusedBytes is the file data that did not have to be compressed.
	ReusedBytes int64 `json:"reused_bytes"`
}

// String returns one line for a build's summary.
func (r CacheResult) String() string {
	if r.Hits+r.Misses == 0 {
		return "cache: not used; plain lz4 and none never need it"
	}
	return fmt.Sprintf("cache: %s, %s, %s reused",
		display.Count(r.Hits, "hit", "hits"), display.Count(r.Misses, "miss", "misses"), display.Size(r.ReusedBytes))
}

// chosenWriter is a format's writer, with what the cache must know of it.
type chosenWriter struct {
	writer   build.Writer
	settings string    // see build.Cache
	variants *variants // for the compress hints of EROFS
}

func chooseEROFS(options erofs.Options) (*chosenWriter, error) {
	writer, err := erofs.NewWriter(options)
	options.Label, options.UUID = "", nil
	return &chosenWriter{writer: writer, settings: encoderSettings(options, options.Codec)}, err
}

func chooseSquashFS(options squashfs.Options) (*chosenWriter, error) {
	writer, err := squashfs.NewWriter(options)
	options.Jobs, options.Align = 0, 0
	return &chosenWriter{writer: writer, settings: encoderSettings(options, options.Codec)}, err
}

func (o *Options) cache(settings string) *build.Cache {
	if o.Cache.Dir == "" {
		return nil
	}
	return &build.Cache{Dir: o.Cache.Dir, Limit: cmp.Or(o.Cache.MaxBytes, cache.DefaultLimit), Settings: settings}
}

func (o *Options) cacheResult(outcome *build.Outcome) *CacheResult {
	if o.Cache.Dir == "" {
		return nil
	}
	return new(CacheResult(outcome.Cache))
}

// encoderSettings spells out a writer's options for the cache's keys. It takes them whole, so that
// a new one cannot be forgotten; the caller clears those that are known not to matter.
func encoderSettings[O erofs.Options | squashfs.Options](options O, config codec.Config) string {
	// Hashing a unit and reading it back takes about as long as the fast LZ4 encoder does.
	if config.Stream == codec.None || config.Stream == codec.LZ4 && config.Level == 0 {
		return ""
	}
	settings, _ := json.Marshal(options) // after an error it is empty, and the cache stands aside
	return string(settings)
}
