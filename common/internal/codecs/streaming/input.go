package streaming

import (
	"errors"
	"io"
)

// ErrCut is what every decoder wraps when its input ends too soon.
var ErrCut = errors.New("stream is cut short")

// readSize is what an Input asks of its reader at once.
const readSize = 256 << 10

// An Input is compressed data that a decoder looks at in place, and of which it takes no more than
// its own. To the decoder a failed read looks like the end; Err tells the two apart.
type Input struct {
	from   io.Reader
	buffer []byte
	unread []byte // the tail of what buffer has been filled with
	offset int64
	err    error // of from; io.EOF at its end
}

// NewInput returns an Input that reads r.
func NewInput(r io.Reader) *Input { return &Input{from: r} }

// Bytes returns an Input that holds b.
func Bytes(b []byte) *Input { return &Input{unread: b, err: io.EOF} }

// Peek returns all the bytes at hand, which are at least n unless the input ends first. They stay
// valid until a later call has to read more.
func (in *Input) Peek(n int) []byte {
	if len(in.unread) >= n || in.err != nil {
		return in.unread
	}
	if len(in.buffer) < max(n, readSize) {
		in.buffer = make([]byte, max(n, readSize))
	}
	filled := copy(in.buffer, in.unread)
	for filled < n && in.err == nil {
		var more int
		more, in.err = in.from.Read(in.buffer[filled:])
		filled += more
	}
	in.unread = in.buffer[:filled]
	return in.unread
}

// Skip passes over n of the bytes that Peek returned.
func (in *Input) Skip(n int) {
	in.unread = in.unread[n:]
	in.offset += int64(n)
}

// Take returns the next n bytes and passes over them, or fails with ErrCut.
func (in *Input) Take(n int) ([]byte, error) {
	b := in.Peek(n)
	if len(b) < n {
		return nil, ErrCut
	}
	in.Skip(n)
	return b[:n], nil
}

// Discard passes over n bytes, however many, or fails with ErrCut.
func (in *Input) Discard(n int64) error {
	for n > 0 {
		step := min(n, int64(len(in.Peek(1))))
		if step == 0 {
			return ErrCut
		}
		in.Skip(int(step))
		n -= step
	}
	return nil
}

// Append adds the next n bytes to b, or fails with ErrCut.
func (in *Input) Append(b []byte, n int) ([]byte, error) {
	for n > 0 {
		next, err := in.Take(max(min(n, len(in.Peek(1))), 1))
		if err != nil {
			return b, err
		}
		b, n = append(b, next...), n-len(next)
	}
	return b, nil
}

// Offset returns how many bytes have been passed over.
func (in *Input) Offset() int64 { return in.offset }

// Fetched returns how many bytes have been read, those at hand included.
func (in *Input) Fetched() int64 { return in.offset + int64(len(in.unread)) }

// Err returns the failure that ended the input, or nil.
func (in *Input) Err() error {
	if in.err == io.EOF { //nolint:errorlint // only a bare EOF is the end
		return nil
	}
	return in.err
}
