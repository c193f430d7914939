package pipeline

import (
	"context"
	"errors"
	"fmt"
	"runtime"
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
	// NewScratch, if set, makes a file for inline data that outgrows memory.
	NewScratch func() (Scratch, error)
	// Progress, if set, is told from one goroutine how many bytes of data have been placed, and
	// how many submitted.
	Progress func(placed, submitted int64)
}

const (
	// smallestChunk is the least that a large file is read at a time.
	smallestChunk = 512 << 10
	smallestRing  = 8 << 20
	// largestRing keeps the backlog addressable on 32-bit systems.
	largestRing = 1 << 30
)

var errClosed = errors.New("pipeline is closed")

// A Pipeline takes files from one goroutine. After an error every call returns that error.
type Pipeline struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	policy Policy
	runner runner

	ring      ring
	chunkSize int
	open      *batch // being filled
	spare     []*batch
	inFlight  int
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
	if policy.UnitSize <= 0 || policy.TailLimit > policy.UnitSize || policy.Align != 0 && policy.UnitSize%policy.Align != 0 {
		return nil, fmt.Errorf("pipeline policy: unit size %d does not suit tail limit %d and alignment %d",
			policy.UnitSize, policy.TailLimit, policy.Align)
	}
	if policy.Sharing != ShareExtents || policy.UnitSize < smallestChunk {
		policy.DecodePrefix = nil
	}
	jobs := options.Jobs
	if options.Serial {
		jobs = 1
	} else if jobs <= 0 {
		jobs = runtime.GOMAXPROCS(0)
	}
	openFiles := descriptors.Share()
	jobs = min(jobs, openFiles) // a worker opens the small files that it reads
	p := &Pipeline{policy: policy, open: new(batch), progress: options.Progress}
	p.chunkSize = max(1, smallestChunk/policy.UnitSize) * policy.UnitSize
	// Two chunks a worker let the others go on while the writer waits for a slow one.
	ringSize := min(max(int64(2*jobs+1)*int64(p.chunkSize), smallestRing, int64(jobs)<<21), largestRing)
	p.ring.buffer = make([]byte, max(int(ringSize), 2*p.chunkSize))
	p.maxFlight = 2 * len(p.ring.buffer) / batchBytes
	p.maxOpen = min(max(16, 4*jobs), openFiles)

	workers := make([]*worker, jobs)
	digester, err := newDigester()
	if err != nil {
		return nil, err
	}
	for i := range workers {
		if workers[i], err = newWorker(&p.policy, out, digester); err != nil {
			return nil, err
		}
	}
	blocks := &blockPool{size: policy.UnitSize}
	p.orderer = newOrderer(&p.policy, blocks)
	p.placer = newPlacer(&p.policy, out, blocks, options.NewScratch)
	p.ctx, p.cancel = context.WithCancelCause(ctx)
	if options.Serial {
		p.runner = &serialRunner{p: p, worker: workers[0]}
	} else {
		p.runner = startParallel(p, workers)
	}
	return p, nil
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
	// The format's metadata can use the memory of the ring and the dedupe tables.
	p.ring, p.orderer, p.spare, p.open = ring{}, orderer{}, nil, new(batch)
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
	if p.inFlight == p.maxFlight {
		p.reclaim()
	}
	b := p.open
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
