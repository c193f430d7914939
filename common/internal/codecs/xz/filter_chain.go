package xz

import "slices"

// A stage undoes one filter on the pieces of a block.
type stage struct {
	apply  func(b []byte) (done int) // as converter.apply
	buffer []byte
	done   int // the start of buffer, which has been handed on
}

// A chain has a block's stages in the order in which a decoder needs them.
type chain []stage

func newChain(filters []filterSpec) (c chain) {
	for _, f := range slices.Backward(filters) {
		if f.filter == delta {
			c = append(c, stage{apply: (&deltaDecoder{distance: byte(f.setting)}).apply})
		} else {
			c = append(c, stage{apply: newConverter(f.filter, toRelative, f.setting).apply})
		}
	}
	return c
}

// pass returns the data that piece completes. It leaves piece as it is, for that is the dictionary.
func (c chain) pass(piece []byte, last bool) []byte {
	for i := range c {
		s := &c[i]
		held := copy(s.buffer, s.buffer[s.done:])
		s.buffer = append(s.buffer[:held], piece...)
		s.done = s.apply(s.buffer)
		if last {
			s.done = len(s.buffer)
		}
		piece = s.buffer[:s.done]
	}
	return piece
}

// deltaDecoder adds to each byte the one that lies a fixed distance before it.
type deltaDecoder struct {
	history      [256]byte // a ring
	at, distance byte      // modulo the ring's length
}

func (d *deltaDecoder) apply(b []byte) (done int) {
	for i := range b {
		b[i] += d.history[d.at-d.distance]
		d.history[d.at] = b[i]
		d.at++
	}
	return len(b)
}
