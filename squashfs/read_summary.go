package squashfs

import "slices"

// Summary is what a superblock records, besides the Options.
type Summary struct {
	BuildTime int64 // in seconds since 1970
	Size      int64 // without the padding
	// The entries of the lookup tables.
	FragmentBlocks, IDs, XattrSets int64
	// CompressorOptions is the record that follows the superblock, as stored. Most images have none.
	CompressorOptions []byte
}

// Summary reads no more than the start of the image.
func (r *Reader) Summary() (Summary, error) {
	record, _, err := r.compressorOptions()
	return Summary{
		BuildTime: int64(r.super.BuildTime), Size: int64(r.super.BytesUsed), CompressorOptions: slices.Clone(record),
		FragmentBlocks: int64(r.super.FragmentCount), IDs: int64(r.super.IDCount), XattrSets: int64(r.xattrIDs.count),
	}, err
}
