package xz

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// A Stream walks the blocks of one stream.
type Stream struct {
	input *streaming.Input
	check Check
	// The blocks so far, as the index must list them.
	count   int64
	records []byte
}

// Open reads the header of the stream that is next in the input.
func Open(in *streaming.Input) (*Stream, error) {
	header, err := in.Take(headerSize)
	if err != nil {
		return nil, errCut
	}
	check, err := parseHeader(header)
	if err != nil {
		return nil, err
	}
	return &Stream{input: in, check: check}, nil
}

// Next returns the next block, once the one before it has been read to its end or detached. After
// the last it checks the index and returns io.EOF, and the input then stands just after the stream.
func (s *Stream) Next() (*Block, error) {
	if s.atIndex() {
		return nil, s.readTrailer()
	}
	header, err := s.input.Take(blockHeaderLength(s.input.Peek(1)[0]))
	if err != nil {
		return nil, errCut
	}
	h, err := parseBlockHeader(header)
	if err != nil {
		return nil, err
	}
	return &Block{blockHeader: h, stream: s, input: s.input, start: s.input.Offset(), sum: newChecksum(s.check)}, nil
}

// atIndex reports whether no block follows.
func (s *Stream) atIndex() bool {
	next := s.input.Peek(1)
	return len(next) == 0 || next[0] == 0
}

func (s *Stream) record(unpaddedSize, dataSize int64) {
	s.count++
	s.records = appendRecord(s.records, unpaddedSize, dataSize)
}

// readTrailer returns io.EOF if the index and the footer are those that the blocks call for.
func (s *Stream) readTrailer() error {
	for want := range slices.Chunk(appendTrailer(nil, s.check, s.count, s.records), 4<<10) {
		got, err := s.input.Take(len(want))
		if err != nil {
			return errCut
		}
		if !bytes.Equal(got, want) {
			return errors.New("xz: index or footer does not match the blocks")
		}
	}
	return io.EOF
}
