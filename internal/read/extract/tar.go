package extract

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// leastHoles is how many bytes of holes make a file a sparse member, which not every reader knows.
const leastHoles = 1 << 20

// WriteTar writes the tree as a pax archive. It holds everything but sockets, which are a warning.
func (p *Plan) WriteTar(ctx context.Context, w io.Writer) (*Result, error) {
	out := &tarWriter{ctx: ctx, style: p.Style, out: bufio.NewWriterSize(w, 256<<10)}
	var lost losses
	for _, e := range p.entries {
		if e.parent == nil && p.Style.Rootless {
			continue
		}
		if e.node.Mode.Type() == tree.Socket {
			lost.add(e, "a tar archive cannot hold a socket")
			continue
		}
		if err := out.writeEntry(e); err != nil {
			return nil, err
		}
	}
	out.write(zeros[:2*tarformat.BlockSize])
	if out.err != nil {
		return nil, out.err
	}
	return lost.result(p), out.out.Flush()
}

// tarWriter keeps its first error.
type tarWriter struct {
	ctx     context.Context
	out     *bufio.Writer
	style   Style
	written int64
	buffer  []byte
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

func (w *tarWriter) Write(p []byte) (int, error) {
	w.write(p)
	if w.err != nil {
		return 0, w.err
	}
	return len(p), nil
}

func (w *tarWriter) writeEntry(e *entry) error {
	description, err := e.describe()
	if err != nil {
		return err
	}
	description.Xattrs = w.style.pickXattrs(description.Xattrs)
	header := newTarHeader(description, &w.style)
	if e.first != nil || description.Size == 0 {
		w.write(header.encode())
		return w.err
	}
	data, err := e.node.Data()
	if err != nil {
		return e.fail("read", err)
	}
	var spans []span
	if e.node.Size-e.dense >= leastHoles && !w.style.NoSparse {
		spans, err = findSpans(data, e.node.Size)
		if err != nil {
			return e.fail("read", err)
		}
	}
	if spans == nil {
		w.write(header.encode())
		_, err = data.WriteTo(w)
	} else {
		err = w.writeSparse(header, data, spans)
	}
	if err != nil && w.err == nil {
		return e.fail("read", err)
	}
	w.write(zeros[:tarformat.Padding(w.written)])
	return w.err
}

// span is a range of a file that a sparse member stores.
type span struct{ start, end int64 }

func totalLength(spans []span) (length int64) {
	for _, s := range spans {
		length += s.end - s.start
	}
	return length
}

// findSpans returns nil for a file with too few holes. Spans lie in whole blocks, and the last one
// ends with the file even if it is empty: GNU tar relies on both.
func findSpans(data *lookup.Data, size int64) (spans []span, err error) {
	add := func(start, end int64) {
		if last := len(spans) - 1; last >= 0 && spans[last].end >= start {
			spans[last].end = end
		} else {
			spans = append(spans, span{start, end})
		}
	}
	err = scanData(new(lookup.Scanner), data, func(offset int64, piece []byte) error {
		end := offset + int64(len(piece))
		add(offset&^(tarformat.BlockSize-1), end+min(tarformat.Padding(end), size-end))
		return nil
	})
	add(size, size)
	if err != nil || size-totalLength(spans) < leastHoles {
		return nil, err
	}
	return spans, nil
}

// writeSparse writes a member of GNU's sparse format 1.0: the list of its spans, and their bytes.
func (w *tarWriter) writeSparse(header *tarHeader, data *lookup.Data, spans []span) error {
	list := fmt.Appendf(nil, "%d\n", len(spans))
	for _, s := range spans {
		list = fmt.Appendf(list, "%d\n%d\n", s.start, s.end-s.start)
	}
	list = padded(list)
	header.makeSparse(int64(len(list)) + totalLength(spans))
	w.write(header.encode())
	w.write(list)
	if w.buffer == nil {
		w.buffer = make([]byte, 4<<20) // enough for a read to use several cores
	}
	for _, s := range spans {
		if _, err := io.CopyBuffer(w, io.NewSectionReader(data, s.start, s.end-s.start), w.buffer); err != nil {
			return err
		}
	}
	return nil
}
