package pipeline

import (
	"slices"

	"github.com/zeebo/xxh3"
)

// task is a unit or a fragment block to encode or, if copyFor is set, a batch whose tails to copy.
type task struct {
	copyFor *batch

	data     chain
	size     int
	endsFile bool
	result   *encodedUnit
	// resemblances name units that must be written before the task runs.
	resemblances []resemblance
	// copies are those of earlier tasks into data, which may still be running.
	copies []<-chan struct{}
}

// worker does the stages that need no order. It takes memory only once it needs it.
type worker struct {
	policy     *Policy
	newEncoder func() (UnitEncoder, error)
	encoder    UnitEncoder
	digester   digester
	out        Output
	streams    []byte
	gathered   []byte // a fragment block in one piece
	earlier    []byte // an extent, stored and decoded
}

func (w *worker) prepare(b *batch) error {
	// Each load is examined at once, while it is still in the processor's cache.
	examined := 0
	for i := range b.loads {
		l := &b.loads[i]
		if err := l.run(); err != nil {
			return err
		}
		end := len(b.items)
		if i+1 < len(b.loads) {
			end = b.loads[i+1].firstItem
		}
		w.examine(b.items[examined:end])
		examined = end
	}
	w.examine(b.items[examined:])
	return nil
}

func (w *worker) examine(items []item) {
	policy := w.policy
	for i := range items {
		it := &items[i]
		switch {
		case it.role == zeros:
			continue
		case it.role == tail:
			if !policy.TailsInOrder {
				it.class = classify(it.data)
			}
		case policy.Holes && allZeros(it.data):
			it.role = zeros
			continue
		case policy.DecodePrefix != nil && len(it.data) >= smallestAnchored && !it.raw:
			it.anchors = appendAnchors(it.anchors, it.data)
		}
		if policy.Sharing != ShareNothing {
			it.digest = w.digester.sum(it.data)
		}
		if policy.HashContent || policy.Realign != 0 || it.role == tail && policy.Fragments.Spacing != 0 {
			it.hash = xxh3.Hash(it.data)
		}
	}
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

func (w *worker) encode(t task) (err error) {
	if w.encoder == nil {
		if w.encoder, err = w.newEncoder(); err != nil {
			return err
		}
	}
	if w.streams == nil {
		w.streams = make([]byte, w.policy.UnitSize)
	}
	t.result.pieces = t.result.pieces[:0]
	unit := unitEncoding{worker: w, task: t, unit: w.gather(t)}
	if err := unit.shareRuns(); err != nil {
		return err
	}
	unit.encodeUpTo(t.size)
	w.putStreamsBack(t)
	return nil
}

func (w *worker) gather(t task) []byte {
	if len(t.data) == 1 {
		return t.data[0]
	}
	w.gathered = slices.Grow(w.gathered[:0], w.policy.fragmentCapacity()+2*w.policy.Align)
	for _, page := range t.data {
		w.gathered = append(w.gathered, page...)
	}
	return w.gathered
}

// putStreamsBack lays the streams over the data that they stand for, so that the backlog needs no
// second buffer. They lie back to back with their padding, as in the image, and so can be written
// with one call. Raw pieces stay where they are.
//
//	before  | piece 1      | piece 2      | raw | piece 4      |
//	after   |0 s1|00 s2|                  | raw |0 s4|
func (w *worker) putStreamsBack(t task) {
	streams, start, free := w.streams, 0, 0
	for i := range t.result.pieces {
		piece := &t.result.pieces[i]
		if piece.Compressed == 0 {
			piece.at, free = start, start+piece.Size
		} else {
			stream := streams[:piece.Compressed]
			streams = streams[piece.Compressed:]
			piece.zeros = min(w.policy.padding(len(stream)), piece.Size-len(stream))
			piece.at = free + piece.zeros
			t.data.clear(free, piece.zeros)
			t.data.copyIn(piece.at, stream)
			free = piece.at + len(stream)
			if w.policy.Sharing == ShareExtents {
				piece.digest = w.digester.sum(stream)
			}
		}
		start += piece.Size
	}
}
