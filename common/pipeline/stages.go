package pipeline

import "time"

// These are the stages as both runners call them. After an error they do nothing, so batches
// still flow to the end and no goroutine is left waiting.

func (p *Pipeline) prepare(w *worker, b *batch) {
	if p.ctx.Err() == nil {
		defer p.meter(time.Now())
		_ = p.fail(w.prepare(b))
	}
}

func (p *Pipeline) order(b *batch, encode func(task)) {
	if p.ctx.Err() == nil && p.fail(b.closeFiles()) == nil {
		p.orderer.order(b, encode)
	}
}

func (p *Pipeline) encode(w *worker, t task) {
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

func (p *Pipeline) meter(start time.Time) { p.workerTime.Add(int64(time.Since(start))) }
