package lookup

import (
	"math/bits"
	"sync"
)

const smallestBufferBits = 12

// bufferPool reuses buffers, in sizes that are powers of two.
type bufferPool [bits.UintSize]sync.Pool

func (p *bufferPool) get(length int) *[]byte {
	class := max(bits.Len(uint(max(length, 1)-1)), smallestBufferBits)
	buffer, ok := p[class].Get().(*[]byte)
	if !ok {
		buffer = new(make([]byte, 1<<class))
	}
	*buffer = (*buffer)[:length]
	return buffer
}

func (p *bufferPool) put(buffer *[]byte) { p[bits.Len(uint(cap(*buffer)-1))].Put(buffer) }
