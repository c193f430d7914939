package extract

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
)

// leastHoles is how many bytes of holes make a file a sparse member, which not every reader knows.
const leastHoles = 1 << 20

// WriteTar writes the tree as a pax archive. It holds everything but sockets, which are a warning.
func (p *Plan) WriteTar(ctx context.Context, w io.Writer) (*Result, error) {
	out := &tarWriter{ctx: ctx, out: bufio.NewWriterSize(w, 256<<10)}
	var lost losses
	for _, e := range p.entries {
		if e.node.Mode.Type() == tree.Socket {
			lost.add(e, "a tar archive cannot hold a socket")
			continue
		}
		if err := out.writeEntry(e); err != nil {
			return nil, err
		}
	}
	if out.writeZeros(2 * tarBlock); out.err != nil {
		return nil, out.err
	}
	return lost.result(p), out.out.Flush()
}

// tarWriter keeps its first error.
type tarWriter struct {
	ctx     context.Context
	out     *bufio.Writer
	written int64
	err     error
}

func (w *tarWriter) write(p []byte) {
	if w.err == nil {
		w.err = context.Cause(w.ctx)
	}
	if w.err == nil {
		_, w.err = w.out.Write(p)
		w.written += int64(len(p))
	}
}

var zeros [32 << 10]byte

func (w *tarWriter) writeZeros(count int64) {
	for ; count > 0 && w.err == nil; count -= int64(len(zeros)) {
		w.write(zeros[:min(count, int64(len(zeros)))])
	}
}

func (w *tarWriter) writeEntry(e *entry) error {
	description, err := e.describe()
	if err != nil {
		return err
	}
	header := newTarHeader(description)
	if e.first != nil || description.Size == 0 {
		w.write(header.encode())
		return w.err
	}
	data, err := e.node.Data()
	if err != nil {
		return e.fail("read", err)
	}
	sparse := e.node.Size-e.stored >= leastHoles
	var ranges []byte
	if sparse {
		if ranges, err = sparseMap(data, e.node.Size); err != nil {
			return e.fail("read", err)
		}
		header.makeSparse(int64(len(ranges)) + e.stored)
	}
	w.write(header.encode())
	w.write(ranges)
	end := w.written + header.size - int64(len(ranges))
	err = data.Scan(func(offset int64, piece []byte) error {
		if !sparse {
			w.writeZeros(end - e.node.Size + offset - w.written)
		}
		w.write(piece)
		return w.err
	})
	if err != nil && w.err == nil {
		return e.fail("read", err)
	}
	w.writeZeros(end - w.written + padding(end))
	return w.err
}

// sparseMap returns the list of data ranges that opens a member of GNU's sparse format 1.0.
func sparseMap(data *lookup.Data, size int64) ([]byte, error) {
	type span struct{ start, end int64 }
	var spans []span
	for e, err := range data.Extents(0) {
		switch last := len(spans) - 1; {
		case err != nil:
			return nil, err
		case e.Kind == lookup.Hole:
		case last >= 0 && spans[last].end == e.Offset:
			spans[last].end = e.End()
		default:
			spans = append(spans, span{e.Offset, e.End()})
		}
	}
	if len(spans) == 0 || spans[len(spans)-1].end < size {
		spans = append(spans, span{size, size}) // GNU tar takes the length from the last range
	}
	text := fmt.Appendf(nil, "%d\n", len(spans))
	for _, s := range spans {
		text = fmt.Appendf(text, "%d\n%d\n", s.start, s.end-s.start)
	}
	return padded(text), nil
}
