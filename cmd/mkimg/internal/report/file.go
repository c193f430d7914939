package report

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
)

// File tells how one file is stored.
type File struct {
	Path   string        `json:"path"`
	Type   string        `json:"type"`
	Inode  uint64        `json:"inode"`
	Mode   string        `json:"mode"` // the permissions, in octal
	UID    uint32        `json:"uid"`
	GID    uint32        `json:"gid"`
	Links  uint32        `json:"links"`
	Size   int64         `json:"size"`
	Target string        `json:"target,omitempty"`
	Facts  []layout.Fact `json:"facts"`

	Xattrs []FileXattr `json:"xattrs"`
	// FilterWord is in hexadecimal, and absent if there are no xattrs or the image has no filters.
	FilterWord   string `json:"filter_word,omitempty"`
	FilterSource string `json:"filter_source"`

	Extents []Extent `json:"extents"`
}

// FileXattr is one xattr of a File.
type FileXattr struct {
	Name  string `json:"name"`
	Bytes int    `json:"bytes"` // of the value
	Bit   *int   `json:"bit"`
}

// Extent is a range of a File that is stored in one way.
type Extent struct {
	Offset int64  `json:"offset"`
	Length int64  `json:"length"`
	Kind   string `json:"kind"` // "hole", "raw", "compressed", or "external" on another device
	Region string `json:"region,omitempty"`
	// At and Stored are the bytes of the image to read. Skip is how many decoded bytes come first.
	At     int64 `json:"at"`
	Stored int64 `json:"stored"`
	Skip   int64 `json:"skip"`
}

var typeNames = map[tree.Mode]string{
	tree.Regular: "file", tree.Directory: "directory", tree.Symlink: "symlink", tree.CharDevice: "character device",
	tree.BlockDevice: "block device", tree.FIFO: "fifo", tree.Socket: "socket",
}

// InspectFile describes what is at a path. It does not follow a symlink at the end.
func InspectFile(ctx context.Context, img *lookup.Image, path string) (*File, error) {
	n, err := img.Lookup(path)
	if err != nil {
		return nil, err
	}
	f := &File{
		Path: path, Type: typeNames[n.Mode.Type()], Inode: n.Number, Mode: fmt.Sprintf("%04o", n.Mode&tree.PermMask),
		UID: n.UID, GID: n.GID, Links: n.Nlink, Size: n.Size, Xattrs: []FileXattr{}, Extents: []Extent{},
	}
	if err := f.describe(ctx, img, n); err != nil {
		return nil, &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return f, nil
}

func (f *File) describe(ctx context.Context, img *lookup.Image, n *lookup.Node) error {
	s, err := surveyorOf(img)
	if err != nil {
		return err
	}
	if f.Facts, err = s.Describe(n.Inode); err != nil {
		return err
	}
	attrs, err := n.Xattrs()
	if err != nil {
		return err
	}
	for _, attr := range attrs {
		f.Xattrs = append(f.Xattrs, FileXattr{attr.Name, len(attr.Value), bitOf(attr.Name)})
	}
	source := img.Format().Filters
	f.FilterSource = filterSources[source]
	if n.HasXattrs && source != lookup.NoFilters {
		f.FilterWord = fmt.Sprintf("0x%08x", uint32(filterOf(source, n, attrs)))
	}
	switch n.Mode.Type() {
	case tree.Symlink:
		f.Target, err = n.Target()
	case tree.Regular:
		// One file can be looked at even if damage elsewhere leaves the regions unknown.
		m, _ := s.Survey(ctx)
		err = f.listExtents(ctx, n, m)
	}
	return err
}

func (f *File) listExtents(ctx context.Context, n *lookup.Node, m *layout.Map) error {
	data, err := n.Data()
	if err != nil {
		return err
	}
	var mapped int64
	for e, err := range data.Extents(0) {
		if errors.Is(err, errors.ErrUnsupported) {
			f.Extents = append(f.Extents, Extent{Offset: mapped, Length: n.Size - mapped, Kind: "external"})
			break
		}
		if err = errors.Join(err, context.Cause(ctx)); err != nil {
			return err
		}
		out := Extent{Offset: e.Offset, Length: e.Length, Kind: "hole"}
		switch mapped = e.End(); e.Kind {
		case lookup.Raw:
			out.Kind, out.At, out.Stored = "raw", e.Start, e.Length
		case lookup.Encoded:
			out.Kind, out.At, out.Stored, out.Skip = "compressed", e.Block.Offset, int64(e.Block.Stored), e.Start
		}
		if m != nil && e.Kind != lookup.Hole {
			out.Region = kindAt(m, placeOf(e).lastByte()).String()
		}
		f.Extents = append(f.Extents, out)
	}
	return nil
}
