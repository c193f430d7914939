package deflate

import (
	"encoding/binary"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// refillBits is the least that a refill leaves, unless the input ends. A whole match fits in it.
const refillBits = 56

// bitReader reads bits from the lowest of each byte up. It reads zeros past the end of the input,
// and overrun tells afterwards.
type bitReader struct {
	bits  uint64 // above count, either zeros or the bits that come next
	count int
	src   []byte // what input has at hand
	next  int    // the bytes of src before this have gone into bits
	input *streaming.Input
}

func (r *bitReader) overrun() bool { return r.count < 0 }

// loadWord tops up bits from eight bytes without a branch, and counts only whole bytes as taken.
// This is Fabian Giesen's "variant 4" of bit buffer refills.
func loadWord(bits uint64, count int, src []byte, next int) (newBits uint64, newCount, newNext int) {
	return bits | binary.LittleEndian.Uint64(src[next:])<<(count&63), count | refillBits, next + (63-count)>>3
}

func (r *bitReader) refill() {
	if r.overrun() {
		return
	}
	if len(r.src)-r.next < 8 {
		r.giveBack()
		r.src = r.input.Peek(8)
	}
	if len(r.src)-r.next >= 8 {
		r.bits, r.count, r.next = loadWord(r.bits, r.count, r.src, r.next)
		return
	}
	for ; r.count < refillBits && r.next < len(r.src); r.next++ {
		r.bits |= uint64(r.src[r.next]) << r.count
		r.count += 8
	}
}

// giveBack sets the input just after the byte that is being read.
func (r *bitReader) giveBack() {
	r.input.Skip(r.next - r.count/8)
	r.count %= 8
	r.bits &= 1<<r.count - 1
	r.src, r.next = nil, 0
}

// align drops what is left of the byte that is being read, so that the input can be read directly.
func (r *bitReader) align() {
	r.giveBack()
	r.bits, r.count = 0, 0
}

// take returns n bits of those that the last refill left.
func (r *bitReader) take(n int) int {
	value := int(r.bits & (1<<n - 1))
	r.bits >>= n
	r.count -= n
	return value
}

// takeEntry passes over the code of e and its extra bits, and returns what they stand for.
func (r *bitReader) takeEntry(e entry) int {
	return e.base() + r.take(e.totalBits())>>e.codeBits()
}
