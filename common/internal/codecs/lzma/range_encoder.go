package lzma

import "math/bits"

// interval is the part of a range encoder that changes with every bit. Its methods take and
// return it by value, which keeps it in registers.
type interval struct {
	low    uint64
	width  uint32
	digits int // how many have left the top of low
}

// size returns the length of the stream if it ended here.
func (v interval) size() int { return v.digits + rangeStart }

// narrow selects the part of v for a bit of chance p; ones is all ones for a 1 and zero for a 0.
func (v interval) narrow(p, ones uint32) interval {
	bound := v.width >> probBits * p
	return interval{v.low + uint64(bound&ones), bound + (v.width-2*bound)&ones, v.digits}
}

// widen moves a digit to out if v has become too narrow.
func (v interval) widen(out []uint16) interval {
	if v.width < rangeTop {
		out[v.digits] = uint16(v.low >> 24)
		return interval{v.low & (rangeTop - 1) << 8, v.width << 8, v.digits + 1}
	}
	return v
}

// rangeEncoder writes bits by range coding: the stream is one long number, and each bit narrows the
// interval [low, low+width) in which that lies, in proportion to the bit's chance.
//
// Adding to low can carry into digits that have already left it. Here each digit keeps its carry
// in a ninth bit until finish, a technique known from the Daala and AV1 encoders as the pre-carry
// buffer. So nothing written ever changes, and restoring an earlier interval takes back all that
// followed it, which is how Fill drops the symbol that does not fit.
type rangeEncoder struct {
	interval
	out []uint16
}

// maxSymbolSize bounds the digits of one symbol: 22 modelled bits that cost under 7 bits each, and
// 26 direct ones.
const maxSymbolSize = 24

// start begins a stream that will stop at the first symbol to take it past room bytes.
func (r *rangeEncoder) start(room int) {
	r.interval = interval{width: 1<<32 - 1}
	r.out = grow(r.out, room+maxSymbolSize)
}

// finish writes the stream's size() bytes, from the last to the first so that the carries ripple.
func (r *rangeEncoder) finish(dst []byte) {
	dst = dst[:r.size()]
	sum := r.low
	for i := len(dst) - 1; i >= 0; i-- {
		if 0 < i && i <= r.digits {
			sum += uint64(r.out[i-1])
		}
		dst[i] = byte(sum)
		sum >>= 8
	}
}

func (r *rangeEncoder) bit(p *prob, bit uint32) {
	chance := uint32(*p)
	*p = adapt(chance, -bit)
	r.interval = r.narrow(chance, -bit).widen(r.out)
}

// tree writes the n bits of value from the highest down.
func (r *rangeEncoder) tree(probs []prob, value, n uint32) {
	v, out := r.interval, r.out
	path := uint64(value|1<<(n&31)) << ((32 - n) & 63) // the node, above the bits that remain
	for ; n > 0; n-- {
		p, ones := &probs[path>>32], uint32(int32(path)>>31)
		chance := uint32(*p)
		*p = adapt(chance, ones)
		v = v.narrow(chance, ones).widen(out)
		path <<= 1
	}
	r.interval = v
}

// reverseTree writes the low n bits of value from the lowest up.
func (r *rangeEncoder) reverseTree(probs []prob, value, n uint32) {
	r.tree(probs, reverse(value, n), n)
}

// reverse returns the low n bits of value, at most 8, in the opposite order.
func reverse(value, n uint32) uint32 { return uint32(bits.Reverse8(uint8(value))) >> (8 - n) }

// matchedLiteral writes a literal that follows a match, which would have gone on with expected.
// While their bits agree, expected's next bit picks the tree. agreeing is 0x100 until then and 0
// after, so one sum gives all three trees without a branch, as in Igor Pavlov's LZMA SDK.
func (r *rangeEncoder) matchedLiteral(probs *literalProbs, literal, expected uint32) {
	v, out := r.interval, r.out
	agreeing := uint32(0x100)
	for literal |= 0x100; literal < 0x10000; {
		expected <<= 1
		p := &probs[agreeing+expected&agreeing+literal>>8]
		literal <<= 1
		chance, ones := uint32(*p), -(literal >> 8 & 1)
		*p = adapt(chance, ones)
		v = v.narrow(chance, ones).widen(out)
		agreeing &^= expected ^ literal
	}
	r.interval = v
}

// direct writes the low n bits of value at even odds.
func (r *rangeEncoder) direct(value, n uint32) {
	v, out := r.interval, r.out
	for value <<= 32 - n; n > 0; n-- {
		v.width >>= 1
		v.low += uint64(v.width & uint32(int32(value)>>31))
		v = v.widen(out)
		value <<= 1
	}
	r.interval = v
}

// grow returns n elements, those of s if it has room for them.
func grow[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}
