package content

import (
	"bytes"
	"errors"
	"io"
)

// Clip shortens p to what a file of size bytes has at offset, and returns io.EOF if it did.
func Clip(p []byte, offset, size int64) ([]byte, error) {
	if rest := max(size-offset, 0); int64(len(p)) > rest {
		return p[:rest], io.EOF
	}
	return p, nil
}

// ReadPosition is how far an io.ReaderAt has been read as a stream.
type ReadPosition int64

// ReadOn is Read for r.
func (at *ReadPosition) ReadOn(r io.ReaderAt, p []byte) (int, error) {
	n, err := r.ReadAt(p, int64(*at))
	*at += ReadPosition(n)
	return n, err
}

// SkipZeros is half of a tree.HoleFinder.
func (at *ReadPosition) SkipZeros(n int64) error {
	*at += ReadPosition(n)
	return nil
}

// ReadFullAt fills p, or fails with an error that is not io.EOF.
func ReadFullAt(r io.ReaderAt, p []byte, offset int64) error {
	if len(p) == 0 {
		return nil
	}
	if n, err := r.ReadAt(p, offset); n < len(p) {
		return NoEOF(err)
	}
	return nil
}

// NoEOF returns the error for a read that got too little.
func NoEOF(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// AllZeros compares data with itself, shifted by a byte, which is faster than a loop.
func AllZeros(data []byte) bool {
	return len(data) == 0 || data[0] == 0 && bytes.Equal(data[1:], data[:len(data)-1])
}
