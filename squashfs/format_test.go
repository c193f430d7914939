package squashfs

import (
	"encoding/binary"
	"testing"

	"pgregory.net/rapid"

	"github.com/mkimg/mkimg/common/tree"
)

func TestSuperblockSize(t *testing.T) {
	if size := binary.Size(superblock{}); size != superblockSize {
		t.Fatalf("the superblock has %d bytes, want %d", size, superblockSize)
	}
}

// Whatever the values, the form that needsExtended picks must lose none of them.
func TestInodesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		u32 := func(name string) uint32 { return rapid.Uint32().Draw(t, name) }
		u16 := func(name string) uint16 { return rapid.Uint16().Draw(t, name) }
		edge := func(name string) uint64 {
			return rapid.SampledFrom([]uint64{0, 1, 1<<16 - 1, 1 << 16, 1<<32 - 1, 1 << 32, 1 << 62}).Draw(t, name)
		}
		n := inode{
			kind: inodeType(rapid.IntRange(1, extendedTypes).Draw(t, "kind")), permissions: u16("mode"),
			uidSlot: u16("uid"), gidSlot: u16("gid"), mtime: u32("mtime"), number: u32("number"),
			nlink: rapid.Uint32Range(1, 3).Draw(t, "nlink"), xattrs: none32,
		}
		if n.kind != typeSymlink && rapid.Bool().Draw(t, "has xattrs") {
			n.xattrs = u32("xattrs")
		}
		switch {
		case n.kind == typeDirectory:
			n.size, n.parent, n.indexCount = edge("size")&none32, u32("parent"), uint16(edge("indexes"))
			n.listing = makeReference(u32("block"), u16("offset"))
		case n.kind == typeFile:
			n.size, n.start, n.sparse = edge("size"), edge("start"), edge("sparse")
			n.fragment, n.fragmentOffset = u32("fragment"), u32("fragment offset")
		case n.kind == typeSymlink:
			n.size = uint64(u32("size"))
		case n.isDevice():
			n.device = tree.Device(u32("device"))
		}
		n.extended = n.needsExtended()
		b := n.append(nil)
		if want := inodeSizes[le.Uint16(b)]; len(b) != want {
			t.Fatalf("%d bytes, want %d", len(b), want)
		}
		if got := parseInode(b); got != n {
			t.Fatalf("read %+v, wrote %+v", got, n)
		}
		if n.kind == typeDirectory && int64(le.Uint32(b[n.listingBlockAt():])) != n.listing.block() {
			t.Fatal("listingBlockAt misses the field")
		}
	})
}

func TestTheLargestDirectoryFitsItsIndex(t *testing.T) {
	const mostEntries = (1 << 31) / (entrySize + 1)
	if indexes := mostEntries / (indexStride(mostEntries) * 3 / 4); indexes > 1<<16-1 {
		t.Fatalf("%d index entries", indexes)
	}
}
