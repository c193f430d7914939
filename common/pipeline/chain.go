package pipeline

import (
	"iter"
	"sync"
)

// chain is bytes that lie in several slices: a unit in one, a fragment block in pages.
type chain [][]byte

// slices yields the n bytes at offset.
func (c chain) slices(offset, n int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for _, link := range c {
			if offset >= len(link) {
				offset -= len(link)
				continue
			}
			part := link[offset:min(offset+n, len(link))]
			if n == 0 || !yield(part) {
				return
			}
			offset, n = 0, n-len(part)
		}
	}
}

func (c chain) copyIn(offset int, src []byte) {
	for part := range c.slices(offset, len(src)) {
		src = src[copy(part, src):]
	}
}

func (c chain) clear(offset, n int) {
	for part := range c.slices(offset, n) {
		clear(part)
	}
}

// largestPage holds a whole SquashFS block of the usual size.
const largestPage = 128 << 10

// pagePool recycles the pages of fragment blocks. Those differ much in size, and many are open at
// once, so a buffer for each that could hold the largest would be mostly empty.
type pagePool struct {
	size int
	lock sync.Mutex
	free [][]byte
}

// get returns an empty page.
func (p *pagePool) get() []byte {
	p.lock.Lock()
	defer p.lock.Unlock()
	last := len(p.free) - 1
	if last < 0 {
		return make([]byte, 0, p.size)
	}
	page := p.free[last]
	p.free = p.free[:last]
	return page[:0]
}

func (p *pagePool) put(pages chain) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.free = append(p.free, pages...)
}
