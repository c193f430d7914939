package lookup

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/common/tree"
)

// endless is a backend in which every directory holds the entries that list gives. An inode is a
// directory unless it is in files.
type endless struct {
	Backend
	list    func(dir ID, yield func(name string, id ID) bool)
	files   map[ID]Inode
	extents []Extent
}

func (endless) Format() Format { return Format{} }

func (e endless) Inode(id ID) (*Inode, error) {
	n, isFile := e.files[id]
	if n.ID = id; !isFile {
		n.Mode = tree.Directory
	}
	return &n, nil
}

func (e endless) ReadDir(dir *Inode, yield func(RawEntry) bool) error {
	e.list(dir.ID, func(name string, id ID) bool { return yield(RawEntry{Name: []byte(name), ID: id}) })
	return nil
}

func (endless) Lookup(*Inode, string) (ID, bool, error) { return 1, true, nil }

func (e endless) Extents(dst []Extent, _ *Inode, _ Cursor, _ int64) ([]Extent, Cursor, error) {
	return append(dst, e.extents...), Cursor{}, nil
}

func (e endless) open(t *testing.T, options Options) *Image {
	img, err := NewImage(NewStorage(strings.NewReader("0123456789"), 10, options), e, nil)
	if err != nil {
		t.Fatal(err)
	}
	return img
}

func wantError(t *testing.T, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %.200v, want %v: %s", err, kind, text)
	}
}

func TestEveryWalkEnds(t *testing.T) {
	for text, c := range map[string]struct {
		kind error
		list func(dir ID, yield func(string, ID) bool)
	}{
		"holds itself":          {ErrCorrupt, func(dir ID, yield func(string, ID) bool) { yield("d", (dir+1)%3) }},
		"reached twice":         {ErrCorrupt, func(dir ID, yield func(string, ID) bool) { _ = dir < 100 && yield("a", dir+1) && yield("b", dir+1) }},
		"4096 levels":           {ErrLimit, func(dir ID, yield func(string, ID) bool) { yield("d", dir+1) }},
		"65536 bytes in a path": {ErrLimit, func(dir ID, yield func(string, ID) bool) { yield(strings.Repeat("d", 255), dir+1) }},
		"more than 5000 entries": {ErrLimit, func(dir ID, yield func(string, ID) bool) {
			for i := ID(1); yield(fmt.Sprintf("%09d", i), dir<<20+i); i++ {
			}
		}},
		"5000 entries (Options.MaxEntries)": {ErrLimit, func(dir ID, yield func(string, ID) bool) {
			for i := ID(1); i < 10 && dir < 1e12; i++ {
				yield(fmt.Sprint(i), dir*10+i)
			}
		}},
		"bytes in all paths": {ErrLimit, func(dir ID, yield func(string, ID) bool) {
			if dir < 250 {
				yield(strings.Repeat("d", 255), dir+1)
			}
			for i := ID(1); dir == 250 && i < 4700; i++ {
				yield(fmt.Sprintf("%09d", i), 250+i)
			}
		}},
		"a name has 257 bytes": {ErrCorrupt, func(_ ID, yield func(string, ID) bool) { yield(strings.Repeat("n", 257), 1) }},
		"a name has 0 bytes":   {ErrCorrupt, func(_ ID, yield func(string, ID) bool) { yield("", 1) }},
	} {
		var first error
		for _, err := range (endless{list: c.list}).open(t, Options{MaxEntries: 5000}).Root().Walk("/") {
			if first == nil {
				first = err
			}
		}
		wantError(t, first, c.kind, text)
	}
}

func TestDefaultEntriesFollowTheImage(t *testing.T) {
	for size, want := range map[int64]int64{4096: 1_032_768, 1 << 30: DefaultMaxEntries, 1 << 62: DefaultMaxEntries} {
		if got := (Options{}).withDefaults(size).MaxEntries; got != want {
			t.Errorf("%d entries for %d bytes, want %d", got, size, want)
		}
	}
}

func TestHugeSizesTakeNoMemory(t *testing.T) {
	_, err := endless{files: map[ID]Inode{1: {Mode: tree.Symlink, Size: 1 << 40}}}.open(t, Options{}).ReadLink("f")
	wantError(t, err, ErrLimit, "65536 bytes in a symlink's target")
	_, err = endless{files: map[ID]Inode{1: {Mode: tree.Regular, Size: 1 << 40}}}.open(t, Options{}).ReadFile("f")
	wantError(t, err, ErrLimit, "1073741824 bytes in a file")
}

func TestExtentsAreDistrusted(t *testing.T) {
	for text, extents := range map[string][]Extent{
		"no extent holds":         nil,
		"does not follow byte 4":  {{Length: 4}, {Offset: 5, Length: 4}},
		"an extent of 0 bytes":    {{}},
		"an extent of 101 bytes":  {{Length: 101}},
		"goes backwards":          {{Length: 4}},
		"past the image's end":    {{Kind: Raw, Start: 5, Length: 100}},
		"above the limit":         {{Kind: Encoded, Length: 100, Block: Block{Decoded: MaxBlockSize + 1}}},
		"outside a block of 4096": {{Kind: Encoded, Start: 4000, Length: 100, Block: Block{Decoded: 4096}}},
	} {
		_, err := endless{files: map[ID]Inode{1: {Mode: tree.Regular, Size: 100}}, extents: extents}.open(t, Options{}).ReadFile("f")
		wantError(t, err, ErrCorrupt, text)
	}
}

// colliding lists names at positions so large that their hashes have 16 bits left.
type colliding struct{ endless }

const farPosition = 1 << (maxPositionBits - 1)

func (colliding) Inode(id ID) (*Inode, error) {
	return &Inode{ID: id, Mode: tree.Directory, Size: 1 << 10}, nil
}

func (c colliding) ReadDir(dir *Inode, yield func(RawEntry) bool) error {
	for i := range uint64(5000) {
		e, _ := c.EntryAt(dir, farPosition+i)
		yield(e)
	}
	return nil
}

func (colliding) EntryAt(_ *Inode, position uint64) (RawEntry, error) {
	i := position - farPosition
	return RawEntry{Name: fmt.Appendf(nil, "%05d", i), ID: ID(i), Position: position}, nil
}

func TestNameCacheConfirmsEveryHit(t *testing.T) {
	img, err := NewImage(NewStorage(nil, 0, Options{Caches: NameCache}), colliding{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for i := range ID(10_000) {
		if id, err := img.root.find(fmt.Sprintf("%05d", i)); (err == nil) != (i < 5000) || err == nil && id != i {
			t.Fatalf("name %d is inode %d, %v", i, id, err)
		}
	}
}
