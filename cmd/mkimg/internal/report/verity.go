package report

import (
	"context"
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/read/sealed"
)

// FindSeal adds the dm-verity tree of the subject's file, if it has one. A tree that cannot be read
// becomes a fact, since the image may be sound all the same.
func (in *Inspection) FindSeal(ctx context.Context, subject Subject) {
	seal, err := sealed.Open(ctx, sealed.Subject{Path: subject.Name, Image: subject.Image, Offset: subject.Offset})
	if err == nil {
		defer seal.Close()
		in.Verity, err = seal.Describe()
	}
	if err != nil && !errors.Is(err, sealed.ErrNoTree) {
		in.Facts = append(in.Facts, layout.Fact{Name: "dm-verity tree", Value: err.Error()})
	}
}

func (in *Inspection) addVerityRows(t *table) {
	v := in.Verity
	if v == nil {
		return
	}
	t.add("dm-verity tree", fmt.Sprintf("%s at byte %d of %s; not checked", display.Size(v.TreeBytes), v.HashOffset, v.File))
	covers := counted(v.DataBytes, "byte")
	if v.HashOffset == 0 && v.DataBytes != in.Size {
		covers += ", which is not the image's size"
	}
	t.add("covers", covers)
	t.add("root hash", v.RootHash)
	t.add("salt", v.Salt)
	t.add("tree UUID", v.UUID)
	t.add("table", v.Table)
}
