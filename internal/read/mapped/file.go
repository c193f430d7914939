package mapped

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime/debug"
	"sync"
	"unsafe"
)

// ErrFault tells that mapped bytes could not be read.
var ErrFault = errors.New("the file was cut short or could not be read")

// File is a mapped range of a file. It is safe for concurrent use.
//
// When a file is cut, only whole pages past its new end fault, and the rest of a page reads as zeros.
// So every read ends by touching the last page, and that page itself is read without the map.
type File struct {
	file     *os.File
	start    int64 // of the range, in the file
	size     int64
	lastPage int64 // its offset in the file

	mu    sync.RWMutex // keeps Close from unmapping under a reader
	bytes []byte       // the whole file; nil once closed
}

// Map maps the bytes of f from start up to end, which is its size. Closing the result closes f.
func Map(f *os.File, start, end int64) (*File, error) {
	if end <= start || int64(int(end)) != end {
		return nil, errors.ErrUnsupported
	}
	bytes, err := mapFile(f, int(end))
	if err != nil {
		return nil, err
	}
	return &File{file: f, start: start, size: end - start, lastPage: (end - 1) &^ int64(os.Getpagesize()-1), bytes: bytes}, nil
}

// ReadAt implements io.ReaderAt.
func (m *File) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, fs.ErrInvalid
	}
	if offset > m.size {
		return 0, io.EOF
	}
	if m.start+offset+int64(len(p)) > m.lastPage {
		return m.file.ReadAt(p, m.start+offset)
	}
	if err := m.guard(m.start+offset, len(p), func(bytes []byte) error { copy(p, bytes); return nil }); err != nil {
		return 0, err
	}
	return len(p), nil
}

// View lends use a range that lies inside the map. It must not keep the bytes or pass them to
// another goroutine.
func (m *File) View(offset int64, length int, use func([]byte) error) error {
	if m.start+offset+int64(length) <= m.lastPage {
		return m.guard(m.start+offset, length, use)
	}
	p := make([]byte, length)
	if _, err := m.file.ReadAt(p, m.start+offset); errors.Is(err, io.EOF) {
		return ErrFault
	} else if err != nil {
		return err
	}
	return use(p)
}

func (m *File) guard(position int64, length int, use func([]byte) error) (err error) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if m.bytes == nil {
		return fs.ErrClosed
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if r := recover(); r != nil {
			fault, ok := r.(interface{ Addr() uintptr })
			if !ok || fault.Addr()-uintptr(unsafe.Pointer(&m.bytes[0])) >= uintptr(len(m.bytes)) {
				panic(r)
			}
			err = ErrFault
		}
	}()
	err = use(m.bytes[position:][:length:length])
	touch(&m.bytes[m.lastPage])
	return err
}

// touch is a read that the compiler cannot drop.
//
//go:noinline
func touch(p *byte) byte { return *p }

// Close waits for the reads under way, and then unmaps and closes the file.
func (m *File) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bytes == nil {
		return fs.ErrClosed
	}
	err := unmap(m.bytes)
	m.bytes = nil
	return errors.Join(err, m.file.Close())
}
