package pipeline

import "fmt"

const (
	// smallestChunk is the least that a large file is read at a time.
	smallestChunk = 512 << 10
	smallestRing  = 8 << 20
	// largestRing keeps the backlog addressable on 32-bit systems.
	largestRing = 1 << 30
	// mostSpareChunks wait in the ring beside those being encoded, so that the other workers can
	// go on while the placer waits for a slow one.
	mostSpareChunks = 8
	// mostWriters is where more stop helping: most file systems lock a file while they write to it.
	mostWriters = 4
)

// budget is how much of each thing a pipeline takes. None of it changes the output.
type budget struct {
	workers, writers int
	ring             int // bytes
	tails            int // bytes in the ring, each of which is also in a page of a fragment block
	inlinePages      int
}

func (p *Policy) chunkSize() int { return max(1, smallestChunk/p.UnitSize) * p.UnitSize }

// LeastMemory returns the smallest Options.Memory that New accepts.
func (p *Policy) LeastMemory() int64 {
	r := p.resolved()
	return r.memoryOf(r.budgetFor(1, 0))
}

// chooseBudget takes as many workers as fit into the memory, and keeps to one writer unless the
// output allows more.
func chooseBudget(policy *Policy, options *Options) (budget, error) {
	workers := options.Jobs
	if policy.MostWorkers > 0 {
		workers = min(workers, policy.MostWorkers)
	}
	for ; workers > 0; workers-- {
		for _, spare := range []int{min(workers, mostSpareChunks), 0} {
			b := policy.budgetFor(workers, spare)
			if options.Memory != 0 && policy.memoryOf(b) > options.Memory {
				continue
			}
			b.inlinePages = inlinePagesInMemory
			if options.Memory != 0 {
				b.inlinePages = int(min((options.Memory-policy.memoryOf(b))/inlinePage, inlinePagesInMemory))
			}
			if !options.ParallelWrites {
				b.writers = 1
			}
			return b, nil
		}
	}
	return budget{}, fmt.Errorf("pipeline: one worker needs %d bytes of memory, and the bound is %d", policy.LeastMemory(), options.Memory)
}

// budgetFor gives the ring a chunk for each worker, one that is being filled, and the spare ones.
func (p *Policy) budgetFor(workers, spare int) budget {
	ring := int64(workers+1+spare) * int64(p.chunkSize())
	// Small chunks are encoded soon, and a stall is long. Data that is only copied gains more from
	// staying in the processor's cache.
	if spare > 0 && p.NewEncoder != nil {
		ring = max(ring, smallestRing, int64(workers)<<20)
	}
	b := budget{workers: workers, writers: min((workers+mostSpareChunks-1)/mostSpareChunks, mostWriters)}
	b.ring = max(int(min(ring, largestRing)), 2*p.chunkSize())
	if p.TailLimit > 0 {
		blocks := int64(workers+1+spare) * int64(p.usualFragmentBlock())
		b.tails = int(min(int64(b.ring), max(blocks, min(ring/2, smallestRing))))
	}
	return b
}

// usualFragmentBlock is the mean size of one.
func (p *Policy) usualFragmentBlock() int {
	if f := &p.Fragments; f.Spacing != 0 {
		return min(f.Least+f.Spacing, p.fragmentCapacity())
	}
	return p.fragmentCapacity()
}

// memoryOf adds up the buffers and encoders of a budget.
func (p *Policy) memoryOf(b budget) int64 {
	var worker, open int64
	if p.NewEncoder != nil {
		worker = int64(p.EncoderMemory) + int64(p.UnitSize) // and its streams
	}
	if p.DecodePrefix != nil {
		worker += int64(p.UnitSize / 4) // an earlier extent
	}
	if p.TailLimit > 0 {
		if p.fragmentCapacity() > largestPage {
			worker += int64(p.fragmentCapacity()) // gathered
		}
		open = int64(int(tailClasses)+p.Fragments.NameGroups) * int64(p.usualFragmentBlock())
	}
	return int64(b.workers)*worker + int64(b.writers)*writeBuffer + int64(b.ring) + int64(b.tails) + open + inlinePage
}
