package lookup

import (
	"cmp"
	"iter"
	"slices"
	"sort"
	"unsafe"
)

// A file's map may have millions of extents, and some formats can only walk it from the start. So it
// is read in runs of a few hundred, and the cursor at the start of each run is kept as a mark:
//
//	file   | run 0       | run 1       | run 2       | ...
//	marks  ^             ^             ^
//
// A read goes to the last mark before its offset, and walks on from there. The marks are a sparse
// index, which stays small; the runs themselves are in the ExtentCache, and can be evicted.

// run is consecutive extents of one file, as one call of a Mapper gave them.
type run struct {
	extents []Extent
	next    Cursor
}

type runKey struct {
	id     ID
	offset int64
}

func (k runKey) spread() uint64 { return uint64(k.id) + uint64(k.offset) }

func (r *run) holds(offset int64) bool {
	return r != nil && r.extents[0].Offset <= offset && offset < r.next.Offset
}

// from returns the extents from the one that holds offset.
func (r *run) from(offset int64) []Extent {
	return r.extents[sort.Search(len(r.extents), func(i int) bool { return r.extents[i].End() > offset }):]
}

func (r *run) cost() int { return cap(r.extents) * int(unsafe.Sizeof(Extent{})) }

// clip returns the part of e that lies in a range of the file.
func (e Extent) clip(start, end int64) Extent {
	if skip := start - e.Offset; skip > 0 {
		e.Offset, e.Start, e.Length = start, e.Start+skip, e.Length-skip
	}
	e.Length = min(e.Length, end-e.Offset)
	return e
}

// cost is about the most that d holds outside the cache of runs: its last run and its marks.
func (d *Data) cost() int {
	const smallExtent, longRun = 4 << 10, 256
	extents := d.inode.Size/smallExtent + 1
	return int(unsafe.Sizeof(*d)) + int(min(extents, longRun))*int(unsafe.Sizeof(Extent{})) +
		int(min(extents/longRun, maxMarks))*int(unsafe.Sizeof(Cursor{}))
}

// Extents yields, in order, the extents from the one that holds offset to the end of the file. An
// error is the last thing yielded.
func (d *Data) Extents(offset int64) iter.Seq2[Extent, error] {
	return func(yield func(Extent, error) bool) {
		for at := max(offset, 0); at < d.inode.Size; {
			r, err := d.runAt(at)
			if err != nil {
				yield(Extent{}, err)
				return
			}
			for _, e := range r.from(at) {
				if !yield(e, nil) {
					return
				}
			}
			at = r.next.Offset
		}
	}
}

// checkMap reads the whole map.
func (d *Data) checkMap() error {
	for _, err := range d.Extents(0) {
		if err != nil {
			return err
		}
	}
	return nil
}

// AppendExtents appends the extents of the first part of a range, at least one and a few hundred at
// most. They are cut to the range, and moved so that the first has the Offset at. That is how a
// Mapper maps a file whose bytes lie in another. A range outside the file is ErrCorrupt.
func (d *Data) AppendExtents(dst []Extent, offset, length, at int64) ([]Extent, error) {
	if size := d.inode.Size; offset < 0 || length <= 0 || offset > size || length > size-offset {
		return dst, corrupt("%d bytes at %d lie outside inode %d, which has %d", length, offset, d.inode.Number, size)
	}
	r, err := d.runAt(offset)
	if err != nil {
		return dst, err
	}
	for _, e := range r.from(offset) {
		if e.Offset >= offset+length {
			break
		}
		e = e.clip(offset, offset+length)
		e.Offset += at - offset
		dst = append(dst, e)
	}
	return dst, nil
}

// runAt returns a run that holds offset, which is inside the file.
func (d *Data) runAt(offset int64) (*run, error) {
	last := d.last.Load()
	if last.holds(offset) {
		return last, nil
	}
	from := d.markBefore(offset)
	r, _ := d.storage.runs.get(runKey{d.inode.ID, from.Offset})
	if last != nil && from.Offset < last.next.Offset && last.next.Offset <= offset {
		from = last.next
	}
	var spare []Extent
	for !r.holds(offset) {
		var err error
		r, err = d.readRun(spare, from, offset)
		if err != nil {
			return nil, err
		}
		d.remember(r, from, offset)
		from, spare = r.next, r.extents[:0]
	}
	d.last.Store(r)
	return r, nil
}

// readRun asks the Mapper for a run, and makes sure that reading by it is safe and moves forward.
func (d *Data) readRun(spare []Extent, from Cursor, offset int64) (*run, error) {
	extents, next, err := d.mapper.Extents(spare, d.inode, from, offset)
	if err != nil {
		return nil, err
	}
	if len(extents) == 0 || extents[0].Offset < 0 || extents[0].Offset > offset {
		return nil, corrupt("no extent holds byte %d", offset)
	}
	end := extents[0].Offset
	for _, e := range extents {
		if e.Offset != end || e.Length <= 0 || e.Length > d.inode.Size-end {
			return nil, corrupt("an extent of %d bytes at %d does not follow byte %d of %d", e.Length, e.Offset, end, d.inode.Size)
		}
		if err := d.storage.checkExtent(e); err != nil {
			return nil, err
		}
		end = e.End()
	}
	if end <= from.Offset {
		return nil, corrupt("the extent map goes backwards at byte %d", from.Offset)
	}
	next.Offset = end
	return &run{extents, next}, nil
}

func (s *Storage) checkExtent(e Extent) error {
	switch {
	case e.Kind == Raw:
		return s.checkRange(e.Start, e.Length)
	case e.Kind == Hole:
		return nil
	case e.Block.Decoded > MaxBlockSize:
		return Corrupt(e.Block.Offset, "a block decodes to %d bytes, above the limit of %d", e.Block.Decoded, MaxBlockSize)
	case e.Start < 0 || e.Length > int64(e.Block.Decoded)-e.Start:
		return Corrupt(e.Block.Offset, "%d bytes at %d lie outside a block of %d", e.Length, e.Start, e.Block.Decoded)
	}
	return nil
}

// remember adds a run's bounds to the sparse index, and caches the run if it was the one wanted.
func (d *Data) remember(r *run, from Cursor, wanted int64) {
	start := r.extents[0].Offset
	if d.storage.runs == nil || start == 0 && r.next.Offset == d.inode.Size {
		return
	}
	if start != from.Offset {
		from = Cursor{Offset: start} // the Mapper can seek, so it needs no state
	}
	d.mark(from)
	if r.holds(wanted) {
		d.storage.runs.count.misses.Add(1)
		d.storage.runs.put(runKey{d.inode.ID, start}, r, r.cost())
	}
	d.mark(r.next)
}

func byOffset(c Cursor, offset int64) int { return cmp.Compare(c.Offset, offset) }

// maxMarks bounds the sparse index of one file. Past it every second mark is dropped.
const maxMarks = 1 << 15

func (d *Data) mark(c Cursor) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.marks) == maxMarks {
		for i := range maxMarks / 2 {
			d.marks[i] = d.marks[2*i]
		}
		d.marks = d.marks[:maxMarks/2]
	}
	if i, found := slices.BinarySearchFunc(d.marks, c.Offset, byOffset); !found {
		d.marks = slices.Insert(d.marks, i, c)
	}
}

// markBefore returns the last known cursor at or before offset.
func (d *Data) markBefore(offset int64) Cursor {
	d.mu.Lock()
	defer d.mu.Unlock()
	i, _ := slices.BinarySearchFunc(d.marks, offset+1, byOffset)
	if i == 0 {
		return Cursor{}
	}
	return d.marks[i-1]
}
