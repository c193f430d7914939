package pipeline

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mkimg/mkimg/internal/base/descriptors"
)

// Options say how a pipeline runs. None changes its output.
type Options struct {
	// Jobs is the number of workers; 0 means GOMAXPROCS.
	Jobs int
	// Serial runs every stage on the caller's goroutine.
	Serial bool
	// Memory, if not 0, bounds the bytes of buffers and encoders; fewer workers run if need be.
	// It is at least Policy.LeastMemory.
	Memory int64
	// ParallelWrites allows several writes to the output at once. Otherwise they come in order.
	ParallelWrites bool
	// NewScratch, if set, makes a file for inline data that outgrows memory.
	NewScratch func() (Scratch, error)
	// Progress, if set, is told from one goroutine how many bytes of data have been placed, and
	// how many submitted.
	Progress func(placed, submitted int64)
}

var errClosed = errors.New("pipeline is closed")

// A Pipeline takes files from one goroutine. After an error every call returns that error.
type Pipeline struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	policy Policy
	runner runner

	budget    budget
	ring      ring
	pages     *pagePool
	chunkSize int
	open      *batch // being filled
	spare     []*batch
	inFlight  int
	tailBytes int // in flight
	openFiles int
	maxOpen   int
	maxFlight int
	sequence  uint64
	file      submission
	files     FileID

	orderer    orderer
	placer     placer
	progress   func(placed, submitted int64)
	submitted  atomic.Int64
	workerTime atomic.Int64
}

// runner carries batches through the stages after submit.
type runner interface {
	start(*batch)
	// oldest waits until the oldest started batch has been through all stages, or was abandoned.
	oldest() *batch
	// stop ends all goroutines. No batch is in flight.
	stop()
}

// New starts a pipeline that writes to out. The caller must Close it.
func New(ctx context.Context, out Output, policy Policy, options Options) (*Pipeline, error) {
	policy = policy.resolved()
	if err := policy.check(); err != nil {
		return nil, err
	}
	if options.Serial {
		options.Jobs = 1
	} else if options.Jobs <= 0 {
		options.Jobs = runtime.GOMAXPROCS(0)
	}
	openFiles := descriptors.Share()
	options.Jobs = min(options.Jobs, openFiles) // a worker opens the small files that it reads
	budget, err := chooseBudget(&policy, &options)
	if err != nil {
		return nil, err
	}
	p := &Pipeline{
		policy: policy, budget: budget, open: new(batch), progress: options.Progress,
		ring: ring{buffer: make([]byte, budget.ring)}, pages: &pagePool{size: min(policy.fragmentCapacity(), largestPage)},
		chunkSize: policy.chunkSize(), maxFlight: 2 * budget.ring / batchBytes, maxOpen: min(max(16, 4*budget.workers), openFiles),
	}
	workers, err := p.newWorkers(out)
	if err != nil {
		return nil, err
	}
	p.orderer = newOrderer(&p.policy, p.pages)
	p.placer = newPlacer(&p.policy, &inlineStore{newScratch: options.NewScratch, inMemory: budget.inlinePages})
	p.ctx, p.cancel = context.WithCancelCause(ctx)
	if options.Serial {
		p.runner = &serialRunner{p: p, worker: workers[0], writer: writer{out: out}}
	} else {
		p.runner = startParallel(p, workers, out)
	}
	return p, nil
}

// newWorkers gives only the first an encoder now, which shows that one can be made.
func (p *Pipeline) newWorkers(out Output) (workers []*worker, err error) {
	key := newDigestKey()
	var oneAtATime sync.Mutex
	newEncoder := func() (UnitEncoder, error) {
		oneAtATime.Lock()
		defer oneAtATime.Unlock()
		return p.policy.NewEncoder()
	}
	workers = make([]*worker, p.budget.workers)
	for i := range workers {
		workers[i] = &worker{policy: &p.policy, out: out, digester: digester{key: key}, newEncoder: newEncoder}
	}
	if p.policy.NewEncoder != nil {
		workers[0].encoder, err = newEncoder()
	}
	return workers, err
}

// Finish waits for all data to be written. The Placement is valid until Close.
func (p *Pipeline) Finish() (*Placement, error) {
	if p.file.begun {
		p.cancel(errors.New("pipeline: Finish inside a file"))
	}
	if err := p.err(); err != nil {
		return nil, err
	}
	p.open.last = true
	p.seal()
	p.drain()
	if err := p.err(); err != nil {
		return nil, err
	}
	p.cancel(errClosed)
	placement := p.placer.placement
	p.orderer.content.Sum(placement.Digest[:0])
	placement.WorkerTime = time.Duration(p.workerTime.Load())
	placement.Workers = p.budget.workers
	// The format's metadata can use the memory of the ring and the dedupe tables.
	p.ring, p.pages, p.orderer, p.spare, p.open = ring{}, nil, orderer{}, nil, new(batch)
	p.placer = placer{placement: placement}
	return placement, nil
}

// Close stops all goroutines, closes all files and discards the inline data.
func (p *Pipeline) Close() {
	p.cancel(errClosed)
	p.drain()
	_ = p.open.closeFiles() // the build has failed already if any is left
	p.placer.placement.inline.close()
}

func (p *Pipeline) drain() {
	if p.runner == nil {
		return
	}
	for p.inFlight > 0 {
		p.reclaim()
	}
	p.runner.stop()
	p.runner = nil
}

func (p *Pipeline) err() error { return context.Cause(p.ctx) }

// fail records err, if there is one, and returns the pipeline's first error.
func (p *Pipeline) fail(err error) error {
	if err != nil {
		p.cancel(err)
	}
	return p.err()
}

// seal sends the open batch on its way.
func (p *Pipeline) seal() {
	b := p.open
	p.tailBytes += b.tailBytes
	for p.inFlight == p.maxFlight || p.inFlight > 0 && p.tailBytes > p.budget.tails {
		p.reclaim()
	}
	b.sequence = p.sequence
	p.sequence++
	p.inFlight++
	p.runner.start(b)
	if last := len(p.spare) - 1; last >= 0 {
		p.open, p.spare = p.spare[last], p.spare[:last]
	} else {
		p.open = new(batch)
	}
}

// reclaim waits for the oldest batch and frees its memory.
func (p *Pipeline) reclaim() {
	b := p.runner.oldest()
	p.inFlight--
	p.tailBytes -= b.tailBytes
	p.openFiles, b.opened = p.openFiles-b.opened, 0
	_ = b.closeFiles() // only an abandoned batch still has any
	p.ring.release(b.ringEnd)
	b.reset()
	p.spare = append(p.spare, b)
}

// reserve returns n bytes of the ring, once the backlog has room for them.
func (p *Pipeline) reserve(n int) []byte {
	for {
		if buffer := p.ring.take(n); buffer != nil {
			return buffer
		}
		if len(p.open.items) > 0 {
			p.seal()
		} else {
			p.reclaim()
		}
	}
}
