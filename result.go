package mkimg

import (
	"time"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/build"
)

// Result describes a finished image.
type Result struct {
	Format Format `json:"format"`
	// Compression is the codec, with its level if it has levels.
	Compression string `json:"compression"`
	// Inodes counts files of every type; hard links count once.
	Inodes int `json:"inodes"`
	// DataBytes is the sum of the regular files' sizes.
	DataBytes  int64 `json:"data_bytes"`
	ImageBytes int64 `json:"image_bytes"`
	// Kernel is the oldest Linux that mounts the image.
	Kernel kernel.Version `json:"kernel"`
	// Needs has that version too, with the options and the page size that the kernel must have.
	Needs layout.Needs `json:"needs"`
	// Warnings has one entry for each kind of thing that did not reach the image as it was.
	Warnings []Warning `json:"warnings"`
	// FSVerityDigest, in hex, is what identifies a composefs image.
	FSVerityDigest string `json:"fsverity_digest,omitempty"`
	// Cache is nil unless the options name one.
	Cache *CacheResult `json:"cache,omitempty"`
	// Seal is nil unless Options.Verity asked for one.
	*Seal
	// WorkerTime is the time spent in the stages that use several cores, summed over them: fetching
	// a directory's metadata, and reading, hashing, compressing and writing file data.
	WorkerTime time.Duration `json:"-"`
}

// Warning tells of one kind of loss, with a count and the first path.
type Warning = tree.Warning

func newResult(o *Options, outcome *build.Outcome) *Result {
	return &Result{
		Format: o.Format, Compression: o.Compression,
		Inodes: outcome.Inodes, DataBytes: outcome.DataBytes, ImageBytes: outcome.ImageBytes,
		Kernel: outcome.Needs.Kernel, Needs: outcome.Needs, Warnings: outcome.Warnings, WorkerTime: outcome.WorkerTime,
		FSVerityDigest: outcome.FSVerityDigest, Seal: newSeal(outcome.Seal), Cache: o.cacheResult(outcome),
	}
}
