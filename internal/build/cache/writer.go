package cache

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"github.com/mkimg/mkimg/internal/build/outfile"
)

// packWriter adds entries to a folder, a pack at a time.
type packWriter struct {
	dir      string
	packSize int64 // at which a pack is full

	file  *outfile.Scratch // nil between packs
	size  int64
	slots []slot
}

// packSize is a small part of the limit, since trimming takes whole packs.
func packSize(limit int64) int64 {
	const largestPack, packsInLimit = 256 << 20, 16
	return min(limit/packsInLimit, largestPack)
}

// add takes a sealed entry.
func (w *packWriter) add(entry []byte) error {
	if w.file == nil {
		if err := os.MkdirAll(w.dir, 0o700); err != nil {
			return err
		}
		file, err := outfile.NewDraft(w.dir)
		if err != nil {
			return err
		}
		w.file, w.size, w.slots = file, 0, w.slots[:0]
	}
	if _, err := w.file.WriteAt(entry, w.size); err != nil {
		return err
	}
	w.slots = append(w.slots, slotOf((*Key)(entry), w.size))
	w.size += int64(len(entry))
	if w.size >= w.packSize {
		return w.finish()
	}
	return nil
}

// finish publishes the entries that were added. Nothing is synced: what a power cut spoils fails its checksum.
func (w *packWriter) finish() error {
	file := w.file
	if file == nil {
		return nil
	}
	w.file = nil
	defer file.Close()
	end := encodeSlots(w.slots)
	if _, err := file.WriteAt(end, w.size); err != nil {
		return err
	}
	// A write that failed may have left bytes beyond.
	if err := file.Truncate(w.size + int64(len(end))); err != nil {
		return err
	}
	return file.Publish(filepath.Join(w.dir, rand.Text()+packSuffix))
}
