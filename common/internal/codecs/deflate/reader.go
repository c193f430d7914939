package deflate

import (
	"errors"
	"io"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// pieceSize keeps a Reader's output in the processor's cache.
const pieceSize = 256 << 10

// A Reader expands bare streams of any length, one after another.
type Reader struct {
	inflater inflater
	window   streaming.Window
}

// Start begins the stream that is next in the input.
func (r *Reader) Start(in *streaming.Input) {
	r.inflater.start(in)
	r.window.Reset(maxDistance)
}

// Next returns more of the data, which is valid until the next call. With the last of it comes
// io.EOF, and the input then stands just after the stream.
func (r *Reader) Next() ([]byte, error) {
	w := &r.window
	if err := w.MakeRoom(pieceSize); err != nil {
		return nil, err
	}
	start := w.End
	end, err := r.inflater.inflate(w.Data, start)
	w.End = end
	switch {
	case err == nil:
		err = io.EOF
	case errors.Is(err, errTooLong):
		err = nil
	}
	return w.Data[start:end], err
}
