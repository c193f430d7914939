package disk

import (
	"testing"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/tree"
)

func roundTrip[T comparable](t *testing.T, want T, encoded []byte, size int, parse func([]byte) T) {
	t.Helper()
	if len(encoded) != size {
		t.Fatalf("%T takes %d bytes, want %d", want, len(encoded), size)
	}
	if got := parse(encoded); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestStructuresKeepTheirSizesAndFields(t *testing.T) {
	super := Superblock{1, 2, 3, 1, 5, 6, -7, 8, 9, 10, 11, [16]byte{12}, [16]byte{13}, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26}
	roundTrip(t, super, super.Append(nil), 144, ParseSuperblock)
	roundTrip(t, Superblock{}, new(Superblock).Append(nil), 128, ParseSuperblock)

	compact := Inode{Layout: LayoutChunks, XattrCount: 2, Mode: tree.Regular, Nlink: 3, Size: 4, Mtime: tree.Time{Sec: 5}, U: 6, Serial: 7, UID: 8, GID: 9}
	roundTrip(t, compact, compact.Append(nil), 32, ParseInode)
	compact.Bit4, compact.Nlink, compact.UHigh = true, 1, 10
	roundTrip(t, compact, compact.Append(nil), 32, ParseInode)
	extended := Inode{true, LayoutInline, true, 2, tree.Directory, 1 << 20, 3, 1 << 40, tree.Time{Sec: -4, Nsec: 5}, 6, 7, 1 << 21, 1 << 22}
	roundTrip(t, extended, extended.Append(nil), 64, ParseInode)

	entry := Dirent{1 << 40, 24, FileTypeOf(tree.Symlink | 0o777)}
	roundTrip(t, Dirent{1 << 40, 24, 7}, entry.Append(nil), 12, ParseDirent)
	header := XattrHeader{bloom.Empty, 3}
	roundTrip(t, header, header.Append(nil), 12, ParseXattrHeader)
	roundTrip(t, XattrEntry{7, 6, 2}, AppendXattr(nil, 6, "selinux", "ab"), 16, ParseXattrEntry)
	mapping := MapHeader{1, AdviseInline, 3, 4}
	roundTrip(t, mapping, mapping.Append(nil), 8, ParseMapHeader)
	for _, c := range []Lcluster{{Kind: LclusterHead2, Partial: true, Offset: 1, Block: 2}, {Kind: LclusterNonhead, Back: 3, Forward: 4}} {
		roundTrip(t, c, c.AppendFull(nil), 8, ParseFullEntry)
	}
	for a, c := range [...]Config{{Window: 65535, PclusterBlocks: 16}, {Window: 1 << 23}, {Window: 1 << 15}, {Window: 1 << 20}} {
		roundTrip(t, c, c.Append(nil, Algorithm(a)), []int{16, 16, 8, 8}[a], func(b []byte) Config { return ParseConfig(Algorithm(a), b[2:]) })
	}
	for _, count := range []uint16{0, 2, 65535} {
		if got := XattrCountOf(XattrAreaSize(count)); got != count {
			t.Errorf("an xattr count of %d comes back as %d", count, got)
		}
	}
}
