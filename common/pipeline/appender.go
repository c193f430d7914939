package pipeline

const (
	appendBuffer = 512 << 10
	// directWrite is the size from which a write of its own is cheaper than a copy.
	directWrite = 96 << 10
)

// appender gathers extents into large writes.
type appender struct {
	out     Output
	flushed int64 // the offset of buffer
	buffer  []byte
}

func (a *appender) position() int64 { return a.flushed + int64(len(a.buffer)) }

func (a *appender) zeros(n int) { a.buffer = append(a.buffer, make([]byte, n)...) }

func (a *appender) append(data []byte) error {
	if len(data) < directWrite {
		a.buffer = append(a.buffer, data...)
		if len(a.buffer) < appendBuffer {
			return nil
		}
		return a.flush()
	}
	if err := a.flush(); err != nil {
		return err
	}
	return a.write(data)
}

func (a *appender) flush() error {
	data := a.buffer
	if len(data) == 0 {
		return nil
	}
	a.buffer = a.buffer[:0]
	return a.write(data)
}

func (a *appender) write(data []byte) error {
	_, err := a.out.WriteAt(data, a.flushed)
	a.flushed += int64(len(data))
	return err
}

func (a *appender) readBack(dst []byte, offset int64) error {
	if offset+int64(len(dst)) > a.flushed {
		if err := a.flush(); err != nil {
			return err
		}
	}
	return readFullAt(a.out, dst, offset)
}
