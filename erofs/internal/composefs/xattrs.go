package composefs

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/xattr"
)

// mostShared is how many shared xattrs an inode names. Its others are inline, also if they are shared.
const mostShared = 128

// sharedXattrs is the area that holds each xattr that two inodes or more have.
type sharedXattrs struct {
	bytes   []byte
	offsets map[xattr.Attr]int
	start   int64 // in the image
}

func shareXattrs(nodes []*node) *sharedXattrs {
	counts := make(map[xattr.Attr]int)
	var shared []xattr.Attr
	for _, n := range nodes {
		for _, attr := range n.attrs {
			counts[attr]++
			if counts[attr] == 2 {
				shared = append(shared, attr)
			}
		}
	}
	slices.SortFunc(shared, func(b, a xattr.Attr) int { // descending
		return cmp.Or(strings.Compare(a.Name, b.Name), cmp.Compare(len(a.Value), len(b.Value)), strings.Compare(a.Value, b.Value))
	})
	s := &sharedXattrs{offsets: make(map[xattr.Attr]int, len(shared))}
	for _, attr := range shared {
		s.offsets[attr] = len(s.bytes)
		s.bytes = appendXattr(s.bytes, attr)
	}
	return s
}

func appendXattr(dst []byte, attr xattr.Attr) []byte {
	namespace, suffix := xattr.Split(attr.Name)
	return disk.AppendXattr(dst, uint8(namespace), suffix, attr.Value)
}

// appendArea appends an inode's xattr area. Its size does not depend on s.start.
func (s *sharedXattrs) appendArea(dst []byte, attrs []xattr.Attr) []byte {
	if len(attrs) == 0 {
		return dst
	}
	header := disk.XattrHeader{Filter: bloom.Empty}
	var ids, inline []byte
	for _, attr := range attrs {
		namespace, suffix := xattr.Split(attr.Name)
		header.Filter = header.Filter.With(bloom.KeyOf(uint8(namespace), suffix))
		if offset, ok := s.offsets[attr]; ok && header.SharedCount < mostShared {
			header.SharedCount++
			ids = binary.LittleEndian.AppendUint32(ids, uint32((s.start%blockSize+int64(offset))/disk.XattrAlign))
		} else {
			inline = appendXattr(inline, attr)
		}
	}
	return append(append(header.Append(dst), ids...), inline...)
}

// checkXattrs refuses what the fields of an xattr area could not hold.
func checkXattrs(attrs []xattr.Attr, areaSize int) error {
	for _, attr := range attrs {
		if len(attr.Name) > linux.MaxName {
			return fmt.Errorf("the xattr name %q is past the limit of %d bytes", attr.Name, linux.MaxName)
		}
		if len(attr.Value) > disk.MaxXattrValue {
			return fmt.Errorf("the value of the xattr %q is past the limit of %d bytes", attr.Name, disk.MaxXattrValue)
		}
	}
	if areaSize > disk.MaxXattrAreaSize {
		return fmt.Errorf("its xattrs take %d bytes, past the limit of %d", areaSize, disk.MaxXattrAreaSize)
	}
	return nil
}
