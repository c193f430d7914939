package pipeline

import (
	"slices"
	"sync"
)

// parallelRunner has a goroutine for each worker and each writer, one that orders and one that
// places. Every batch channel has room for all batches in flight, so only the submitter ever waits
// for room.
type parallelRunner struct {
	p                                 *Pipeline
	toPrepare, toOrder, toPlace, done chan *batch
	toEncode                          chan batchTask
	toWrite                           chan batchWrite
	goroutines                        sync.WaitGroup
}

// batchWrite is a link in a chain that lets writes run at once, and end in order.
type batchWrite struct {
	batch            *batch
	earlier, written chan struct{}
}

type batchTask struct {
	task
	batch *batch
}

func startParallel(p *Pipeline, workers []*worker, out Output) *parallelRunner {
	queue := func() chan *batch { return make(chan *batch, p.maxFlight) }
	r := &parallelRunner{p: p, toPrepare: queue(), toOrder: queue(), toPlace: queue(), done: queue()}
	r.toEncode = make(chan batchTask, len(p.ring.buffer)/p.policy.UnitSize+p.maxFlight)
	r.toWrite = make(chan batchWrite, p.maxFlight)
	for range p.budget.writers {
		r.goroutines.Go(func() { r.writeAll(&writer{out: out}) })
	}
	for _, w := range workers {
		r.goroutines.Go(func() { r.work(w) })
	}
	r.goroutines.Go(r.orderAll)
	r.goroutines.Go(r.placeAll)
	return r
}

func (r *parallelRunner) start(b *batch) {
	b.pending.Add(1)
	r.toPrepare <- b
	r.toOrder <- b
}

func (r *parallelRunner) oldest() *batch { return <-r.done }

func (r *parallelRunner) stop() {
	close(r.toPrepare)
	close(r.toOrder)
	r.goroutines.Wait()
}

func (r *parallelRunner) work(w *worker) {
	for {
		var b *batch
		// Preparing comes first, because it is what keeps the encode queue from running dry.
		select {
		case b = <-r.toPrepare:
		default:
			select {
			case b = <-r.toPrepare:
			case t := <-r.toEncode:
				r.p.runTask(w, t.task)
				t.batch.pending.Done()
				continue
			}
		}
		if b == nil {
			return
		}
		r.p.prepare(w, b)
		b.pending.Done()
	}
}

func (r *parallelRunner) orderAll() {
	defer close(r.toPlace)
	var current *batch
	enqueue := func(t task) {
		current.pending.Add(1)
		if !slices.ContainsFunc(t.resemblances, resemblance.mustWait) {
			r.toEncode <- batchTask{t, current}
		} else {
			go r.enqueueWhenReady(batchTask{t, current})
		}
	}
	for current = range r.toOrder {
		current.pending.Wait()
		r.p.order(current, enqueue)
		r.toPlace <- current
	}
}

// enqueueWhenReady does the waiting, so that the workers can go on with later units.
func (r *parallelRunner) enqueueWhenReady(t batchTask) {
	for _, resemblance := range t.resemblances {
		if resemblance.mustWait() {
			select {
			case <-resemblance.earlier.written:
			case <-r.p.ctx.Done():
			}
		}
	}
	r.toEncode <- t
}

func (r *parallelRunner) placeAll() {
	defer close(r.toWrite)
	earlier := make(chan struct{})
	close(earlier)
	for b := range r.toPlace {
		b.pending.Wait()
		r.p.place(b)
		written := make(chan struct{})
		r.toWrite <- batchWrite{b, earlier, written}
		earlier = written
	}
}

// writeAll is not left to the workers, which may all be busy with one unit for a second.
func (r *parallelRunner) writeAll(w *writer) {
	for next := range r.toWrite {
		r.p.write(w, next.batch, func() { <-next.earlier })
		r.done <- next.batch
		close(next.written)
	}
}
