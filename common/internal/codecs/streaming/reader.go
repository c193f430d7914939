package streaming

import "io"

// NewReader returns a reader of the pieces that next returns. A piece may be empty, may come with
// an error, and need only stay valid until next is called again. io.EOF ends the data.
func NewReader(next func() ([]byte, error)) io.Reader { return &pieceReader{next: next} }

type pieceReader struct {
	next   func() ([]byte, error)
	unread []byte
	err    error
}

func (r *pieceReader) Read(p []byte) (int, error) {
	for len(r.unread) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.unread, r.err = r.next()
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}
