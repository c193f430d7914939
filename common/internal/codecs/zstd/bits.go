package zstd

import "encoding/binary"

// bitSlack is how far past its end a bitWriter may store.
const bitSlack = 8

// A bitWriter packs bits from the least significant up into a buffer that is known to be large enough.
type bitWriter struct {
	out     []byte
	at      int
	pending uint64
	count   uint // of pending bits; under 8 after a flush
}

// add appends value, which is less than 1<<width. At most 56 bits may be added between flushes.
func (w *bitWriter) add(value uint64, width uint) {
	w.pending |= value << (w.count & 63)
	w.count += width
}

func (w *bitWriter) flush() {
	binary.LittleEndian.PutUint64(w.out[w.at:], w.pending)
	w.at += int(w.count >> 3)
	w.pending >>= w.count & 56
	w.count &= 7
}

// pad ends the stream at a byte boundary and returns its length.
func (w *bitWriter) pad() int {
	w.flush()
	return w.at + int(w.count+7)>>3
}

// mark ends a stream that is read backwards with the bit that tells where it starts.
func (w *bitWriter) mark() int {
	w.add(1, 1)
	return w.pad()
}

func load32(b []byte, at int) uint32 { return binary.LittleEndian.Uint32(b[at : at+4]) }

func load64(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at : at+8]) }

// putUint writes the low size bytes of value and returns size.
func putUint(dst []byte, value uint64, size int) int {
	for i := range size {
		dst[i] = byte(value >> (8 * i))
	}
	return size
}

func store64(b []byte, at int, value uint64) { binary.LittleEndian.PutUint64(b[at:at+8], value) }
