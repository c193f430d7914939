package update

import "sort"

// Ranges are parts of an image, in order and apart. The zero value is empty.
type Ranges struct{ list []span }

type span struct {
	start, end int64
	before     int64 // bytes in all earlier spans
}

// Bytes returns the length of all of them.
func (r *Ranges) Bytes() int64 {
	if len(r.list) == 0 {
		return 0
	}
	last := r.list[len(r.list)-1]
	return last.before + last.end - last.start
}

// Within returns how many of their bytes lie between two offsets.
func (r *Ranges) Within(start, end int64) int64 { return r.upTo(end) - r.upTo(start) }

func (r *Ranges) upTo(offset int64) int64 {
	i := sort.Search(len(r.list), func(i int) bool { return r.list[i].end > offset })
	if i == len(r.list) {
		return r.Bytes()
	}
	return r.list[i].before + max(offset-r.list[i].start, 0)
}

// add takes a range that starts at or after the end of the last one.
func (r *Ranges) add(start, end int64) {
	switch last := len(r.list) - 1; {
	case start == end:
	case last >= 0 && r.list[last].end == start:
		r.list[last].end = end
	default:
		r.list = append(r.list, span{start, end, r.Bytes()})
	}
}
