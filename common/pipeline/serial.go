package pipeline

// serialRunner is the reference: it takes each batch through every stage before the next.
type serialRunner struct {
	p      *Pipeline
	worker *worker
	writer writer
	done   []*batch
}

func (r *serialRunner) start(b *batch) {
	r.p.prepare(r.worker, b)
	r.p.order(b, func(t task) { r.p.runTask(r.worker, t) })
	r.p.place(b)
	r.p.write(&r.writer, b, func() {})
	r.done = append(r.done, b)
}

func (r *serialRunner) oldest() *batch {
	b := r.done[0]
	r.done = r.done[:copy(r.done, r.done[1:])]
	return b
}

func (r *serialRunner) stop() {}
