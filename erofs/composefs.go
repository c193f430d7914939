package erofs

import (
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/composefs"
)

// ComposefsInlineLimit is the size of the largest file whose data a composefs image holds.
const ComposefsInlineLimit = composefs.InlineLimit

// EncodeComposefs returns the composefs image of a frozen tree. data gives the content of a file of
// 1 to ComposefsInlineLimit bytes, and the 32 bytes of a larger one's fs-verity digest.
//
// It is low-level: mkimg.Build with the format Composefs also fills the object store.
func EncodeComposefs(t *tree.Tree, data func(*tree.Inode) string, keepHardLinks bool) ([]byte, error) {
	return composefs.Encode(t, composefs.Options{Data: data, KeepHardLinks: keepHardLinks})
}
