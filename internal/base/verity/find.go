package verity

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"sort"
	"strings"
)

// The endings of the files that systemd looks for beside an image.
const (
	TreeSuffix      = ".verity"
	RootHashSuffix  = ".roothash"
	SignatureSuffix = ".roothash.p7s"
)

// SidePath returns the path of such a file. As in systemd, it takes the place of a final ".raw".
func SidePath(image, suffix string) string { return strings.TrimSuffix(image, ".raw") + suffix }

// Read returns the tree at the start of a file of the given size.
func Read(file io.ReaderAt, size int64) (*Tree, error) { return readAt(file, size, 0) }

func readAt(file io.ReaderAt, size, offset int64) (*Tree, error) {
	if size-offset < superblockSize {
		return nil, errNoSuperblock
	}
	encoded := make([]byte, superblockSize)
	if err := readFull(file, encoded, offset); err != nil {
		return nil, err
	}
	t, err := parseSuperblock(encoded, offset)
	switch {
	case err != nil:
		return nil, err
	case offset > 0 && t.DataSize() > offset:
		return nil, fmt.Errorf("the dm-verity tree at %d is for %d bytes of data", offset, t.DataSize())
	case t.End() > size && t.DataBlocks > 1:
		return nil, fmt.Errorf("the dm-verity tree is cut short: it ends at %d, and its file at %d", t.End(), size)
	}
	return t, nil
}

// Last returns the tree that Write appended to an image, or nil. It needs nothing of the file
// system, which may be damaged: the file's size tells where such a tree starts.
func Last(image io.ReaderAt, size int64) *Tree {
	for blockSize := int64(BlockSize); blockSize >= sectorSize; blockSize /= 2 {
		endAfter := func(data int64) int64 {
			t := Tree{Algorithm: "sha256", DataBlockSize: blockSize, HashBlockSize: BlockSize, DataBlocks: data / blockSize, Offset: data}
			return t.End()
		}
		blocks := sort.Search(int(min(size/BlockSize, math.MaxInt)), func(n int) bool { return endAfter(int64(n)*BlockSize) >= size })
		offset := int64(blocks) * BlockSize
		if t, err := readAt(image, size, offset); err == nil && t.DataSize() == offset && t.End() == size {
			return t
		}
	}
	return nil
}

// mostPadding is how far past a file system After looks.
const mostPadding = 4 << 20

// After returns the tree that follows a file system which ends at end, or nil.
func After(image io.ReaderAt, size, end int64) (*Tree, error) {
	start := divideUp(end, sectorSize) * sectorSize
	rest := make([]byte, min(max(size-start, 0), mostPadding))
	if len(rest) == 0 {
		return nil, nil
	}
	if err := readFull(image, rest, start); err != nil {
		return nil, err
	}
	padding := len(rest) - len(bytes.TrimLeft(rest, "\x00"))
	t, err := readAt(image, size, start+int64(padding-padding%sectorSize))
	if errors.Is(err, errNoSuperblock) {
		return nil, nil
	}
	return t, err
}
