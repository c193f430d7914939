package testimage

import (
	"bytes"
	"encoding/binary"
	"path"
	"testing"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/common/lookup"
)

var le = binary.LittleEndian

// IsSquashFS tells the format.
func (b Image) IsSquashFS() bool { return bytes.HasPrefix(b, []byte("hsqs")) }

// DropChecksum takes the checksum off an EROFS superblock, which would give away any patch near it.
func (b Image) DropChecksum() {
	const compatField = 1024 + 8
	if !b.IsSquashFS() {
		b[compatField] &^= 1
	}
}

// SetFilter overwrites the name filter of an EROFS inode that has xattrs.
func (b Image) SetFilter(t testing.TB, path string, word bloom.Word) {
	t.Helper()
	inode := b.Inode(t, path)
	le.PutUint32(inode[32<<(inode[0]&1):], uint32(word))
}

// Replace overwrites the one place that holds old.
func (b Image) Replace(t testing.TB, old, replacement string) {
	t.Helper()
	copy(b[b.only(t, []byte(old)):], replacement)
}

func (b Image) only(t testing.TB, part []byte) int {
	t.Helper()
	if count := bytes.Count(b, part); count != 1 {
		t.Fatalf("the image holds %q %d times", part, count)
	}
	return bytes.Index(b, part)
}

// Node opens the inode at a path.
func (b Image) Node(t testing.TB, path string) *lookup.Node {
	t.Helper()
	n, err := b.Open(t, lookup.Options{}).Lookup(path)
	Must(t, err)
	return n
}

// Inode returns the bytes of a Plain image from the start of an inode on.
func (b Image) Inode(t testing.TB, path string) []byte {
	t.Helper()
	id := uint64(b.Node(t, path).ID)
	if b.IsSquashFS() {
		const tableField, blockHeader = 64, 2
		return b[le.Uint64(b[tableField:])+id>>16+blockHeader+id&0xFFFF:]
	}
	const metaField, slot = 1024 + 40, 32
	return b[uint64(le.Uint32(b[metaField:]))<<12+slot*id:]
}

// Dirent is a directory entry in a Plain image.
type Dirent struct {
	image Image
	bytes []byte
}

// Dirent finds the entry of a path, which must be the only one of its inode.
func (b Image) Dirent(t testing.TB, at string) Dirent {
	t.Helper()
	n := b.Node(t, at)
	if b.IsSquashFS() {
		name := path.Base(at)
		return Dirent{b, b[b.only(t, append(le.AppendUint16(nil, uint16(len(name)-1)), name...))-6:]}
	}
	entries, err := b.Node(t, path.Dir(at)).Entries()
	Must(t, err)
	var names []byte
	for _, entry := range entries {
		names = append(names, entry.Name...)
	}
	const direntSize = 12 // the entries lie just before the names
	for i := b.only(t, append([]byte("..."), names...)) - direntSize; i >= 0; i -= direntSize {
		if le.Uint64(b[i:]) == uint64(n.ID) {
			return Dirent{b, b[i:]}
		}
	}
	t.Fatalf("no entry for %s", at)
	return Dirent{}
}

// PointAt makes the entry name another inode. In SquashFS that must be in the same metadata block.
func (d Dirent) PointAt(id lookup.ID) {
	if d.image.IsSquashFS() {
		le.PutUint16(d.bytes, uint16(id))
	} else {
		le.PutUint64(d.bytes, uint64(id))
	}
}

// MakeSymlink changes the type that the entry gives.
func (d Dirent) MakeSymlink() {
	if d.image.IsSquashFS() {
		d.bytes[4] = 3
	} else {
		d.bytes[10] = 7
	}
}
