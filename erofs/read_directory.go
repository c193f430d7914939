package erofs

import (
	"bytes"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs/internal/disk"
)

// listing is one block of a directory.
type listing struct {
	dir   *node
	start int64 // in the directory
	data  []byte
	count int
}

func (r *Reader) listingAt(dir *node, start int64) (listing, error) {
	l := listing{dir: dir, start: start}
	if start < 0 || dir.Size-start < disk.DirentSize {
		return l, l.corrupt("it is too short for an entry")
	}
	var err error
	l.data, err = r.content(dir, start, int(min(r.blockSize, dir.Size-start)))
	if err != nil {
		return l, err
	}
	names := int(disk.ParseDirent(l.data).NameOffset)
	if names == 0 || names%disk.DirentSize != 0 || names >= len(l.data) {
		return l, l.corrupt("its names start at %d", names)
	}
	l.count = names / disk.DirentSize
	return l, nil
}

func (l *listing) corrupt(format string, args ...any) error {
	return l.dir.corrupt("the directory block at byte %d: "+format, append([]any{l.start}, args...)...)
}

func (l *listing) entry(i int) (disk.Dirent, []byte, error) {
	d := disk.ParseDirent(l.data[i*disk.DirentSize:])
	start, end := int(d.NameOffset), len(l.data)
	if i+1 < l.count {
		end = int(disk.ParseDirent(l.data[(i+1)*disk.DirentSize:]).NameOffset)
	} else if start < end {
		if length := bytes.IndexByte(l.data[start:], 0); length >= 0 {
			end = start + length
		}
	}
	if start < l.count*disk.DirentSize || start >= end || end > len(l.data) || end-start > disk.MaxNameLength {
		return d, nil, l.corrupt("name %d runs from byte %d to %d", i, start, end)
	}
	return d, l.data[start:end:end], nil
}

func isDotName(name []byte) bool { return string(name) == "." || string(name) == ".." }

// eachDirent yields all entries, "." and ".." too, with their offsets in the directory.
func (r *Reader) eachDirent(dir *node, yield func(d disk.Dirent, name []byte, position int64) bool) error {
	dots := 0
	for start := int64(0); start < dir.Size; start += r.blockSize {
		l, err := r.listingAt(dir, start)
		if err != nil {
			return err
		}
		for i := range l.count {
			d, name, err := l.entry(i)
			if err != nil {
				return err
			}
			// ReadDir's caller sees no dots, so it could not stop an endless run of them.
			if isDotName(name) {
				dots++
				if dots > 2 {
					return l.corrupt("%q is repeated", name)
				}
			}
			if !yield(d, name, start+int64(i*disk.DirentSize)) {
				return nil
			}
		}
	}
	return nil
}

func rawEntry(d disk.Dirent, name []byte, position int64) lookup.RawEntry {
	entry := lookup.RawEntry{Name: name, ID: lookup.ID(d.Nid), Position: uint64(position)}
	if int(d.FileType) < len(disk.FileTypes) {
		entry.Type = disk.FileTypes[d.FileType]
	}
	return entry
}

// ReadDir implements lookup.Backend.
func (r *Reader) ReadDir(dir *lookup.Inode, yield func(lookup.RawEntry) bool) error {
	return r.eachDirent(nodeOf(dir), func(d disk.Dirent, name []byte, position int64) bool {
		return isDotName(name) || yield(rawEntry(d, name, position))
	})
}

// EntryAt implements lookup.Backend.
func (r *Reader) EntryAt(dir *lookup.Inode, position uint64) (lookup.RawEntry, error) {
	l, err := r.listingAt(nodeOf(dir), int64(position)&^(r.blockSize-1))
	if err != nil {
		return lookup.RawEntry{}, err
	}
	i := int(int64(position)-l.start) / disk.DirentSize
	if i >= l.count {
		return lookup.RawEntry{}, l.corrupt("it has no entry %d", i)
	}
	d, name, err := l.entry(i)
	return rawEntry(d, name, int64(position)), err
}

// Lookup implements lookup.Backend. It searches the blocks' first names, and then one block.
func (r *Reader) Lookup(dir *lookup.Inode, name string) (lookup.ID, bool, error) {
	var candidate listing
	for low, high := int64(0), (dir.Size-1)>>r.super.BlockBits; low <= high; {
		middle := low + (high-low)/2
		l, err := r.listingAt(nodeOf(dir), middle<<r.super.BlockBits)
		if err != nil {
			return 0, false, err
		}
		_, first, err := l.entry(0)
		if err != nil {
			return 0, false, err
		}
		if string(first) <= name {
			candidate, low = l, middle+1
		} else {
			high = middle - 1
		}
	}
	for low, high := 0, candidate.count-1; low <= high; {
		middle := low + (high-low)/2
		d, stored, err := candidate.entry(middle)
		switch {
		case err != nil:
			return 0, false, err
		case string(stored) == name:
			return lookup.ID(d.Nid), true, nil
		case string(stored) < name:
			low = middle + 1
		default:
			high = middle - 1
		}
	}
	return 0, false, nil
}
