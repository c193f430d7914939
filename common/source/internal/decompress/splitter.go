package decompress

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/mkimg/mkimg/common/internal/codecs/deflate"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// ErrTrailingData comes after all the content, in place of io.EOF, if the input goes on with bytes
// that are neither padding nor a member. They may be litter, or a member whose start is damaged:
// only a caller that has seen the end of the content can tell.
var ErrTrailingData = errors.New("is followed by bytes that are not compressed")

// A part is a stretch of the content.
type part struct {
	io.Reader
	// memory is 0 for a part that reads the input, and so must end before the next can begin. For a
	// detached one it is about the bytes that decoding it holds, apart from its content.
	memory int
	// size is the length of a detached part's content, or a guess at it.
	size int
}

// held is what a detached part holds at most, with its content.
func (p part) held() int { return p.memory + min(p.size, maxPartAhead) }

// splitter cuts the input into parts.
type splitter struct {
	input      *streaming.Input
	partMemory int // the most that a detached part may hold; 0 if none is detached
	format     *Format
	member     member // nil between members
	began      bool   // there has been a member other than a skippable frame

	// What members reuse, as a stream may have one for every file in it.
	inflater     *deflate.Reader
	windows      sync.Pool // of *streaming.Window
	zstdDecoders sync.Pool // of *zstd.Decoder
}

// next returns the next part, or io.EOF. The errors of both are ready for the user.
func (s *splitter) next() (part, error) {
	for {
		if s.member == nil {
			if err := s.openMember(); err != nil {
				return part{}, err
			}
		}
		p, err := s.member()
		if err == nil {
			p.Reader = s.explained(p)
			return p, nil
		}
		if !errors.Is(err, io.EOF) {
			return part{}, s.explain(err)
		}
		s.member = nil
	}
}

func (s *splitter) openMember() (err error) {
	if s.input.Offset() > 0 {
		s.skipPadding()
	}
	head := s.input.Peek(headSize)
	format := Detect(head)
	switch {
	case s.input.Err() != nil:
		return s.input.Err()
	case format == nil && !s.began && len(head) == 0:
		return s.explain(streaming.ErrCut)
	case format == nil && len(head) == 0:
		return io.EOF
	case format == nil:
		return fmt.Errorf("at byte %d the %s stream %w", s.input.Offset(), s.format.name, ErrTrailingData)
	}
	s.format, s.began = format, s.began || !startsSkippableFrame(head)
	s.member, err = format.open(s)
	if err != nil {
		return s.explain(err)
	}
	return nil
}

// skipPadding passes over the zeros that tape blocking and block devices put after a member.
func (s *splitter) skipPadding() {
	for {
		next := s.input.Peek(1)
		rest := bytes.TrimLeft(next, "\x00")
		s.input.Skip(len(next) - len(rest))
		if len(rest) > 0 || len(next) == 0 {
			return
		}
	}
}

func (s *splitter) window() *streaming.Window {
	if w, ok := s.windows.Get().(*streaming.Window); ok {
		return w
	}
	return new(streaming.Window)
}

// explained returns the content of p, with errors that name the format and the place.
func (s *splitter) explained(p part) io.Reader {
	explain := s.explain
	if p.memory > 0 { // the splitter moves on, on another goroutine
		name, end := s.format.name, s.input.Offset()
		explain = func(err error) error { return damage(name, end, err) }
	}
	return readFunc(func(b []byte) (int, error) {
		n, err := p.Read(b)
		if err != nil && !errors.Is(err, io.EOF) {
			err = explain(err)
		}
		return n, err
	})
}

func (s *splitter) explain(err error) error {
	switch {
	case s.input.Err() != nil:
		return s.input.Err()
	case errors.Is(err, streaming.ErrCut) || errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the %s stream is cut short at byte %d", s.format.name, s.input.Fetched())
	}
	return damage(s.format.name, s.input.Fetched(), err)
}

func damage(format string, before int64, err error) error {
	if errors.Is(err, streaming.ErrLargeWindow) {
		return err
	}
	return fmt.Errorf("the %s stream is damaged before byte %d: %w", format, before, err)
}
