package pipeline

import "sync"

// tailClass is a guess at what a tail holds. Each class has its own open fragment block, because
// like data compresses better together, and blocks of compressed files can be skipped whole.
type tailClass uint8

const (
	textTail tailClass = iota
	binaryTail
	denseTail // already compressed, or noise
	tailClasses
)

// classify looks at the byte values in a window in the middle of data.
func classify(data []byte) tailClass {
	const window = 256
	if len(data) > window {
		data = data[(len(data)-window)/2:][:window]
	}
	var seen [256]bool
	distinct, control := 0, 0
	for _, c := range data {
		if !seen[c] {
			seen[c] = true
			distinct++
		}
		if c < '\t' {
			control++
		}
	}
	switch {
	case control == 0:
		return textTail
	case len(data) >= window/2 && 100*distinct >= 55*len(data): // noise has 63% or more
		return denseTail
	default:
		return binaryTail
	}
}

// fragmentBlock is tails back to back.
type fragmentBlock struct {
	number  uint32
	data    []byte
	encoded encodedUnit
}

// blockPool recycles fragment blocks from the placer to the orderer.
type blockPool struct {
	size int
	lock sync.Mutex
	free []*fragmentBlock
}

func (p *blockPool) get() *fragmentBlock {
	p.lock.Lock()
	defer p.lock.Unlock()
	last := len(p.free) - 1
	if last < 0 {
		return &fragmentBlock{data: make([]byte, 0, p.size)}
	}
	block := p.free[last]
	p.free = p.free[:last]
	return block
}

func (p *blockPool) put(block *fragmentBlock) {
	p.lock.Lock()
	defer p.lock.Unlock()
	block.data = block.data[:0]
	p.free = append(p.free, block)
}
