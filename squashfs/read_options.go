package squashfs

import (
	"github.com/mkimg/mkimg/common/codec"
)

// Options returns the choices that the image records, for a Writer that is to make one like it.
func (r *Reader) Options() (Options, error) {
	has := func(flag flags) bool { return r.super.Flags&flag != 0 }
	o := Options{
		BlockSize:   int(r.super.BlockSize),
		NoFragments: has(flagNoFragments), NoTailFragments: !has(flagTailFragments), NoDedupe: !has(flagDedupe),
		NoExportTable: !has(flagExportTable), NoXattrs: has(flagNoXattrs),
		RawInodes: has(flagRawInodes), RawIDs: has(flagRawIDs), RawData: has(flagRawData),
		RawFragments: has(flagRawFragments), RawXattrs: has(flagRawXattrs),
	}
	c := r.super.Compressor
	o.Codec = codec.Config{Stream: compressors[c].stream, Level: defaultLevels[c]}
	record, _, err := r.compressorOptions()
	if err != nil || len(record) == 0 || len(record) != compressors[c].optionsSize {
		return o, err
	}
	first, second := int(int32(le.Uint32(record))), int(int32(le.Uint32(record[len(record)-4:])))
	switch c {
	case compressorLZO:
		o.Codec.Level = second // 0 for the fast encoders
	case compressorLZ4:
		o.Codec.Level = second & lz4HighFlag * lz4HighLevel
	case compressorXZ:
		o.Dictionary, o.Filters = first, new(codec.Filters(second))
	default:
		o.Codec.Level = max(first, 1) // mksquashfs also has zstd's negative levels
	}
	return o, nil
}

// The levels that an image does not record are taken to be mksquashfs's.
const (
	lz4HighLevel   = 12
	xzDefaultLevel = 6
)

var defaultLevels = map[compressor]int{
	compressorGzip: gzipDefaultLevel, compressorLZO: lzoDefaultLevel, compressorXZ: xzDefaultLevel, compressorZstd: zstdDefaultLevel,
}
