package pipeline

import (
	"errors"
	"io"
)

type holeFinder interface {
	NextData(offset int64) (start, end int64, err error)
	SkipZeros(n int64) error
}

// input is one file's data, read at rising offsets. A stream can go back only over what the
// search for a sparse file has already taken from it.
type input struct {
	size   int64
	stream io.Reader
	file   io.ReaderAt // nil for a plain stream
	holes  holeFinder  // may be nil

	position int64    // of the stream
	islands  []island // all that is not zeros between the last offset read and position
	dataEnd  int64    // of the range that holes last reported
}

// island is a run of data amid zeros.
type island struct {
	offset int64
	data   []byte
}

// nextData returns the first offset, from offset on, that is not known to hold a zero.
func (in *input) nextData(offset int64) (int64, error) {
	if offset < in.position {
		if len(in.islands) > 0 {
			return max(offset, in.islands[0].offset), nil
		}
		return in.position, nil
	}
	if in.holes == nil || offset < in.dataEnd {
		return offset, nil
	}
	start, end, err := in.holes.NextData(offset)
	if start <= offset {
		in.dataEnd = end
	}
	return min(max(start, offset), in.size), err
}

// read fills dst from offset. Whatever it passes over must be zeros, as nextData reported.
func (in *input) read(dst []byte, offset int64) error {
	if in.file != nil {
		return readFullAt(in.file, dst, offset)
	}
	if offset < in.position {
		n := min(int64(len(dst)), in.position-offset)
		in.replay(dst[:n], offset)
		dst, offset = dst[n:], offset+n
		if len(dst) == 0 {
			return nil
		}
	}
	if offset > in.position {
		if err := in.holes.SkipZeros(offset - in.position); err != nil {
			return err
		}
	}
	in.position = offset + int64(len(dst))
	return readFull(in.stream, dst)
}

// replay fills dst from the islands. None of them crosses a unit's edge.
func (in *input) replay(dst []byte, offset int64) {
	clear(dst)
	for len(in.islands) > 0 && in.islands[0].offset < offset+int64(len(dst)) {
		copy(dst[in.islands[0].offset-offset:], in.islands[0].data)
		in.islands = in.islands[1:]
	}
}

// finish moves a stream past a hole at its end.
func (in *input) finish() error {
	if in.file != nil || in.position == in.size {
		return nil
	}
	return in.holes.SkipZeros(in.size - in.position)
}

func readFull(r io.Reader, dst []byte) error {
	_, err := io.ReadFull(r, dst)
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
