package composefs

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/erofs/internal/disk"
	"github.com/mkimg/mkimg/internal/base/overlay"
	"github.com/mkimg/mkimg/xattr"
)

// The header: | magic | header version | flags | format version |, each a u32.
const (
	headerVersion = 1
	flagHasACLs   = 1
)

// Options say where the data is, and what becomes of hard links.
type Options struct {
	// Data returns the content of a file of 1 to InlineLimit bytes, and the digest of a larger one.
	Data func(*tree.Inode) string
	// KeepHardLinks follows mkcomposefs --from-file. From a directory it splits them.
	KeepHardLinks bool
}

// Encode returns the image of a frozen tree.
func Encode(t *tree.Tree, options Options) ([]byte, error) {
	if err := t.FitLinux(); err != nil {
		return nil, err
	}
	l, err := newLayout(newLayer(t, options))
	if err != nil {
		return nil, err
	}
	if l.size > math.MaxInt32 {
		return nil, fmt.Errorf("%d bytes of metadata are past the limit of 2 GiB", l.size)
	}
	image := make([]byte, l.size)
	l.encodeHeaders(image)
	copy(image[l.shared.start:], l.shared.bytes)
	next := l.dataStart
	for i, n := range l.nodes {
		data := n.data()
		inBlocks := min(len(data), n.blocks*blockSize)
		copy(image[next:], data[:inBlocks])
		// These append in place.
		inode := l.fields(n, uint32(i), uint32(next/blockSize))
		head := l.shared.appendArea(inode.Append(image[:n.nid*disk.SlotSize]), n.attrs)
		copy(image[len(head):], data[inBlocks:])
		next += int64(n.blocks) * blockSize
	}
	return image, nil
}

func (l *layout) encodeHeaders(image []byte) {
	var header struct{ Version, Flags, FormatVersion uint32 }
	header.Version = headerVersion
	if slices.ContainsFunc(l.nodes, (*node).hasACL) {
		header.Flags = flagHasACLs
	}
	if l.hasWhiteouts {
		header.FormatVersion = 1
	}
	_, _ = binary.Encode(image[copy(image, overlay.ComposefsMagic):], binary.LittleEndian, header) // it fits

	// The stubs are chunk-based, yet mkcomposefs sets no incompat bit. Linux does not look at it.
	superblock := disk.Superblock{
		Compat: disk.CompatMtime | disk.CompatXattrFilter, BlockBits: blockBits,
		RootNid: uint16(l.nodes[0].nid), Inodes: uint64(len(l.nodes)),
		Epoch: l.baseTime.Sec, FixedNsec: l.baseTime.Nsec,
		Blocks: uint32(l.size / blockSize), XattrAddr: uint32(l.shared.start / blockSize),
	}
	superblock.Append(image[:disk.SuperblockOffset])
}

func (n *node) hasACL() bool {
	return slices.ContainsFunc(n.attrs, func(a xattr.Attr) bool { return a.Name == xattr.AccessACL || a.Name == xattr.DefaultACL })
}

func (l *layout) fields(n *node, serial, firstBlock uint32) disk.Inode {
	inode := disk.Inode{
		Extended: n.extended, XattrCount: disk.XattrCountOf(n.xattrSize), Mode: n.Mode, Nlink: n.Nlink,
		Size: uint64(n.Size), Serial: serial, UID: n.UID, GID: n.GID,
	}
	if n.extended {
		inode.Mtime = n.Mtime
	}
	if n.tail > 0 {
		inode.Layout = disk.LayoutInline
	}
	switch kind := n.Mode.Type(); {
	case n.isStub():
		inode.Layout, inode.U = disk.LayoutChunks, uint32(n.chunkBits()-blockBits)
	case kind == tree.CharDevice || kind == tree.BlockDevice:
		inode.U = uint32(n.Device)
	case n.blocks > 0:
		inode.U = firstBlock
	}
	return inode
}

// data returns the inode's blocks and then its tail. Zeros at the end of the last block are left out.
func (n *node) data() []byte {
	switch {
	case n.isStub():
		return bytes.Repeat([]byte{0xFF}, n.tail) // every chunk is a hole
	case !n.IsDir():
		return []byte(n.content)
	}
	var data []byte
	for _, entries := range cutListing(n.entries) {
		data, _ = disk.Extend(data, -len(data)&(blockSize-1))
		nameOffset := len(entries) * disk.DirentSize
		for _, e := range entries {
			data = disk.Dirent{Nid: e.node.nid, NameOffset: uint16(nameOffset), FileType: disk.FileTypeOf(e.node.Mode)}.Append(data)
			nameOffset += len(e.name)
		}
		for _, e := range entries {
			data = append(data, e.name...)
		}
	}
	return data
}
