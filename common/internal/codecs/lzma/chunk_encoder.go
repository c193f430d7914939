package lzma

import "encoding/binary"

const (
	maxChunkBody = 1 << 16
	maxChunkData = 1 << 21
)

// chunkWriter frames chunks, and tracks what the decoder must be told to reset.
type chunkWriter struct {
	dst       []byte
	written   int
	full      bool
	nextCoded byte // the control byte of the next coded chunk
}

// reserve returns the next n bytes of dst, or nil.
func (w *chunkWriter) reserve(n int) []byte {
	w.full = w.full || n > len(w.dst)-w.written
	if w.full {
		return nil
	}
	w.written += n
	return w.dst[w.written-n : w.written]
}

func (w *chunkWriter) store(data []byte) {
	for len(data) > 0 {
		n := min(len(data), maxChunkBody)
		b := w.reserve(storedHeaderSize + n)
		if b == nil {
			return
		}
		b[0] = chunkStored
		if w.nextCoded == chunkCodedFirst {
			b[0], w.nextCoded = chunkStoredFirst, chunkNewModel
		}
		binary.BigEndian.PutUint16(b[1:], uint16(n-1))
		data = data[copy(b[storedHeaderSize:], data):]
	}
}

func (w *chunkWriter) headerSize() int {
	if w.nextCoded >= chunkNewModel {
		return codedHeaderSize + 1
	}
	return codedHeaderSize
}

// code writes the symbols in r, which stand for size bytes.
func (w *chunkWriter) code(r *rangeEncoder, size int, m Model) {
	header := w.headerSize()
	b := w.reserve(header + r.size())
	if b == nil {
		return
	}
	b[0] = w.nextCoded | byte((size-1)>>16)
	binary.BigEndian.PutUint16(b[1:], uint16(size-1))
	binary.BigEndian.PutUint16(b[3:], uint16(r.size()-1))
	if header > codedHeaderSize {
		b[codedHeaderSize] = m.properties()
	}
	r.finish(b[header:])
	w.nextCoded = chunkCoded
}

// EncodeChunks writes all of src to dst as LZMA2 and returns the length, or 0 if it does not fit.
func (e *Encoder) EncodeChunks(dst, src []byte) int {
	if len(src) > maxInput {
		return 0
	}
	w := chunkWriter{dst: dst, nextCoded: chunkCodedFirst}
	e.begin(src, len(src))
	e.pos = e.noiseEnd(0, len(src))
	if e.pos < minStored {
		e.pos = 0
	}
	m := e.modelFor(src[e.pos&^(maxPosStates-1):])
	e.reset(m)
	unwritten := 0 // the input from here to e.pos is to be stored
	for e.pos < len(src) && !w.full {
		// The coder's state lives on across a stored chunk, so noise teaches it nothing wrong.
		if e.noise.end-e.pos >= minStored {
			e.pos, e.planned = e.noiseEnd(e.noise.end, len(src)), nil
			continue
		}
		start := e.pos
		e.rangeEncoder.start(maxChunkBody)
		e.writeSymbols(min(len(src), start+maxChunkData-maxMatch), maxChunkBody-maxSymbolSize, true)
		if w.headerSize()+e.size() >= storedHeaderSize+e.pos-start {
			e.reset(m)
			w.nextCoded = max(w.nextCoded, chunkNewState)
			continue
		}
		w.store(src[unwritten:start])
		w.code(&e.rangeEncoder, e.pos-start, m)
		unwritten = e.pos
	}
	e.src = nil
	w.store(src[unwritten:])
	end := w.reserve(1)
	if end == nil {
		return 0
	}
	end[0] = chunkEnd
	return w.written
}
