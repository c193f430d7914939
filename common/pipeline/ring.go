package pipeline

// ring hands out contiguous runs of one buffer and takes them back in the same order.
// Positions count up for ever.
type ring struct {
	buffer     []byte
	head, tail int64
}

// take returns n bytes, or nil if they are not free yet.
func (r *ring) take(n int) []byte {
	size := int64(len(r.buffer))
	start := r.head
	if rest := size - start%size; rest < int64(n) || r.head == r.tail {
		start += rest // an idle ring starts over, so that a small build touches few pages
	}
	if r.head == r.tail {
		r.tail = start
	}
	if start+int64(n)-r.tail > size {
		return nil
	}
	r.head = start + int64(n)
	return r.buffer[start%size:][:n:n]
}

// release frees everything taken before the head stood at position.
func (r *ring) release(position int64) { r.tail = max(r.tail, position) }
