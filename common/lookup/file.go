package lookup

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path"
	"sync"
	"sync/atomic"
)

// handle is what open files and directories share.
type handle struct {
	node   *Node
	name   string
	closed atomic.Bool
	mu     sync.Mutex // guards the position
}

func (h *handle) Stat() (fs.FileInfo, error) {
	if h.closed.Load() {
		return nil, h.wrap("stat", fs.ErrClosed)
	}
	return fileInfo{path.Base(h.name), h.node}, nil
}

func (h *handle) Close() error {
	if h.closed.Swap(true) {
		return h.wrap("close", fs.ErrClosed)
	}
	return nil
}

func (h *handle) wrap(op string, err error) error {
	if err == io.EOF { //nolint:errorlint // io.Reader promises this very value
		return err
	}
	return pathError(op, h.name, err)
}

type openDirectory struct {
	handle
	listed bool
	rest   []fs.DirEntry
	err    error // comes after rest
}

func (d *openDirectory) Read([]byte) (int, error) { return 0, d.wrap("read", errIsDirectory) }

func (d *openDirectory) ReadDir(count int) ([]fs.DirEntry, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed.Load() {
		return nil, d.wrap("readdir", fs.ErrClosed)
	}
	if !d.listed {
		d.rest, d.err = d.node.dirEntries(d.name)
		d.listed = true
	}
	if 0 < count && count <= len(d.rest) {
		entries := d.rest[:count:count]
		d.rest = d.rest[count:]
		return entries, nil
	}
	entries := d.rest
	d.rest = nil
	if count > 0 && len(entries) == 0 && d.err == nil {
		return nil, io.EOF
	}
	return entries, d.err
}

// readAheadAfter is how much must be read in sequence before decoding runs ahead of the reader.
const readAheadAfter = 256 << 10

type openFile struct {
	handle
	data     *Data
	offset   int64
	sequence int64   // bytes read since the last seek
	ahead    *stream // nil until the sequence is long
}

func (f *openFile) ReadAt(p []byte, offset int64) (int, error) {
	if f.closed.Load() {
		return 0, f.wrap("read", fs.ErrClosed)
	}
	n, err := f.data.ReadAt(p, offset)
	return n, f.wrap("read", err)
}

func (f *openFile) Read(p []byte) (n int, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.closed.Load():
		err = fs.ErrClosed
	case len(p) == 0:
	case f.sequence >= readAheadAfter:
		n, err = f.stream().Read(p)
	default:
		n, err = f.data.ReadAt(p, f.offset)
		if n > 0 && errors.Is(err, io.EOF) {
			err = nil
		}
	}
	f.offset += int64(n)
	f.sequence += int64(n)
	return n, f.wrap("read", err)
}

func (f *openFile) stream() *stream {
	if f.ahead == nil {
		f.ahead = f.data.stream(f.offset)
	}
	return f.ahead
}

func (f *openFile) WriteTo(w io.Writer) (int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed.Load() {
		return 0, f.wrap("read", fs.ErrClosed)
	}
	defer f.stopReadAhead()
	written, readErr, writeErr := f.stream().writeTo(w)
	f.offset += written
	return written, cmp.Or(f.wrap("read", readErr), writeErr)
}

func (f *openFile) Seek(offset int64, whence int) (int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed.Load() {
		return 0, f.wrap("seek", fs.ErrClosed)
	}
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += f.offset
	case io.SeekEnd:
		offset += f.data.inode.Size
	default:
		offset = -1
	}
	if offset < 0 {
		return 0, f.wrap("seek", fs.ErrInvalid)
	}
	if offset != f.offset {
		f.stopReadAhead()
		f.offset = offset
	}
	return offset, nil
}

func (f *openFile) stopReadAhead() {
	if f.ahead != nil {
		f.ahead.close()
	}
	f.ahead, f.sequence = nil, 0
}

func (f *openFile) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.stopReadAhead()
	return f.handle.Close()
}
