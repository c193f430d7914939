package erofs

import (
	"errors"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// A Part is the files that went through one pipeline. An image has several if its files differ in codec
// or cluster size. Each pipeline starts where the one before ended, and the tree's data ids count on
// from part to part.
type Part struct {
	// Writer gave the pipeline its Policy. It has the image's block size and, unless it has the image's
	// codec too, NoFragments.
	Writer    *Writer
	Placement *pipeline.Placement
	Files     int // how many the pipeline took; the last part need not say
}

// ClusterSize returns the largest physical cluster, with the default filled in.
func (w *Writer) ClusterSize() int { return w.options.ClusterSize }

func (w *Writer) checkParts(parts []Part) error {
	for _, part := range parts {
		other := part.Writer
		joinsPacked := other.algorithm == w.algorithm && other.packsBytes() == w.packsBytes() && w.compresses()
		if other.options.BlockSize != w.options.BlockSize || len(part.Placement.FragmentBlocks) > 0 && !joinsPacked {
			return errors.New("erofs: a part has another block size than the image, or fragments with another codec")
		}
	}
	return nil
}

// configRecords returns the settings of the algorithms in a bitmap, with room for every part's streams.
func (img *image) configRecords(algorithms uint16) (records []byte) {
	var configs [disk.AlgorithmCount]disk.Config
	for _, w := range img.writers {
		if w.compresses() {
			all, own := &configs[w.algorithm], w.config()
			all.Window, all.PclusterBlocks = max(all.Window, own.Window), max(all.PclusterBlocks, own.PclusterBlocks)
		}
	}
	for a := range disk.AlgorithmCount {
		if algorithms>>a&1 != 0 {
			records = configs[a].Append(records, a)
		}
	}
	return records
}
