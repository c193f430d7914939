package convert

import (
	"context"
	"io"
	"slices"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
)

// notAlone is the failure of a tar without its lower layers, as for a hard link into one.
type notAlone struct{ error }

// sameLayer reports whether a layer of Split is what its tar gives alone. Directories' times do not
// count: few tars have a member for the root, and each would differ by that.
func sameLayer(ctx context.Context, stacked, alone source.Source, maxEntries int) (bool, error) {
	defer stacked.Close()
	defer alone.Close()
	a, b, options := tree.New(), tree.New(), source.LoadOptions{Jobs: 1, MaxEntries: maxEntries}
	if err := source.Load(ctx, a, discard{}, options, stacked); err != nil {
		return false, err
	}
	if err := source.Load(ctx, b, discard{}, options, alone); err != nil {
		return false, notAlone{err}
	}
	return sameInode(a.Root, b.Root), nil
}

// sameInode need not compare data: a file that both have is one member of one tar.
func sameInode(a, b *tree.Inode) bool {
	if isWhiteout(a) || isWhiteout(b) {
		return isWhiteout(a) == isWhiteout(b)
	}
	sameEntry := func(a, b tree.Entry) bool { return a.Name == b.Name && sameInode(a.Inode, b.Inode) }
	return a.Mode == b.Mode && a.UID == b.UID && a.GID == b.GID && a.Size == b.Size &&
		slices.Equal(a.Xattrs.Attrs(), b.Xattrs.Attrs()) && slices.EqualFunc(a.Entries(), b.Entries(), sameEntry)
}

func isWhiteout(n *tree.Inode) bool { return n.Mode.Type() == tree.CharDevice && n.Device == 0 }

// discard is a tree.Store for when only the tree is wanted.
type discard struct{}

func (discard) AddStream(size int64, r io.Reader) (tree.DataID, error) {
	if holes, ok := r.(tree.HoleFinder); ok { // a sparse file may claim a petabyte
		return 1, holes.SkipZeros(size)
	}
	_, err := io.CopyN(io.Discard, r, size)
	return 1, err
}

func (discard) AddContent(int64, tree.Content) (tree.DataID, error) { return 1, nil }
