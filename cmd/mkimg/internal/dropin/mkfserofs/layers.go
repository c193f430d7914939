package mkfserofs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/xattr"
)

// mkfs.erofs --incremental adds to an image in place. Here the earlier image is the lowest source of
// a new one, which replaces it at the end, so a failure costs nothing.

func (j *job) openImage(path string, offset int64) (*lookup.Image, *erofs.Reader, error) {
	image, err := mkimg.Open(path, mkimg.OpenOptions{Offset: offset})
	if err != nil {
		return nil, nil, err
	}
	j.CloseLater(image)
	reader, ok := image.Backend().(*erofs.Reader)
	if !ok {
		return nil, nil, fmt.Errorf("%s is not an EROFS image; mkimg build converts one format to the other", path)
	}
	j.Options.Order = mkimg.OrderPath // so that the data of replaced files stays out
	return image, reader, nil
}

// openEarlier opens the image that --incremental adds to, and keeps its identity, its codec and its sharing.
func (j *job) openEarlier(ctx context.Context) error {
	if !j.incremental {
		return nil
	}
	if j.tar == tarIndex {
		return errors.New("--incremental cannot add a tar index to an image; give --tar=f")
	}
	if isDevice(j.Image) {
		return fmt.Errorf("--incremental: %s is a device, which mkimg cannot read while it writes it", j.Image)
	}
	o := &j.Options
	image, reader, err := j.openImage(j.Image, o.EROFS.Offset)
	if err != nil {
		return fmt.Errorf("--incremental: %w", err)
	}
	was, err := reader.Options(ctx)
	if err != nil {
		return fmt.Errorf("--incremental: %s: %w", j.Image, err)
	}
	j.earlier = source.Image(j.Image, image, source.Options{})
	o.UUID, o.Label, o.EROFS.FSBlockSize = cmp.Or(o.UUID, was.UUID), cmp.Or(o.Label, was.Label), was.BlockSize
	o.EROFS.ChunkSize = cmp.Or(o.EROFS.ChunkSize, was.ChunkSize)
	j.fragments, j.earlierShares, j.earlierKernel = j.fragments || !was.NoFragments, !was.NoDedupe, was.Kernel
	if compression, ok := usualCodecs[was.Codec.Stream]; ok && !j.compresses() && was.BlockSize == usualBlockSize {
		j.codecs = []string{compression}
	}
	o.BlockSize = cmp.Or(o.BlockSize, was.ClusterSize/usualBlockSize*usualBlockSize)
	return j.KeepPreamble()
}

// openLayers opens the sources of what mkfs.erofs calls rebuild mode.
func (j *job) openLayers() error {
	for _, path := range j.operands {
		image, _, err := j.openImage(path, 0)
		if errors.Is(err, mkimg.ErrNotImage) {
			return fmt.Errorf("%s is not a directory or an image; for an archive add --tar=f", path)
		} else if err != nil {
			return err
		}
		j.layers = append(j.layers, source.Image(path, image, source.Options{}))
	}
	switch o := &j.Options; {
	case !j.copiesData:
		return errors.New("images as sources need --clean=data: mkimg writes no image that only points into others")
	case o.ExcludeFunc != nil || o.FileContexts+o.FSConfig+o.ProductOut != "" || o.NoHardlinks || o.NoXattrs,
		cmp.Or(j.UID, j.GID, j.uidOffset, j.gidOffset) != nil:
		return errors.New("images are merged as they are; mkimg build can also change their paths, owners, xattrs and links")
	case isDevice(j.Image):
		j.Options.Inputs = append(j.Options.Inputs, j.operands...) // it is written in place
	}
	return nil
}

func (j *job) mergeLayers(ctx context.Context, t *tree.Tree, store tree.Store) error {
	for _, layer := range j.layers {
		upper, err := j.LoadAside(ctx, t, store, layer)
		if err != nil {
			return err
		}
		layUnder(upper, t.Root)
		t.Root = upper
	}
	if j.layers != nil { // mkfs.erofs takes no layer's root
		t.Root.Implied = true
		t.Root.Xattrs = t.Xattrs.Without(t.Root.Xattrs, func(attr xattr.Attr) bool { return attr.Name != whiteoutsMark })
		t.Freeze()
	}
	return nil
}

// overlayfs's marks on directories.
const (
	opaqueMark    = "trusted.overlay.opaque"
	whiteoutsMark = "trusted.overlay.origin"
)

// layUnder adds to the directory upper what overlayfs would show of lower. Whiteouts stay.
func layUnder(upper, lower *tree.Inode) {
	if _, isOpaque := upper.Xattrs.Get(opaqueMark); isOpaque {
		return
	}
	for _, entry := range lower.Entries() {
		switch above := upper.Child(entry.Name); {
		case above == nil:
			upper.SetChild(entry.Name, entry.Inode)
		case above.IsDir() && entry.Inode.IsDir():
			layUnder(above, entry.Inode)
		}
	}
}

// stripOverlay removes overlayfs's marks and the whiteouts from inodes. In a plain tar a device 0:0 is not one.
func stripOverlay(t *tree.Tree, inodes []*tree.Inode, hasWhiteouts bool) {
	for _, n := range inodes {
		n.Xattrs = t.Xattrs.Without(n.Xattrs, func(attr xattr.Attr) bool { return attr.Name == opaqueMark || attr.Name == whiteoutsMark })
		for _, entry := range slices.Clone(n.Entries()) {
			if hasWhiteouts && entry.Inode.Mode.Type() == tree.CharDevice && entry.Inode.Device == 0 {
				n.RemoveChild(entry.Name)
			}
		}
	}
}

func isDevice(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().Type() == fs.ModeDevice
}
