package decompress

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"

	"github.com/ulikunitz/xz"
)

// xzReader makes up for two things that the xz library does: it takes a cut between blocks for
// the end, and it allocates whatever dictionary a header names.
type xzReader struct {
	decoder io.Reader
	framing *xzFraming
}

func openXZ(r io.Reader) (io.Reader, error) {
	framing := &xzFraming{from: bufio.NewReader(r)}
	framing.next = framing.streamHeader
	decoder, err := xz.ReaderConfig{DictCap: 4096}.NewReader(framing) // the headers ask for more
	return xzReader{decoder, framing}, err
}

func (r xzReader) Read(p []byte) (int, error) {
	n, err := r.decoder.Read(p)
	if err == io.EOF && !r.framing.ended {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// xzFraming passes xz streams through, and follows their parts by their lengths.
type xzFraming struct {
	from  *bufio.Reader
	left  int                 // of the present part
	next  func() (int, error) // returns the length of the part after it
	ended bool                // between streams

	checkSize int
	length    int    // of the present block or index, modulo 4
	numbers   uint64 // left in the index
}

func (f *xzFraming) Read(p []byte) (n int, err error) {
	for f.left == 0 {
		if f.left, err = f.next(); err != nil {
			return 0, err
		}
		f.length = (f.length + f.left) % 4
	}
	n, err = f.from.Read(p[:min(len(p), f.left)])
	if f.left -= n; err != nil {
		err = noEOF(err)
	}
	return n, err
}

func (f *xzFraming) peek(n int) ([]byte, error) {
	head, err := f.from.Peek(n)
	if err != nil {
		return nil, noEOF(err)
	}
	return head, nil
}

const (
	xzHeaderSize = 12 // and a footer's
	xzCRCSize    = 4
	xzLZMA2      = 0x21
)

func (f *xzFraming) streamHeader() (int, error) {
	if head, err := f.from.Peek(1); err != nil {
		f.ended = err == io.EOF
		return 0, err
	} else if head[0] == 0 {
		return 4, nil // padding
	}
	head, err := f.peek(xzHeaderSize)
	if err != nil {
		return 0, err
	}
	f.checkSize, f.next = [...]int{0, 4, 8, 16, 32, 64}[(head[7]&0xF+2)/3], f.blockHeader
	return xzHeaderSize, nil
}

func (f *xzFraming) blockHeader() (int, error) {
	const shortest = 8 // of an index too
	head, err := f.peek(shortest)
	if err != nil {
		return 0, err
	}
	if head[0] == 0 {
		count, n := binary.Uvarint(head[1:])
		f.numbers, f.next = 2*count, f.index
		return 1 + max(n, 0), nil
	}
	if head, err = f.peek(4 * (int(head[0]) + 1)); err != nil {
		return 0, err
	}
	filter := head[2:]
	for range head[1]>>6&1 + head[1]>>7 { // the sizes that it states
		_, n := binary.Uvarint(filter)
		filter = filter[max(n, 0):]
	}
	if len(filter) < 3 || filter[0] != xzLZMA2 {
		return 0, unsupportedError("its xz filter, such as a branch converter, is not supported; pipe it through xz -d")
	}
	if code := filter[2]; code > 40 || uint64(2|code&1)<<(code/2+11) > maxWindow {
		return 0, errLargeWindow
	}
	f.next = f.chunk
	return len(head), nil
}

func (f *xzFraming) chunk() (int, error) {
	head, err := f.peek(6) // at least an index follows
	if err != nil {
		return 0, err
	}
	switch control := head[0]; {
	case control == 0:
		f.next = f.blockHeader
		return 1 + -(f.length+1)&3 + f.checkSize, nil
	case control < 0x80: // stored
		return 3 + int(binary.BigEndian.Uint16(head[1:])) + 1, nil
	case control < 0xC0:
		return 5 + int(binary.BigEndian.Uint16(head[3:])) + 1, nil
	default: // with properties
		return 6 + int(binary.BigEndian.Uint16(head[3:])) + 1, nil
	}
}

func (f *xzFraming) index() (int, error) {
	if f.numbers == 0 {
		f.next = f.streamHeader
		return -f.length&3 + xzCRCSize + xzHeaderSize, nil
	}
	head, err := f.peek(binary.MaxVarintLen64)
	if err != nil {
		return 0, err
	}
	if _, n := binary.Uvarint(head); n > 0 {
		f.numbers--
		return n, nil
	}
	return 0, errors.New("a number in the index is too long")
}
