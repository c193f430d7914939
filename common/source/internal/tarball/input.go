package tarball

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/spool"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

const (
	inputBuffer = 256 << 10
	longestPeek = 16 << 10
	// firstRead is how much of a file is read after a skip. It doubles while reading goes on, so
	// that little is read of the large members, which workers read themselves.
	firstRead = 8 << 10
)

// cutError tells where an archive ended too early.
type cutError struct{ size int64 }

func (e cutError) Error() string { return fmt.Sprintf("the archive is cut short at byte %d", e.size) }

func isCut(err error) bool { return err != nil && errors.As(err, new(cutError)) }

// input reads an uncompressed archive from front to back, out of a file or a stream.
type input struct {
	ctx context.Context
	content.Blob

	position int64 // of unread
	unread   []byte
	buffer   []byte
	nextRead int
	err      error // from the stream, for when unread is used up
}

// fetch reads the bytes that follow unread.
func (in *input) fetch(dst []byte) (int, error) {
	if err := context.Cause(in.ctx); err != nil {
		return 0, err
	}
	offset := in.position + int64(len(in.unread))
	if in.File != nil {
		dst, _ = content.Clip(dst, offset, in.Size)
		if len(dst) == 0 {
			return 0, cutError{in.Size}
		}
		if err := content.ReadFullAt(in.File, dst, offset); err != nil {
			return 0, err
		}
		return len(dst), nil
	}
	for tries := 0; in.err == nil; tries++ {
		var n int
		n, in.err = in.Stream.Read(dst)
		if n > 0 {
			return n, nil
		} else if tries == 100 {
			in.err = io.ErrNoProgress
		}
	}
	if in.err == io.EOF { //nolint:errorlint // only a bare EOF is the end
		return 0, cutError{offset}
	}
	return 0, in.err
}

// peek returns the next n bytes, which are valid until the next call of any method.
func (in *input) peek(n int) ([]byte, error) {
	for len(in.unread) < n {
		if in.buffer == nil {
			size := int64(inputBuffer)
			if in.File != nil { // an image may have thousands of small layers
				size = min(size, in.Size+tarformat.BlockSize)
			}
			in.buffer = make([]byte, size)
		}
		have, limit := copy(in.buffer, in.unread), len(in.buffer)
		in.unread = in.buffer[:have]
		if in.File != nil {
			in.nextRead = min(max(2*in.nextRead, firstRead), limit)
			limit = min(max(in.nextRead, n), limit)
		}
		got, err := in.fetch(in.buffer[have:limit])
		if err != nil {
			return nil, err
		}
		in.unread = in.buffer[:have+got]
	}
	return in.unread[:n], nil
}

// atEnd reports whether no byte is left.
func (in *input) atEnd() (bool, error) {
	_, err := in.peek(1)
	if isCut(err) {
		return true, nil
	}
	return false, err
}

func (in *input) consume(n int) {
	in.unread, in.position = in.unread[n:], in.position+int64(n)
}

func (in *input) readFull(dst []byte) error {
	for {
		n := copy(dst, in.unread)
		in.consume(n)
		dst = dst[n:]
		if len(dst) == 0 {
			return nil
		}
		var err error
		if len(dst) < inputBuffer/8 {
			_, err = in.peek(1)
		} else { // a long read goes straight to dst
			n, err = in.fetch(dst)
			dst, in.position = dst[n:], in.position+int64(n)
		}
		if err != nil {
			return err
		}
	}
}

func (in *input) skip(n int64) error {
	for n > int64(len(in.unread)) {
		n -= int64(len(in.unread))
		in.consume(len(in.unread))
		if in.File != nil {
			if n > in.Size-in.position {
				return cutError{in.Size}
			}
			in.position += n
			if n >= firstRead {
				in.nextRead = 0
			}
			return nil
		}
		if _, err := in.peek(1); err != nil {
			return err
		}
	}
	in.consume(int(n))
	return nil
}

// ReadAt lets a sparseReader take its runs from a stream. Offsets must not go back.
func (in *input) ReadAt(p []byte, offset int64) (int, error) {
	err := in.skip(offset - in.position)
	if err == nil {
		err = in.readFull(p)
	}
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

// spooled returns the whole archive, of which nothing was consumed yet, for random access.
func (in *input) spooled(s *spool.Spool) (content.Blob, error) {
	if in.File != nil {
		return in.Blob, nil
	}
	base := s.Size()
	for ; ; in.consume(len(in.unread)) {
		if end, err := in.atEnd(); end || err != nil {
			return content.Blob{File: io.NewSectionReader(s, base, in.position), Size: in.position}, err
		}
		if _, err := s.Write(in.unread); err != nil {
			return content.Blob{}, err
		}
	}
}

// drain reads all that is left, so that no writer of a pipe is cut off and a decompressor reaches
// its checksum. It reports whether there were only zeros.
func (in *input) drain() (zeros bool, err error) {
	for zeros = true; ; in.consume(len(in.unread)) {
		if end, err := in.atEnd(); end || err != nil {
			return zeros, err
		}
		zeros = zeros && content.AllZeros(in.unread)
	}
}
