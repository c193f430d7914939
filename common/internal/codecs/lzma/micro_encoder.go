package lzma

// usualRatio sizes the tables, and the sample that chooses the model, for an output of fixed size.
const usualRatio = 3

// Encode writes all of src to dst as MicroLZMA and returns the length, or 0 if it does not fit.
func (e *Encoder) Encode(dst, src []byte) int {
	written, consumed := e.fill(dst, src, len(src))
	if consumed < len(src) {
		return 0
	}
	return written
}

// Fill writes as long a prefix of src as fits into dst as MicroLZMA, and returns both lengths.
func (e *Encoder) Fill(dst, src []byte) (written, consumed int) {
	return e.fill(dst, src, usualRatio*min(len(dst), len(src)/usualRatio+1))
}

func (e *Encoder) fill(dst, src []byte, expected int) (written, consumed int) {
	if len(src) == 0 || len(dst) < rangeStart {
		return 0, 0
	}
	src = src[:min(len(src), maxInput)]
	expected = min(expected, len(src))
	e.begin(src, expected)
	m := e.modelFor(src[:expected])
	e.reset(m)
	e.rangeEncoder.start(len(dst))
	e.writeSymbols(len(src), len(dst), false)
	if e.size() > len(dst) {
		e.interval, e.pos = e.lastInterval, e.lastPos
	}
	e.src = nil
	if e.pos == 0 {
		return 0, 0
	}
	e.finish(dst)
	dst[0] = ^m.properties()
	return e.size(), e.pos
}
