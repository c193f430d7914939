package erofs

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
	super := superblock{1, 2, 3, 1, 5, 6, -7, 8, 9, 10, 11, [16]byte{12}, [16]byte{13}, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26}
	roundTrip(t, super, super.append(nil), 144, parseSuperblock)
	roundTrip(t, superblock{}, new(superblock).append(nil), 128, parseSuperblock)

	compact := diskInode{layout: layoutChunks, xattrCount: 2, mode: tree.Regular, nlink: 3, size: 4, mtime: tree.Time{Sec: 5}, u: 6, serial: 7, uid: 8, gid: 9}
	roundTrip(t, compact, compact.append(nil), 32, parseInode)
	compact.bit4, compact.nlink, compact.uHigh = true, 1, 10
	roundTrip(t, compact, compact.append(nil), 32, parseInode)
	extended := diskInode{true, layoutInline, true, 2, tree.Directory, 1 << 20, 3, 1 << 40, tree.Time{Sec: -4, Nsec: 5}, 6, 7, 1 << 21, 1 << 22}
	roundTrip(t, extended, extended.append(nil), 64, parseInode)

	entry := dirent{1 << 40, 24, fileTypeOf(tree.Symlink | 0o777)}
	roundTrip(t, dirent{1 << 40, 24, 7}, entry.append(nil), 12, parseDirent)
	header := xattrHeader{bloom.Empty, 3}
	roundTrip(t, header, header.append(nil), 12, parseXattrHeader)
	roundTrip(t, xattrEntry{7, 6, 2}, appendXattr(nil, 6, "selinux", "ab"), 16, parseXattrEntry)
	mapping := mapHeader{1, adviseInline, 3, 4}
	roundTrip(t, mapping, mapping.append(nil), 8, parseMapHeader)
	for _, c := range []lcluster{{kind: lclusterHead2, partial: true, offset: 1, block: 2}, {kind: lclusterNonhead, back: 3, forward: 4}} {
		roundTrip(t, c, c.appendFull(nil), 8, parseFullEntry)
	}
	for a, c := range [...]config{{window: 65535, pclusterBlocks: 16}, {window: 1 << 23}, {window: 1 << 15}, {window: 1 << 20}} {
		roundTrip(t, c, c.append(nil, algorithm(a)), []int{16, 16, 8, 8}[a], func(b []byte) config { return parseConfig(algorithm(a), b[2:]) })
	}
	for _, count := range []uint16{0, 2, 65535} {
		if got := xattrCountOf(xattrAreaSize(count)); got != count {
			t.Errorf("an xattr count of %d comes back as %d", count, got)
		}
	}
}
