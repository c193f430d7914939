package pipeline

const (
	writeBuffer = 512 << 10
	// directWrite is the size from which a write of its own is cheaper than a copy.
	directWrite = 96 << 10
)

// writePlan is what one batch adds to the output: runs that lie back to back from start to end.
// The placer makes it without touching the data, and a writer carries it out.
type writePlan struct {
	start, end int64
	runs       []run
}

// run is bytes in memory or, if data is nil, size bytes that are zeros or are already in the output.
type run struct {
	data     []byte
	size     int
	isRepeat bool
	from     int64 // of a repeat
}

func (w *writePlan) zeros(n int) {
	if n > 0 {
		w.runs, w.end = append(w.runs, run{size: n}), w.end+int64(n)
	}
}

func (w *writePlan) repeat(from int64, n int) {
	w.runs, w.end = append(w.runs, run{size: n, isRepeat: true, from: from}), w.end+int64(n)
}

func (w *writePlan) add(data chain, offset, n int) {
	w.end += int64(n)
	for part := range data.slices(offset, n) {
		if last := len(w.runs) - 1; last >= 0 && isFollowedBy(w.runs[last].data, part) {
			w.runs[last].data = w.runs[last].data[:len(w.runs[last].data)+len(part)]
		} else {
			w.runs = append(w.runs, run{data: part})
		}
	}
}

// isFollowedBy reports whether a can be extended over b.
func isFollowedBy(a, b []byte) bool {
	return cap(a) >= len(a)+len(b) && &a[:len(a)+1][len(a)] == &b[0]
}

// writer carries out plans, and gathers their short runs into large writes. Its first error sticks.
type writer struct {
	out    Output
	buffer []byte
	offset int64 // of buffer
	err    error
}

// write calls awaitEarlier before it reads what earlier plans wrote.
func (w *writer) write(plan *writePlan, awaitEarlier func()) error {
	w.offset = plan.start
	for _, r := range plan.runs {
		switch {
		case r.isRepeat:
			w.flush()
			awaitEarlier()
			w.fill(r.size, func(dst []byte, done int) error { return readFullAt(w.out, dst, r.from+int64(done)) })
		case r.data == nil:
			w.fill(r.size, func(dst []byte, _ int) error { clear(dst); return nil })
		case len(r.data) < directWrite && len(plan.runs) > 1:
			w.fill(len(r.data), func(dst []byte, done int) error { copy(dst, r.data[done:]); return nil })
		default:
			w.flush()
			w.put(r.data)
		}
	}
	w.flush()
	return w.err
}

// fill adds n bytes to the buffer, which source supplies a part at a time.
func (w *writer) fill(n int, source func(dst []byte, done int) error) {
	if w.buffer == nil {
		w.buffer = make([]byte, 0, writeBuffer)
	}
	for done := 0; done < n && w.err == nil; {
		used := len(w.buffer)
		w.buffer = w.buffer[:min(used+n-done, writeBuffer)]
		w.err = source(w.buffer[used:], done)
		done += len(w.buffer) - used
		if len(w.buffer) == writeBuffer {
			w.flush()
		}
	}
}

func (w *writer) flush() {
	w.put(w.buffer)
	w.buffer = w.buffer[:0]
}

func (w *writer) put(data []byte) {
	if w.err == nil && len(data) > 0 {
		_, w.err = w.out.WriteAt(data, w.offset)
	}
	w.offset += int64(len(data))
}
