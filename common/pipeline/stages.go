package pipeline

import "time"

// These are the stages as both runners call them. After an error they do no more work, but batches
// still flow to the end, so no goroutine is left waiting.

func (p *Pipeline) prepare(w *worker, b *batch) {
	if p.ctx.Err() == nil {
		defer p.meter(time.Now())
		_ = p.fail(w.prepare(b))
	}
}

func (p *Pipeline) order(b *batch, start func(task)) {
	if p.ctx.Err() == nil && p.fail(b.closeFiles()) == nil {
		p.orderer.order(b, start)
	}
}

func (p *Pipeline) runTask(w *worker, t task) {
	if t.copyFor != nil {
		defer p.meter(time.Now())
		t.copyFor.copyTails()
		return
	}
	for _, copied := range t.copies {
		<-copied
	}
	if p.ctx.Err() == nil {
		defer p.meter(time.Now())
		_ = p.fail(w.encode(t))
	}
}

func (p *Pipeline) place(b *batch) {
	if p.ctx.Err() == nil && p.fail(p.placer.place(b)) == nil && p.progress != nil {
		p.progress(p.placer.placed, p.submitted.Load())
	}
}

// write returns once this batch and all before it are in the output.
func (p *Pipeline) write(w *writer, b *batch, awaitEarlier func()) {
	if p.ctx.Err() == nil {
		start := time.Now()
		_ = p.fail(w.write(&b.writes, awaitEarlier))
		p.meter(start)
	}
	awaitEarlier()
	for _, unit := range b.anchored {
		close(unit.written)
	}
	for _, block := range b.closed {
		p.pages.put(block.pages)
	}
}

func (p *Pipeline) meter(start time.Time) { p.workerTime.Add(int64(time.Since(start))) }
