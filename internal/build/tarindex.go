package build

import (
	"context"
	"errors"
	"io"

	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs"
)

var errNotOneTar = errors.New("a tar index needs one plain tar as its source, and all file data inside it")

func (r *run) writeTarIndex(ctx context.Context, out pipeline.Output) (err error) {
	writer, ok := r.Writer.(*erofs.Writer)
	if !ok || len(r.Sources) != 1 {
		return errNotOneTar
	}
	store := new(memberOffsets)
	if err := r.load(ctx, store); err != nil {
		return err
	}
	archive := erofs.Archive{Size: store.archiveSize, Offset: func(id tree.DataID) int64 { return store.offsets[id-1] }}
	r.outcome.ImageBytes, _, err = writer.FinishIndex(ctx, out, r.tree, archive, r.buildTime())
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
