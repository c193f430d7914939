package lookup

import (
	"cmp"
	"errors"
	"io"
	"sync"
)

const (
	// chunkSize is about how much one goroutine decodes at a time.
	chunkSize = 256 << 10
	// All readers of an image together hold as much decoded ahead of them as the caches may, within these bounds.
	minReadAhead = 4 << 20
	maxReadAhead = 64 << 20
)

// zeros is what holes read as.
var zeros [chunkSize]byte

// chunk is a range of a file that is all hole or all data, and splits no block.
type chunk struct {
	offset, length int64
	run            *run // that holds it
	hole           bool
	encoded        bool // some of it
	partial        bool // it takes only a part of some block
}

func (c chunk) end() int64 { return c.offset + c.length }

// chunkAt returns the chunk that starts at offset and stops at or before end.
func (d *Data) chunkAt(offset, end int64) (chunk, error) {
	r, err := d.runAt(offset)
	c := chunk{offset: offset, run: r}
	if err != nil {
		return c, err
	}
	for i, e := range r.from(offset) {
		if i == 0 {
			c.hole = e.Kind == Hole
		}
		if e.Offset >= end || c.hole != (e.Kind == Hole) || !c.hole && c.length >= chunkSize {
			break
		}
		e = e.clip(offset, end)
		if e.Kind == Raw {
			e.Length = min(e.Length, chunkSize-c.length)
		} else if e.Kind == Encoded && i > 0 && c.length+e.Length > chunkSize {
			break
		}
		c.length += e.Length
		c.encoded = c.encoded || e.Kind == Encoded
		c.partial = c.partial || e.Kind == Encoded && !e.isWholeBlock()
	}
	return c, nil
}

// job is a chunk on its way to a reader.
type job struct {
	chunk
	buffer *[]byte
	err    error
	ahead  bool // a goroutine is filling the buffer, at the cost of the image's read-ahead
	filled sync.WaitGroup
	spans  []*span // those that no later job needs
}

// stream reads a file in order while goroutines decode what comes next. Each lives for one chunk,
// so a stream that is never closed leaves none behind.
//
//	| read | current | queue: being decoded | not yet planned |
//	                                        ^ planned
type stream struct {
	data      *Data
	scanner   *Scanner // or nil
	planned   int64    // where the next job starts
	announced int64    // where the spans end
	spans     []*span
	queue     []*job
	current   *job
	taken     int64 // of current
}

// Stream returns a reader of the content from offset on, which decodes ahead on all cores. It is
// for one goroutine. Closing it frees what it has decoded, for other readers of the image.
func (d *Data) Stream(offset int64) io.ReadCloser { return d.stream(max(offset, 0)) }

func (d *Data) stream(offset int64) *stream { return &stream{data: d, planned: offset} }

// plan queues one more job, and reports whether there was one.
func (s *stream) plan() bool {
	size := s.data.inode.Size
	if s.planned >= size {
		return false
	}
	if s.planned >= s.announced {
		s.spans, s.announced = s.data.announce(s.planned, size, largestSpan)
	}
	j := new(job)
	j.chunk, j.err = s.data.chunkAt(s.planned, s.announced)
	s.planned = j.end()
	if j.err != nil {
		s.planned = size
	}
	if s.planned >= s.announced {
		j.spans, s.spans = s.spans, nil
	}
	s.queue = append(s.queue, j)
	return true
}

// next moves on to the next chunk and waits for its bytes. An error stays.
func (s *stream) next() error {
	if s.current != nil && s.current.err != nil {
		return s.current.err
	}
	s.release(s.current)
	s.current, s.taken = nil, 0
	if len(s.queue) == 0 && !s.plan() {
		return io.EOF
	}
	s.current, s.queue = s.queue[0], s.queue[1:]
	if s.scanner == nil || !s.scanner.Alone {
		s.runAhead()
	}
	if j := s.current; j.ahead {
		j.filled.Wait()
	} else if !j.hole && j.err == nil {
		s.fill(j, s.scanner)
	}
	return s.current.err
}

func (s *stream) runAhead() {
	storage := s.data.storage
	for workers := storage.options.Workers; workers > 1 && len(s.queue) < 2*workers && s.plan(); {
		j := s.queue[len(s.queue)-1]
		if !j.encoded || j.partial && s.scanner != nil {
			continue
		}
		if storage.readAhead.Add(j.length) > min(max(storage.options.CacheBytes, minReadAhead), maxReadAhead) {
			storage.readAhead.Add(-j.length)
			return
		}
		j.ahead = true
		j.filled.Go(func() { s.fill(j, nil) })
	}
}

func (s *stream) fill(j *job, scanner *Scanner) {
	j.buffer = s.data.storage.buffers.get(int(j.length))
	_, j.err = s.data.readSerially(*j.buffer, j.offset, j.run, scanner)
}

func (s *stream) release(j *job) {
	if j == nil {
		return
	}
	if j.ahead {
		j.filled.Wait()
		s.data.storage.readAhead.Add(-j.length)
	}
	s.data.storage.spans.withdraw(j.spans)
	if j.buffer != nil {
		s.data.storage.buffers.put(j.buffer)
	}
}

func (s *stream) close() {
	s.release(s.current)
	for _, j := range s.queue {
		s.release(j)
	}
	s.data.storage.spans.withdraw(s.spans)
	s.current, s.queue, s.spans, s.planned = nil, nil, nil, s.data.inode.Size
}

func (s *stream) Close() error {
	s.close()
	return nil
}

// take returns the next bytes, at least one. They are valid until the next call.
func (s *stream) take(most int) ([]byte, error) {
	if s.current == nil || s.current.err != nil || s.taken == s.current.length {
		if err := s.next(); err != nil {
			return nil, err
		}
	}
	start := s.taken
	s.taken += min(int64(most), chunkSize, s.current.length-start)
	if s.current.hole {
		return zeros[:s.taken-start], nil
	}
	return (*s.current.buffer)[start:s.taken], nil
}

func (s *stream) Read(p []byte) (int, error) {
	taken, err := s.take(len(p))
	return copy(p, taken), err
}

func (s *stream) writeTo(w io.Writer) (written int64, readErr, writeErr error) {
	for {
		p, err := s.take(chunkSize)
		if errors.Is(err, io.EOF) {
			return written, nil, nil
		} else if err != nil {
			return written, err, nil
		}
		n, err := w.Write(p)
		written += int64(n)
		if err != nil {
			return written, nil, err
		}
	}
}

// WriteTo implements io.WriterTo: it writes the whole content, decoding ahead on all cores.
func (d *Data) WriteTo(w io.Writer) (int64, error) {
	s := d.stream(0)
	defer s.close()
	written, readErr, writeErr := s.writeTo(w)
	return written, cmp.Or(readErr, writeErr)
}
