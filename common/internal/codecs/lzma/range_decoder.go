package lzma

import (
	"encoding/binary"
	"math/bits"
)

// rangeStart is the size of a range-coded stream's preamble: a zero and the first code word.
const rangeStart = 5

// rangeDecoder reads bits. It reads zeros past the end of src, and overrun tells afterwards.
type rangeDecoder struct {
	width, code uint32
	next        int
	src         []byte
}

// start skips the first byte of src, whose meaning depends on the framing.
func (r *rangeDecoder) start(src []byte) error {
	if len(src) < rangeStart {
		return errCut
	}
	*r = rangeDecoder{width: 1<<32 - 1, code: binary.BigEndian.Uint32(src[1:]), next: rangeStart, src: src}
	return nil
}

func (r *rangeDecoder) overrun() bool { return r.next > len(r.src) }

// flushed reports whether the encoder may have ended its stream here.
func (r *rangeDecoder) flushed() bool {
	r.width, r.code = r.refill(r.width, r.code)
	return r.code == 0 && !r.overrun()
}

// finish checks that the encoder flushed here, and that src ends here too.
func (r *rangeDecoder) finish() error {
	flushed := r.flushed()
	switch {
	case r.overrun():
		return errCut
	case !flushed || r.next != len(r.src):
		return errBadEnd
	}
	return nil
}

// refill takes and returns the interval so that its callers can keep it in registers.
func (r *rangeDecoder) refill(width, code uint32) (uint32, uint32) {
	if width < rangeTop {
		width <<= 8
		code <<= 8
		if uint(r.next) < uint(len(r.src)) {
			code |= uint32(r.src[r.next])
		}
		r.next++
	}
	return width, code
}

// towardsZero is what a chance moves to after a 0. It lies short of probOne by as much as makes the
// arithmetic shift in adapt, which rounds down, round as the format's (probOne-p)>>adaptBits does.
const towardsZero = probOne - (1<<adaptBits - 1)

// adapt moves p towards a bit; ones is all ones for a 1 and zero for a 0.
func adapt(p, ones uint32) prob {
	return prob(p - uint32(int32(p-towardsZero&^ones)>>adaptBits))
}

// narrow decodes a bit of chance p without a branch, as the bits of trees are hard to predict.
func narrow(width, code, p uint32) (newWidth, newCode, ones uint32) {
	bound := width >> probBits * p
	ones = ^uint32((uint64(code) - uint64(bound)) >> 32)
	return bound + (width-2*bound)&ones, code - bound&ones, ones
}

func (r *rangeDecoder) bit(p *prob) bool {
	width, code := r.refill(r.width, r.code)
	bound := width >> probBits * uint32(*p)
	if code < bound {
		r.width, r.code = bound, code
		*p += (probOne - *p) >> adaptBits
		return false
	}
	r.width, r.code = width-bound, code-bound
	*p -= *p >> adaptBits
	return true
}

// tree reads a number below len(probs), a power of two, from its highest bit down.
func (r *rangeDecoder) tree(probs []prob) uint32 {
	width, code := r.width, r.code
	node := uint(1)
	for node < uint(len(probs)) {
		var ones uint32
		p := uint32(probs[node])
		width, code = r.refill(width, code)
		width, code, ones = narrow(width, code, p)
		probs[node] = adapt(p, ones)
		node = 2*node + uint(ones&1)
	}
	r.width, r.code = width, code
	return uint32(node) - uint32(len(probs))
}

// reverseTree reads a number of n bits from its lowest bit up.
func (r *rangeDecoder) reverseTree(probs []prob, n uint32) uint32 {
	return uint32(bits.Reverse8(uint8(r.tree(probs[:1<<n])))) >> (8 - n)
}

// matchedLiteral reads a literal that follows a match, which would have gone on with expected.
func (r *rangeDecoder) matchedLiteral(probs *literalProbs, expected uint32) byte {
	width, code := r.width, r.code
	node, agreeing := uint32(1), uint32(0x100)
	for node < 0x100 {
		var ones uint32
		expected <<= 1
		p := &probs[agreeing+expected&agreeing+node]
		width, code = r.refill(width, code)
		width, code, ones = narrow(width, code, uint32(*p))
		*p = adapt(uint32(*p), ones)
		node = 2*node - ones
		agreeing &^= expected ^ ones
	}
	r.width, r.code = width, code
	return byte(node)
}

// direct reads n bits of even odds.
func (r *rangeDecoder) direct(n uint32) (value uint32) {
	width, code := r.width, r.code
	for range n {
		width, code = r.refill(width, code)
		width >>= 1
		ones := ^uint32(int32(code-width) >> 31)
		code -= width & ones
		value = 2*value - ones
	}
	r.width, r.code = width, code
	return value
}
