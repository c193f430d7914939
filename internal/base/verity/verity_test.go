package verity

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

// memory is a Storage that is large enough from the start.
type memory []byte

func (m memory) ReadAt(p []byte, at int64) (int, error)  { return bytes.NewReader(m).ReadAt(p, at) }
func (m memory) WriteAt(p []byte, at int64) (int, error) { return copy(m[at:], p), nil }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func noise(blocks int) memory {
	data := make([]byte, blocks*BlockSize)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return data
}

// appended returns data with its tree after it.
func appended(t testing.TB, data memory, o Options) (image memory, tree *Tree, root []byte) {
	image, o.Offset = slices.Concat(data, make(memory, len(data)/8+4*BlockSize)), int64(len(data))
	tree, root, err := Write(t.Context(), image, image, o.Offset, o)
	if err != nil {
		t.Fatal(err)
	}
	return image[:tree.End()], tree, root
}

func save(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	must(0, os.WriteFile(path, content, 0o600))
	return path
}

func TestBytesAreThoseOfVeritysetup(t *testing.T) {
	// With data blocks of 512 bytes, 16 blocks fill a hash block and 2048 a second level.
	for _, blocks := range []int{1, 2, 16, 17, 128, 129, 2048, 2049} {
		for i, salt := range [][]byte{nil, {}, bytes.Repeat([]byte{7}, MaxSaltSize)} {
			data, o := noise(blocks), Options{Salt: salt, DataBlockSize: []int64{4096, 512, 1024}[i], Jobs: 3}
			ours, tree, root := appended(t, data, o)
			flags := []string{"format", "--salt", tree.SaltText(), "--uuid", tree.UUIDText(), fmt.Sprint("--data-block-size=", o.DataBlockSize)}
			path, separate := save(t, data), save(t, nil)
			said := imagetest.Run(t, "veritysetup", append(flags, path, separate)...)
			if !bytes.Equal(must(os.ReadFile(separate)), ours[len(data):]) || !bytes.Contains(said, fmt.Appendf(nil, "%x", root)) {
				t.Errorf("%d blocks, %+v: the separate tree differs", blocks, o)
			}
			imagetest.Run(t, "veritysetup", append(flags, fmt.Sprint("--hash-offset=", len(data)), path, path)...)
			if !bytes.Equal(must(os.ReadFile(path)), ours) {
				t.Errorf("%d blocks, %+v: the appended tree differs", blocks, o)
			}
			if found := Last(ours, int64(len(ours))); found == nil || found.Table(root) != tree.Table(root) {
				t.Errorf("%d blocks, %+v: found %+v", blocks, o, found)
			}
		}
	}
}

func TestChecksWhatVeritysetupWrites(t *testing.T) {
	data := slices.Concat(noise(300), make(memory, 2*BlockSize)) // a file system, and padding
	for _, flags := range [][]string{{"--hash=sha1", "--hash-block-size=512"}, {"--hash=sha512", "--data-block-size=512"}, {"--data-block-size=8192"}} {
		path, rootPath := save(t, data), save(t, nil)
		imagetest.Run(t, "veritysetup", append(flags, "format", fmt.Sprint("--hash-offset=", len(data)), "--root-hash-file", rootPath, path, path)...)
		image := memory(must(os.ReadFile(path)))
		tree := must(After(image, int64(len(image)), 300*BlockSize))
		root := must(tree.RootHash(image, image))
		if damage := must(tree.Check(t.Context(), image, image, root, 2)); damage != nil || fmt.Sprintf("%x", root) != string(must(os.ReadFile(rootPath))) {
			t.Errorf("%v: %+v, with the root hash %x", flags, damage, root)
		}
	}
}

func TestSaltFollowsTheContentAlone(t *testing.T) {
	data := noise(200)
	one, tree, _ := appended(t, data, Options{DataBlockSize: BlockSize, Jobs: 1})
	if many, _, _ := appended(t, data, Options{DataBlockSize: BlockSize, Jobs: 7}); !bytes.Equal(one, many) {
		t.Error("the bytes depend on the workers")
	}
	data[500_000] ^= 1
	if _, other, _ := appended(t, data, Options{DataBlockSize: BlockSize}); bytes.Equal(other.Salt, tree.Salt) || other.UUID == tree.UUID {
		t.Error("another image has the same salt or UUID")
	}
}

func TestCheckNamesTheFirstBadBlock(t *testing.T) {
	const blocks = 300 // so the superblock is block 300, the top 301, and level 0 is 302 to 304
	sound, _, root := appended(t, noise(blocks), Options{DataBlockSize: BlockSize})
	flip := func(blocks ...int) func(memory) {
		return func(image memory) {
			for _, block := range blocks {
				image[block*BlockSize+BlockSize-1] ^= 1
			}
		}
	}
	for name, row := range map[string]struct {
		damage func(memory)
		want   *Damage // nil for a wrong root hash
	}{
		"data":               {flip(299, 130, 200), &Damage{Block: 130, Size: BlockSize, Count: 3}},
		"the tree, and data": {flip(304, 0), &Damage{InTree: true, Block: 304, Size: BlockSize, Count: 1}},
		"the top":            {flip(301), nil},
		"the salt":           {func(image memory) { image[blocks*BlockSize+88] ^= 1 }, nil},
		"a count that leaves blocks out": {
			func(image memory) { binary.LittleEndian.PutUint64(image[blocks*BlockSize+72:], blocks-2) },
			&Damage{Block: blocks - 2, Size: BlockSize, Count: 2},
		},
	} {
		image := slices.Clone(sound)
		row.damage(image)
		got, err := must(After(image, int64(len(image)), blocks*BlockSize)).Check(t.Context(), image, image, root, 4)
		_, isWrongRoot := errors.AsType[*WrongRootError](err)
		if row.want == nil && !isWrongRoot || row.want != nil && (got == nil || *got != *row.want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func FuzzFindAndCheck(f *testing.F) {
	const blocks = 3
	sound, _, root := appended(f, noise(blocks), Options{DataBlockSize: 512})
	f.Add([]byte(sound[blocks*BlockSize:][:superblockSize]), uint16(0))
	f.Fuzz(func(t *testing.T, superblock []byte, cut uint16) {
		image := slices.Clone(sound[:len(sound)-int(cut)%len(sound)])
		copy(image[min(blocks*BlockSize, len(image)):], superblock)
		after, _ := After(image, int64(len(image)), blocks*BlockSize)
		for _, tree := range []*Tree{after, Last(image, int64(len(image)))} {
			if tree == nil {
				continue
			}
			if damage, err := tree.Check(t.Context(), image, image, root, 1); damage == nil && err == nil && tree.DataSize() != blocks*BlockSize {
				t.Errorf("the root hash passes for %d bytes", tree.DataSize())
			}
		}
	})
}

func TestLimitsOfTheSuperblock(t *testing.T) {
	const blocks = 3
	sound, _, _ := appended(t, noise(blocks), Options{DataBlockSize: BlockSize})
	for want, change := range map[string]struct {
		at    int
		value string
	}{
		"type 0":            {12, "\x00"},
		`the hash "md5"`:    {32, "md5\x00"},
		"blocks of 256 and": {64, "\x00\x01"},
		"and 1048576 bytes": {68, "\x00\x00\x10"},
		"counts 0":          {72, "\x00"},
		"counts 2814":       {78, "\x01"},
		"is for 16384":      {72, "\x04"},
		"salt of 257":       {80, "\x01\x01"},
		"cut short":         {68, "\x00\x00\x08"},
	} {
		image := slices.Clone(sound)
		copy(image[blocks*BlockSize+change.at:], change.value)
		if _, err := After(image, int64(len(image)), blocks*BlockSize); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for padding, isFound := range map[int]bool{mostPadding: true, mostPadding + sectorSize: false} {
		image := slices.Concat(sound[:blocks*BlockSize], make(memory, padding), sound[blocks*BlockSize:], make(memory, BlockSize))
		if tree := must(After(image, int64(len(image)), blocks*BlockSize)); (tree != nil) != isFound {
			t.Errorf("after %d zeros: %+v", padding, tree)
		}
	}
}
