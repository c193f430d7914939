package cache

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"testing"
)

func numberedKey(i int) *Key {
	key := Key(sha256.Sum256(fmt.Append(nil, i)))
	return &key
}

func TestABuildAddsNoMoreThanTheFolderHolds(t *testing.T) {
	const entrySize, entriesInLimit = 1 << 10, 64
	const limit = entriesInLimit * (entrySize + slotSize)
	dir := t.TempDir()
	c := Open(dir, limit)
	defer c.Close()
	for i := range 10 * entriesInLimit {
		c.put(numberedKey(i), make([]byte, entrySize))
	}
	// Close would trim the folder, and so hide what the build wrote.
	if err := c.writer.finish(); err != nil {
		t.Fatal(err)
	}
	later := Open(dir, limit)
	for i := range 10 * entriesInLimit {
		if _, found := later.get(numberedKey(i), nil); found != (i < entriesInLimit) {
			t.Fatalf("entry %d: found is %v", i, found)
		}
	}
	for _, p := range later.packs {
		if p.size > limit/16+entrySize+slotSize+int64(trailerSize) {
			t.Errorf("a pack has %d bytes", p.size)
		}
	}
}

// zerosAfter reads as a file that starts with those bytes and never ends.
type zerosAfter []byte

func (z zerosAfter) ReadAt(p []byte, offset int64) (int, error) {
	clear(p)
	copy(p, z[min(offset, int64(len(z))):])
	return len(p), nil
}

func TestAnOverlongEntryTakesNoMemory(t *testing.T) {
	header := le.AppendUint32(make([]byte, len(Key{})), largestValue+1)
	if buffer, err := readEntry(zerosAfter(header), 0, nil); !errors.Is(err, errDamaged) || cap(buffer) > 0 {
		t.Errorf("%d bytes, %v", cap(buffer), err)
	}
}
