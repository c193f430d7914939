package mkimg

import (
	"context"
	"errors"
	"io"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs"
)

var errNotOneTar = errors.New("a tar index needs one plain tar as its source, and all file data inside it")

func (b *build) writeTarIndex(ctx context.Context, out pipeline.Output, result *Result) (err error) {
	writer, ok := b.writer.(*erofs.Writer)
	if !ok || len(b.sources) != 1 {
		return errNotOneTar
	}
	store := new(memberOffsets)
	if err := b.load(ctx, store); err != nil {
		return err
	}
	archive := erofs.Archive{Size: store.archiveSize, Offset: func(id tree.DataID) int64 { return store.offsets[id-1] }}
	result.ImageBytes, result.Kernel, err = writer.FinishIndex(ctx, out, b.tree, archive, b.buildTime())
	return err
}

// memberOffsets is a source.IndexStore.
type memberOffsets struct {
	offsets     []int64
	archiveSize int64
}

func (s *memberOffsets) AddMember(offset, _ int64) (tree.DataID, error) {
	s.offsets = append(s.offsets, offset)
	return tree.DataID(len(s.offsets)), nil
}

func (s *memberOffsets) EndArchive(size int64) { s.archiveSize = size }

func (*memberOffsets) AddStream(int64, io.Reader) (tree.DataID, error) { return 0, errNotOneTar }

func (*memberOffsets) AddContent(int64, tree.Content) (tree.DataID, error) { return 0, errNotOneTar }
