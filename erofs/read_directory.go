package erofs

import (
	"bytes"

	"github.com/mkimg/mkimg/common/lookup"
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
	if start < 0 || dir.Size-start < direntSize {
		return l, l.corrupt("it is too short for an entry")
	}
	var err error
	if l.data, err = r.content(dir, start, int(min(r.blockSize, dir.Size-start))); err != nil {
		return l, err
	}
	names := int(parseDirent(l.data).nameOffset)
	if names == 0 || names%direntSize != 0 || names >= len(l.data) {
		return l, l.corrupt("its names start at %d", names)
	}
	l.count = names / direntSize
	return l, nil
}

func (l *listing) corrupt(format string, args ...any) error {
	return l.dir.corrupt("the directory block at byte %d: "+format, append([]any{l.start}, args...)...)
}

func (l *listing) entry(i int) (dirent, []byte, error) {
	d := parseDirent(l.data[i*direntSize:])
	start, end := int(d.nameOffset), len(l.data)
	if i+1 < l.count {
		end = int(parseDirent(l.data[(i+1)*direntSize:]).nameOffset)
	} else if start < end {
		if length := bytes.IndexByte(l.data[start:], 0); length >= 0 {
			end = start + length
		}
	}
	if start < l.count*direntSize || start >= end || end > len(l.data) || end-start > maxNameLength {
		return d, nil, l.corrupt("name %d runs from byte %d to %d", i, start, end)
	}
	return d, l.data[start:end:end], nil
}

func isDotName(name []byte) bool { return string(name) == "." || string(name) == ".." }

// eachDirent yields all entries, "." and ".." too, with their offsets in the directory.
func (r *Reader) eachDirent(dir *node, yield func(d dirent, name []byte, position int64) bool) error {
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
				if dots++; dots > 2 {
					return l.corrupt("%q is repeated", name)
				}
			}
			if !yield(d, name, start+int64(i*direntSize)) {
				return nil
			}
		}
	}
	return nil
}

func rawEntry(d dirent, name []byte, position int64) lookup.RawEntry {
	entry := lookup.RawEntry{Name: name, ID: lookup.ID(d.nid), Position: uint64(position)}
	if int(d.fileType) < len(fileTypes) {
		entry.Type = fileTypes[d.fileType]
	}
	return entry
}

// ReadDir implements lookup.Backend.
func (r *Reader) ReadDir(dir *lookup.Inode, yield func(lookup.RawEntry) bool) error {
	return r.eachDirent(nodeOf(dir), func(d dirent, name []byte, position int64) bool {
		return isDotName(name) || yield(rawEntry(d, name, position))
	})
}

// EntryAt implements lookup.Backend.
func (r *Reader) EntryAt(dir *lookup.Inode, position uint64) (lookup.RawEntry, error) {
	l, err := r.listingAt(nodeOf(dir), int64(position)&^(r.blockSize-1))
	if err != nil {
		return lookup.RawEntry{}, err
	}
	i := int(int64(position)-l.start) / direntSize
	if i >= l.count {
		return lookup.RawEntry{}, l.corrupt("it has no entry %d", i)
	}
	d, name, err := l.entry(i)
	return rawEntry(d, name, int64(position)), err
}

// Lookup implements lookup.Backend. It searches the blocks' first names, and then one block.
func (r *Reader) Lookup(dir *lookup.Inode, name string) (lookup.ID, bool, error) {
	var candidate listing
	for low, high := int64(0), (dir.Size-1)>>r.super.blockBits; low <= high; {
		middle := low + (high-low)/2
		l, err := r.listingAt(nodeOf(dir), middle<<r.super.blockBits)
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
			return lookup.ID(d.nid), true, nil
		case string(stored) < name:
			low = middle + 1
		default:
			high = middle - 1
		}
	}
	return 0, false, nil
}
