package mkimg

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/build"
	"github.com/mkimg/mkimg/squashfs"
)

func formatOfName(image string) Format {
	switch strings.ToLower(filepath.Ext(image)) {
	case ".squashfs", ".squash", ".sqfs", ".sqsh", ".sqf", ".sfs", ".snap":
		return SquashFS
	}
	return EROFS
}

// newWriter checks the options and fills in their defaults. Composefs has no writer.
func newWriter(o *Options) (*chosenWriter, error) {
	const largestRatio = 1000
	o.Format, o.XattrLayout, o.Order = cmp.Or(o.Format, EROFS), cmp.Or(o.XattrLayout, XattrsAuto), cmp.Or(o.Order, OrderSource)
	err := cmp.Or(
		oneOf("format", o.Format, EROFS, SquashFS, Composefs),
		oneOf("xattr layout", o.XattrLayout, XattrsAuto, XattrsInline, XattrsShared),
		oneOf("order", o.Order, OrderSource, OrderPath, OrderSimilarity))
	switch {
	case err != nil:
		return nil, err
	case o.Jobs < 0 || o.Jobs > mostJobs:
		return nil, fmt.Errorf("%d jobs: the limit is from 1 to %d", o.Jobs, mostJobs)
	case o.EROFS.Offset < 0 || o.SquashFS.Offset < 0:
		return nil, fmt.Errorf("an offset of %d", min(o.EROFS.Offset, o.SquashFS.Offset))
	case o.Memory < 0:
		return nil, fmt.Errorf("a memory bound of %d bytes", o.Memory)
	case o.Cache.MaxBytes < 0:
		return nil, fmt.Errorf("a cache of %d bytes", o.Cache.MaxBytes)
	case o.MinRatio != 0 && !(o.MinRatio >= 1 && o.MinRatio <= largestRatio):
		return nil, fmt.Errorf("a minimum ratio of %v: it is from 1 to %d", o.MinRatio, largestRatio)
	}
	if o.Serial {
		o.Jobs = 1
	}
	hintCodecs, err := o.cutHintCodecs()
	if err != nil {
		return nil, err
	}
	if err := checkComposefs(o); err != nil || o.Format == Composefs {
		return nil, err
	}
	usual := map[Format]string{EROFS: "lz4", SquashFS: "zstd"}[o.Format]
	var config codec.Config
	if config, o.Compression, err = build.ParseCompression(string(o.Format), cmp.Or(o.Compression, usual)); err != nil {
		return nil, err
	}
	minRatio := codec.Ratio(math.Round(o.MinRatio * 1000))
	var chosen *chosenWriter
	if o.Format == EROFS {
		chosen, err = newEROFSWriter(o, append([]codec.Config{config}, hintCodecs...), minRatio)
	} else {
		chosen, err = newSquashFSWriter(o, config, minRatio)
	}
	if err != nil {
		return nil, err
	}
	policy := chosen.writer.Policy()
	policy.TailsInOrder = o.Order == OrderSimilarity
	return chosen, build.CheckMemory(o.Memory, policy)
}

// mostJobs keeps a slip of the keyboard from taking all memory.
const mostJobs = 1024

func oneOf[T ~string](what string, value T, choices ...T) error {
	if slices.Contains(choices, value) {
		return nil
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return fmt.Errorf("unknown %s %q%s; the choices are %s", what, value, display.Suggest(string(value), names), strings.Join(names, ", "))
}

func newEROFSWriter(o *Options, codecs []codec.Config, minRatio codec.Ratio) (*chosenWriter, error) {
	if o.SquashFS.Filters != nil && *o.SquashFS.Filters != 0 {
		return nil, errors.New("branch filters are for xz in SquashFS; EROFS has none")
	}
	if o.SquashFS.Align != 0 {
		return nil, errors.New("an alignment is for SquashFS; EROFS keeps its data in whole blocks anyway")
	}
	if o.SquashFS != (SquashFSOptions{}) {
		return nil, errors.New("SquashFS options were given for an EROFS image")
	}
	for i := range codecs {
		if codecs[i].Stream == codec.MicroLZMA {
			codecs[i].Model = o.EROFS.Model
		}
	}
	options := erofs.Options{
		Codec: codecs[0], MinRatio: minRatio, ClusterSize: o.BlockSize, Kernel: o.Kernel,
		BlockSize: o.EROFS.FSBlockSize, ChunkSize: o.EROFS.ChunkSize, TarIndex: o.EROFS.TarIndex,
		NoFragments: o.NoFragments, NoDedupe: o.NoDedupe, NoInlineData: o.EROFS.NoInlineData,
		FullIndexes: o.EROFS.FullIndexes, NoXattrFilter: o.NoXattrFilter,
		InlineXattrs: o.XattrLayout == XattrsInline, SharedXattrs: o.XattrLayout == XattrsShared,
		Label: o.Label, UUID: o.UUID,
		ExtendedInodes: o.EROFS.ExtendedInodes, ChunkIndexes: o.EROFS.ChunkIndexes, NoChecksum: o.EROFS.NoChecksum,
		SizeMultiple: o.EROFS.SizeMultiple, Dictionary: o.EROFS.Dictionary,
	}
	chosen, err := chooseEROFS(options)
	chosen.variants = &variants{usual: options, codecs: codecs}
	return chosen, err
}

func newSquashFSWriter(o *Options, config codec.Config, minRatio codec.Ratio) (*chosenWriter, error) {
	s := &o.SquashFS
	switch {
	case o.EROFS != (EROFSOptions{}):
		return nil, errors.New("EROFS options were given for a SquashFS image")
	case o.Label != "" || o.UUID != nil:
		return nil, errors.New("SquashFS has no label and no UUID")
	}
	config.Model = s.Model
	return chooseSquashFS(squashfs.Options{
		Codec: config, MinRatio: minRatio, BlockSize: o.BlockSize, Kernel: o.Kernel, Jobs: o.Jobs,
		NoFragments: o.NoFragments, NoTailFragments: s.NoTailFragments, NoDedupe: o.NoDedupe,
		NoExportTable: s.NoExportTable, NoPadding: s.NoPadding, Align: s.Align,
		RawInodes: s.RawInodes, RawData: s.RawData, RawFragments: s.RawFragments, RawXattrs: s.RawXattrs,
		RawIDs: s.RawIDs, NoHoles: s.NoHoles, NoXattrs: o.NoXattrs,
		InlineXattrs: o.XattrLayout == XattrsInline, SharedXattrs: o.XattrLayout == XattrsShared,
		Dictionary: s.Dictionary, Filters: s.Filters,
	})
}
