package cache

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/cespare/xxhash/v2"
)

const (
	packMagic   = "mkimgUC1"
	trailerSize = 4 + 8 + len(packMagic)
	headerSize  = sha256.Size + 4 + 8
	slotSize    = 8

	// largestValue is well above any unit.
	largestValue = 64 << 20
)

var (
	le         = binary.LittleEndian
	errDamaged = errors.New("a pack is damaged")
)

// Key names a value.
type Key [sha256.Size]byte

// slot leads from the start of a key to an entry. Two keys may start alike; the entry has the whole one.
type slot uint64

func slotOf(key *Key, offset int64) slot { return slot(le.Uint32(key[:]))<<32 | slot(offset) }
func (s slot) offset() int64             { return int64(uint32(s)) }

// candidates returns the slots whose key may be that one.
func candidates(slots []slot, key *Key) []slot {
	first := slotOf(key, 0)
	start, _ := slices.BinarySearch(slots, first)
	end := start
	for end < len(slots) && slots[end]>>32 == first>>32 {
		end++
	}
	return slots[start:end]
}

// sealEntry fills in the header of an entry, whose value is in place.
func sealEntry(entry []byte, key *Key) {
	copy(entry, key[:])
	le.PutUint32(entry[len(key):], uint32(len(entry)-headerSize))
	le.PutUint64(entry[headerSize-8:], checksum(entry))
}

func checksum(entry []byte) uint64 {
	var sum xxhash.Digest
	sum.Reset()
	_, _ = sum.Write(entry[:headerSize-8]) // it cannot fail
	_, _ = sum.Write(entry[headerSize:])
	return sum.Sum64()
}

// readEntry returns the checked entry at offset, in buffer if it fits.
func readEntry(pack io.ReaderAt, offset int64, buffer []byte) ([]byte, error) {
	var header [headerSize]byte
	if _, err := pack.ReadAt(header[:], offset); err != nil {
		return buffer, damagedIfCut(err)
	}
	length := le.Uint32(header[len(Key{}):])
	if length > largestValue {
		return buffer, errDamaged
	}
	entry := slices.Grow(append(buffer[:0], header[:]...), int(length))[:headerSize+length]
	if _, err := pack.ReadAt(entry[headerSize:], offset+headerSize); err != nil {
		return entry, damagedIfCut(err)
	}
	if checksum(entry) != le.Uint64(entry[headerSize-8:]) {
		return entry, errDamaged
	}
	return entry, nil
}

func damagedIfCut(err error) error {
	if errors.Is(err, io.EOF) {
		return errDamaged
	}
	return err
}

// encodeSlots returns the end of a pack. It sorts slots.
func encodeSlots(slots []slot) []byte {
	slices.Sort(slots)
	end := make([]byte, 0, len(slots)*slotSize+trailerSize)
	for _, s := range slots {
		end = le.AppendUint64(end, uint64(s))
	}
	sum := xxhash.Sum64(end)
	return append(le.AppendUint64(le.AppendUint32(end, uint32(len(slots))), sum), packMagic...)
}

// readSlots reads the end of a pack of that size. It returns none if there are more than most.
func readSlots(pack *os.File, size int64, most int) ([]slot, error) {
	var trailer [trailerSize]byte
	if size < int64(trailerSize) {
		return nil, errDamaged
	}
	if _, err := pack.ReadAt(trailer[:], size-int64(trailerSize)); err != nil {
		return nil, damagedIfCut(err)
	}
	count := int64(le.Uint32(trailer[:]))
	start := size - int64(trailerSize) - count*slotSize
	if string(trailer[12:]) != packMagic || start < count*headerSize {
		return nil, errDamaged
	}
	if count > int64(most) {
		return nil, nil
	}
	encoded := make([]byte, count*slotSize)
	if _, err := pack.ReadAt(encoded, start); err != nil {
		return nil, damagedIfCut(err)
	}
	if xxhash.Sum64(encoded) != le.Uint64(trailer[4:]) {
		return nil, errDamaged
	}
	slots := make([]slot, count)
	for i := range slots {
		slots[i] = slot(le.Uint64(encoded[i*slotSize:]))
	}
	return slots, nil
}
