package cache

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"
)

// DefaultLimit is the size that a folder is trimmed to.
const DefaultLimit = 10 << 30

const packSuffix = ".units"

// Nothing else in the folder is read or removed.
var (
	packName  = regexp.MustCompile(`^[A-Z2-7]{26,}\.units$`)
	draftName = regexp.MustCompile(`^\.mkimg-[A-Z2-7]{26,}$`)
)

// packFile is a pack as the folder lists it.
type packFile struct {
	path    string
	size    int64
	lastUse time.Time
}

// list returns the files whose name matches, the one used last first. A missing folder has none.
func list(dir string, names *regexp.Regexp) ([]packFile, error) {
	if _, err := os.Stat(dir + string(filepath.Separator) + "."); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	entries, err := os.ReadDir(dir)
	var packs []packFile
	for _, entry := range entries {
		if !names.MatchString(entry.Name()) || !entry.Type().IsRegular() {
			continue
		}
		if info, err := entry.Info(); err == nil { // another build may have trimmed it
			packs = append(packs, packFile{filepath.Join(dir, entry.Name()), info.Size(), info.ModTime()})
		}
	}
	slices.SortStableFunc(packs, func(a, b packFile) int { return b.lastUse.Compare(a.lastUse) })
	return packs, err
}

// Usage is what a folder holds.
type Usage struct {
	Files   int
	Bytes   int64
	LastUse time.Time // zero if it is empty
}

// Measure returns what dir holds.
func Measure(dir string) (Usage, error) {
	packs, err := list(dir, packName)
	usage := Usage{Files: len(packs)}
	for _, pack := range packs {
		usage.Bytes += pack.size
	}
	if len(packs) > 0 {
		usage.LastUse = packs[0].lastUse
	}
	return usage, err
}

// Trim removes the packs that were used longest ago, until dir holds at most limit bytes.
func Trim(dir string, limit int64) error {
	packs, err := list(dir, packName)
	total := int64(0)
	for _, pack := range packs {
		total += pack.size
		if total > limit || limit == 0 {
			err = cmp.Or(err, remove(pack.path))
		}
	}
	// Where temporary files need a name, a killed build leaves one.
	drafts, _ := list(dir, draftName) // an error would be the one above
	for _, draft := range drafts {
		if time.Since(draft.lastUse) > 24*time.Hour {
			err = cmp.Or(err, remove(draft.path))
		}
	}
	return err
}

func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// mergeSmall keeps the files few, though each rebuild adds one. The units of a merged pack all
// count as just used.
func mergeSmall(dir string, limit int64) error {
	const mostSmall = 16
	packs, err := list(dir, packName)
	// The bound on size keeps a merge short, and a byte from being merged again and again.
	packs = slices.DeleteFunc(packs, func(p packFile) bool { return p.size > packSize(limit)/mostSmall })
	if err != nil || len(packs) <= mostSmall {
		return err
	}
	return rewrite(dir, limit, packs...)
}

// rewrite moves the sound entries of packs to new ones.
func rewrite(dir string, limit int64, packs ...packFile) (err error) {
	w := packWriter{dir: dir, packSize: packSize(limit)}
	for _, pack := range packs {
		if err := copyEntries(&w, pack); err != nil {
			return cmp.Or(err, w.finish())
		}
	}
	if err := w.finish(); err != nil {
		return err
	}
	for _, pack := range packs {
		err = cmp.Or(err, remove(pack.path))
	}
	return err
}

// copyEntries leaves out what it cannot read.
func copyEntries(w *packWriter, pack packFile) error {
	file, err := os.Open(pack.path)
	if err != nil {
		return nil
	}
	defer file.Close()
	slots, _ := readSlots(file, pack.size, mostSlots)
	var entry []byte
	for _, s := range slots {
		entry, err = readEntry(file, s.offset(), entry)
		if err != nil {
			continue
		}
		if err := w.add(entry); err != nil {
			return err
		}
	}
	return nil
}
