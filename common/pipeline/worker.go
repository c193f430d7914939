package pipeline

import "github.com/cespare/xxhash/v2"

// task is a unit or a fragment block to encode.
type task struct {
	data     []byte
	endsFile bool
	result   *encodedUnit
	// resemblances name units that must be placed before the task runs.
	resemblances []resemblance
}

// worker does the stages that need no order.
type worker struct {
	policy   *Policy
	encoder  UnitEncoder
	digester digester
	out      Output
	streams  []byte
	earlier  []byte // an extent, stored and decoded
}

func newWorker(policy *Policy, out Output, digester digester) (w *worker, err error) {
	w = &worker{policy: policy, out: out, digester: digester}
	if policy.NewEncoder != nil {
		w.encoder, err = policy.NewEncoder()
	}
	return w, err
}

func (w *worker) prepare(b *batch) error {
	for i := range b.loads {
		if err := b.loads[i].run(); err != nil {
			return err
		}
	}
	for i := range b.items {
		it := &b.items[i]
		switch {
		case it.role == zeros:
			continue
		case it.role == tail:
			if !w.policy.TailsInOrder {
				it.class = classify(it.data)
			}
		case w.policy.Holes && allZeros(it.data):
			it.role = zeros
			continue
		case w.policy.DecodePrefix != nil && len(it.data) >= smallestAnchored && !it.raw:
			it.anchors = appendAnchors(it.anchors, it.data)
		}
		if w.policy.Sharing != ShareNothing {
			w.digester(&it.digest, it.data)
		}
		if w.policy.HashContent {
			it.hash = xxhash.Sum64(it.data)
		}
	}
	return nil
}

func (l *load) run() error {
	if l.content == nil {
		return readFullAt(l.file, l.dst, l.offset)
	}
	r, err := l.content.Open()
	if err != nil {
		return err
	}
	err = readFull(r, l.dst)
	if closeErr := r.Close(); err == nil {
		err = closeErr
	}
	return err
}

// encode leaves each stream over the start of the piece that it stands for, so a unit in the
// backlog needs no second buffer.
func (w *worker) encode(t task) error {
	if w.streams == nil {
		w.streams = make([]byte, w.policy.UnitSize)
	}
	result := t.result
	result.pieces, result.hashes = result.pieces[:0], result.hashes[:0]
	unit := unitEncoding{worker: w, task: t}
	if err := unit.shareRuns(); err != nil {
		return err
	}
	unit.encodeUpTo(len(t.data))
	streams, data := w.streams, t.data
	for _, piece := range result.pieces {
		stream := streams[:piece.Compressed]
		copy(data, stream)
		if w.policy.Sharing == ShareExtents {
			result.hashes = append(result.hashes, xxhash.Sum64(stream))
		}
		streams, data = streams[piece.Compressed:], data[piece.Size:]
	}
	return nil
}
