package erofs

import (
	"context"
	"errors"
	"math"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/metadata"
)

// Archive is the plain tar that a tar index points into.
type Archive struct {
	Size int64
	// Offset returns where a file's data starts in the tar.
	Offset func(tree.DataID) int64
}

// FinishIndex is Finish for an image of metadata alone. Linux finds the data in the archive, given
// as a second device or appended to the image.
func (w *Writer) FinishIndex(
	ctx context.Context, out pipeline.Output, t *tree.Tree, archive Archive, buildTime int64,
) (size int64, oldest kernel.Version, err error) {
	if !w.options.TarIndex {
		return 0, oldest, errors.New("erofs: FinishIndex needs the option TarIndex")
	}
	if archive.Size/archiveBlockSize >= math.MaxUint32 {
		return 0, oldest, errors.New("a tar index reaches at most 2 TiB")
	}
	img := w.newImage(ctx, out, t, nil, buildTime)
	img.archive = &archive
	in, err := img.newInput(archiveData(archive))
	if err != nil {
		return 0, oldest, err
	}
	if in.Xattrs, err = metadata.ChooseXattrs(in.Settings, t, w.dataStart()); err != nil {
		return 0, oldest, err
	}
	return img.finish(in)
}

// archiveData implements metadata.Data.
type archiveData Archive

func (a archiveData) File(n *tree.Inode) metadata.File {
	return metadata.File{InArchive: true, ArchiveOffset: a.Offset(n.Data)}
}

func (archiveData) ReadInline([]byte, *tree.Inode) error { return errors.ErrUnsupported }
